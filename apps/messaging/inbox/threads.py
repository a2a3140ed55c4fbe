"""A page of a conversation's messages, laid out as on a phone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from uuid import UUID

from apps.messaging.inbox.bubbles import Shown, show
from apps.messaging.models import Message
from apps.messaging.models.terms import ENDED


@dataclass(slots=True)
class Line:
    shown: Shown
    # The emoji that each side has put on it, by direction.
    reactions: dict[str, str] = field(default_factory=dict)


def lay_out(messages: Sequence[Message], *, tenant_id: UUID) -> list[Line]:
    """Oldest first. A reaction sits on its message, or stands alone if that is not on the page."""
    page = sorted(show(messages, tenant_id=tenant_id), key=lambda each: (each.at, each.message.id))
    known = {each.message.id: each for each in page}
    if earlier := {each.quotes_id for each in page if each.quotes_id} - set(known):
        quoted = show(list(Message.objects.filter(id__in=earlier)), tenant_id=tenant_id)
        known |= {each.message.id: each for each in quoted}

    lines: dict[UUID | None, Line] = {}
    for each in page:
        message = each.message
        if message.type == "reaction" and message.status not in ENDED and each.quotes_id in lines:
            lines[each.quotes_id].reactions[message.direction] = each.bubble.get("emoji", "")
            continue
        if each.quotes_id in known:
            each.bubble["quote"] = known[each.quotes_id].summary
        lines[message.id] = Line(each)
    return list(lines.values())
