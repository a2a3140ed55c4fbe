"""The reconciler: ends what has waited too long for Meta, so that no hold stays for ever."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.utils.translation import gettext as _

from apps.core.scope import system_scope
from apps.messaging.accepting import refusals
from apps.messaging.changes import Changes
from apps.messaging.halving import apply_in_halves
from apps.messaging.models import Message, Status
from apps.messaging.models.terms import ARRIVED, WAITING

logger = logging.getLogger(__name__)

_BATCH = 500
_AFTER_A_FAULT = timedelta(minutes=5)


def review_overdue(*, now: datetime) -> Counter[str]:
    """Returns how many messages met each fate. Call it outside any scope: batches commit alone."""
    review, put_off = partial(_review_batch, now=now), partial(_put_off, now=now)
    overdue = Message.objects.filter(review_at__lte=now).order_by("review_at")
    done: Counter[str] = Counter()
    while True:
        with system_scope():
            ids = list(overdue.values_list("id", flat=True)[:_BATCH])
        done.update(apply_in_halves(review, ids, on_fault=put_off))
        if len(ids) < _BATCH:
            return done


@system_scope()
def _review_batch(ids: Sequence[UUID], *, now: datetime) -> list[str]:
    changes = Changes(ids, now=now)
    # A status may have come before the lock was had.
    due = [each for each in changes.messages.values() if each.review_at and each.review_at <= now]
    fates = [_review(message, changes) for message in due]
    changes.save()
    return fates


@system_scope()
def _put_off(id: UUID, error: Exception, *, now: datetime) -> str:
    """It keeps its status and its hold, and goes to the back."""
    logger.error("A message could not be reviewed.", exc_info=error, extra={"message_id": id})
    Message.objects.filter(id=id, review_at__lte=now).update(review_at=now + _AFTER_A_FAULT)
    return "put_off"


def _review(message: Message, changes: Changes) -> str:
    if message.status in WAITING:
        refusal = refusals.expired()
        changes.end(message, Status.EXPIRED, code=refusal.code, reason=refusal.message)
        return "expired_waiting"
    if message.status == Status.SENDING:
        changes.doubt(message)
        return "stale_sending"
    if message.status == Status.UNKNOWN:
        reason = _(
            "Meta never confirmed that it had this message. It was not sent again, since it may "
            "have arrived all the same. Check with the recipient before you resend it."
        )
        changes.end(message, Status.FAILED, code="unconfirmed", reason=reason)
        return "unconfirmed"
    if message.status in ARRIVED:
        changes.charge(message)
        return "charged_at_estimate"
    reason = _("Meta did not deliver it within its time to live. The phone may have been off.")
    changes.end(message, Status.EXPIRED, code="ttl_expired", reason=reason)
    return "expired_at_meta"
