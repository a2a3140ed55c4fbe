from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from django.utils.translation import gettext as _

from apps.core.errors import Conflict, NotFound
from apps.messaging.models import Message, Status
from apps.messaging.models.enums import WAITING
from apps.messaging.transitions.locked import LockedMessages


def cancel_waiting(*, message_ids: Collection[UUID], reason: str, now: datetime) -> list[Message]:
    """Cancel the waiting messages and release their holds. Returns all, cancelled or not."""
    locked = LockedMessages(message_ids, now=now)
    for message in locked.messages.values():
        if message.status in WAITING:
            locked.end(message, Status.CANCELLED, code="cancelled", reason=reason)
    locked.save()
    return list(locked.messages.values())


def cancel_message(*, message_id: UUID, now: datetime) -> Message:
    reason = _("It was cancelled before it left.")
    found = cancel_waiting(message_ids=[message_id], reason=reason, now=now)
    if not found:
        raise NotFound(_("You have no message with this id."))
    if found[0].status != Status.CANCELLED:
        problem = _("Only a queued or throttled message can be cancelled; this one is %(status)s.")
        raise Conflict(problem % {"status": found[0].status}, code="not_cancellable")
    return found[0]
