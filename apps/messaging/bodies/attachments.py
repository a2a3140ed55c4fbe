"""Finds the references to uploaded media in a message's object."""

from collections.abc import Iterator
from typing import Any

from apps.messaging.bodies.kinds import MEDIA_TYPES


def attachments(value: Any, kind: str, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each media object that has an id, with its path: the message's own, or a header's."""
    if isinstance(value, dict):
        if kind in MEDIA_TYPES and value.get("id") is not None:
            yield path, value
            return
        children: Any = value.items()
    else:
        children = enumerate(value)
    for name, child in children:
        if isinstance(child, dict | list):
            yield from attachments(child, name, f"{path}.{name}")
