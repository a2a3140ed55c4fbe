"""A page of a conversation's messages, laid out as on a phone."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from apps.inbox.bubbles import BubbleContext, show
from apps.inbox.conversations import messages_in
from apps.inbox.models import Conversation
from apps.inbox.ordering import sort_key
from apps.messaging.models import Message
from apps.messaging.models.enums import ENDED

_MOST_REACTIONS = 500


@dataclass(slots=True)
class Line:
    shown: BubbleContext
    # The reaction emoji on this message, by direction.
    reactions: dict[str, str] = field(default_factory=dict)


def lay_out(messages: Sequence[Message], *, conversation: Conversation) -> list[Line]:
    """Oldest first. A reaction is shown on its message, or alone if that message is missing."""
    if not messages:
        return []
    tenant_id = conversation.tenant_id
    with_reactions = sorted({*messages, *_reactions_since(messages, conversation)}, key=sort_key)
    everything = show(with_reactions, tenant_id=tenant_id)
    known = {each.message.id: each for each in everything}
    if earlier := {each.quotes_id for each in everything if each.quotes_id} - set(known):
        quoted = show(list(Message.objects.filter(id__in=earlier)), tenant_id=tenant_id)
        known |= {each.message.id: each for each in quoted}
    # A message can arrive after the reaction or the reply that names it.
    by_wamid = {each.message.wamid: each for each in everything if each.message.wamid}

    lines = {each.id: Line(known[each.id]) for each in sorted(messages, key=sort_key)}
    for each in everything:
        message = each.message
        target = known.get(each.quotes_id) if each.quotes_id else None
        if (target := target or by_wamid.get(each.content.get("quotes", ""))) is None:
            continue
        if message.type != "reaction" or message.status in ENDED:
            each.bubble["quote"] = target.summary
            continue
        lines.pop(message.id, None)
        if line := lines.get(target.message.id):
            line.reactions[message.direction] = each.bubble.get("emoji", "")
    return list(lines.values())


def _reactions_since(messages: Sequence[Message], conversation: Conversation) -> list[Message]:
    """A reaction to one of these messages may be on a later page."""
    reactions = messages_in(conversation).filter(
        type="reaction", id__gt=min(message.id for message in messages)
    )
    return list(reactions.order_by("id")[:_MOST_REACTIONS])
