"""Resolving references to other messages, in quotes, reactions and read receipts."""

from collections.abc import Collection
from uuid import UUID

from apps.core.ids import parse_id
from apps.messaging.models import Message, Source, Wamid

_ALIAS_PREFIX = "wamid.franker"


def public_wamid(message: Message) -> str:
    """A message's id in gateway responses and Meta-format events.

    The gateway responds before Meta assigns a wamid, so its messages keep an alias permanently.
    """
    if message.wamid and message.source != Source.GATEWAY:
        return message.wamid
    return _ALIAS_PREFIX + message.id.hex


def own_id(reference: str) -> UUID | None:
    """Our message id, if the reference is that id or its alias. None for a wamid from Meta."""
    return parse_id(reference.removeprefix(_ALIAS_PREFIX))


def find_referenced(references: Collection[tuple[UUID, str]]) -> dict[tuple[UUID, str], Message]:
    """Look up messages in the current scope by (number id, reference).

    A reference is a wamid, our id or its alias.
    """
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
