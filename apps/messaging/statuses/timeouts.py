"""Times out messages that have waited too long, so that no hold stays for ever."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.utils.translation import gettext as _

from apps.core.batches import bisect_failures
from apps.core.scope import system_scope
from apps.messaging.errors import refusals
from apps.messaging.models import Message, Status
from apps.messaging.models.enums import DELIVERED, WAITING
from apps.messaging.transitions.locked import LockedMessages

# The name under which this logger was released.
logger = logging.getLogger("apps.messaging.settling.reconciling")

_BATCH = 500
_RETRY_AFTER_ERROR = timedelta(minutes=5)


def apply_timeouts(*, now: datetime) -> Counter[str]:
    """Returns a count per outcome. Call it outside any scope: each batch commits alone."""
    review, postpone = partial(_review_batch, now=now), partial(_postpone, now=now)
    overdue = Message.objects.filter(review_at__lte=now).order_by("review_at")
    done: Counter[str] = Counter()
    while True:
        with system_scope():
            ids = list(overdue.values_list("id", flat=True)[:_BATCH])
        done.update(bisect_failures(review, ids, on_error=postpone))
        if len(ids) < _BATCH:
            return done


@system_scope()
def _review_batch(ids: Sequence[UUID], *, now: datetime) -> list[str]:
    locked = LockedMessages(ids, now=now)
    # A status may have arrived before the lock was taken.
    due = [each for each in locked.messages.values() if each.review_at and each.review_at <= now]
    results = [_review(message, locked) for message in due]
    locked.save()
    return results


@system_scope()
def _postpone(id: UUID, error: Exception, *, now: datetime) -> str:
    """Review the message again later. It keeps its status and its hold."""
    logger.error("A message could not be reviewed.", exc_info=error, extra={"message_id": id})
    Message.objects.filter(id=id, review_at__lte=now).update(review_at=now + _RETRY_AFTER_ERROR)
    return "put_off"


def _review(message: Message, locked: LockedMessages) -> str:
    if message.status in WAITING:
        refusal = refusals.expired()
        locked.end(message, Status.EXPIRED, code=refusal.code, reason=refusal.message)
        return "expired_waiting"
    if message.status == Status.SENDING:
        locked.mark_unknown(message)
        return "stale_sending"
    if message.status == Status.UNKNOWN:
        reason = _(
            "Meta never confirmed that it had this message. It was not sent again, since it may "
            "have arrived all the same. Check with the recipient before you resend it."
        )
        locked.end(message, Status.FAILED, code="unconfirmed", reason=reason)
        return "unconfirmed"
    if message.status in DELIVERED:
        locked.charge(message)
        return "charged_at_estimate"
    reason = _("Meta did not deliver it within its time to live. The phone may have been off.")
    locked.end(message, Status.EXPIRED, code="ttl_expired", reason=reason)
    return "expired_at_meta"
