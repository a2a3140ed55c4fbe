"""Naming another message, in a quote, a reaction or a read receipt."""

from collections.abc import Collection
from uuid import UUID

from apps.core.ids import parse_id
from apps.messaging.models import Message, Source, Wamid

_ALIAS_PREFIX = "wamid.franker"


def public_wamid(message: Message) -> str:
    """The id that Meta-shaped answers and events give a message.

    The gateway answers before Meta has, so its messages go by an alias for good.
    """
    if message.wamid and message.source != Source.GATEWAY:
        return message.wamid
    return _ALIAS_PREFIX + message.id.hex


def own_id(reference: str) -> UUID | None:
    """Our id, if the reference is one or its alias rather than a wamid from Meta."""
    return parse_id(reference.removeprefix(_ALIAS_PREFIX))


def find_referenced(references: Collection[tuple[UUID, str]]) -> dict[tuple[UUID, str], Message]:
    """The messages in scope for these pairs of a number's id and any kind of reference."""
    if not references:
        return {}
    ids = {pair: own_id(pair[1]) for pair in references}
    keys = {Wamid.key(*pair): pair for pair, id in ids.items() if id is None}
    for key, message_id in Wamid.objects.filter(id__in=keys).values_list("id", "message_id"):
        ids[keys[key]] = message_id
    messages = Message.objects.in_bulk([id for id in ids.values() if id])
    return {
        pair: messages[id]
        for pair, id in ids.items()
        if id in messages and messages[id].number_id == pair[0]
    }
