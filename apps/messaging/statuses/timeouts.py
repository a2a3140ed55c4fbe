"""Times out messages that have waited too long, so that no hold stays for ever."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core.batches import pass_over_locked
from apps.core.scope import system_scope
from apps.core.set_aside import RowKind
from apps.messaging.errors import refusals
from apps.messaging.models import Message, Status
from apps.messaging.models.enums import DELIVERED, WAITING
from apps.messaging.queue import entries
from apps.messaging.queue.pausing import waiting_since
from apps.messaging.transitions.locked import LockedMessages

# The name under which this logger was released.
logger = logging.getLogger("apps.messaging.settling.reconciling")

_BATCH = 500
_RETRY_WHEN_LOCKED = timedelta(seconds=10)


def apply_timeouts(*, now: datetime) -> Counter[str]:
    """Returns a count per outcome. Call it outside any scope: each batch commits alone."""
    review, postpone = partial(_review_batch, now=now), partial(_postpone, now=now)
    overdue = Message.objects.filter(review_at__lte=now).order_by("review_at")
    done: Counter[str] = Counter()
    while True:
        with system_scope():
            # A locked message is skipped, since it cannot even be put off.
            free = overdue.select_for_update(no_key=True, skip_locked=True)
            ids = list(free.values_list("id", flat=True)[:_BATCH])
        done.update(
            pass_over_locked(
                review,
                ids,
                tenants_of=entries.tenants_of,
                on_locked=partial(_put_off, now=now, wait=_RETRY_WHEN_LOCKED),
                on_error=postpone,
            )
        )
        if len(ids) < _BATCH:
            return done


def _review_batch(ids: Sequence[UUID], *, now: datetime) -> list[str]:
    locked = LockedMessages(ids, now=now)
    # A status may have arrived before the lock was taken.
    due = [each for each in locked.messages.values() if each.review_at and each.review_at <= now]
    since = waiting_since([each.id for each in due if each.status in WAITING], now=now)
    results = [_review(message, locked, since.get(message.id)) for message in due]
    locked.save()
    return results


def _postpone(id: UUID, error: Exception, *, now: datetime) -> str:
    logger.error("A message could not be reviewed.", extra={"message_id": id})
    _OVERDUE.set_aside(id, error, tenant_id=entries.tenants_of([id])[0])
    return _put_off([id], now=now, wait=entries.RETRY_AFTER_ERROR)[0]


@system_scope()
def _put_off(ids: Sequence[UUID], *, now: datetime, wait: timedelta) -> list[str]:
    """Review the messages again later. They keep their status and their holds."""
    due = Message.objects.filter(id__in=ids, review_at__lte=now)
    free = list(due.select_for_update(no_key=True, skip_locked=True).values_list("id", flat=True))
    Message.objects.filter(id__in=free).update(review_at=now + wait)
    return ["put_off"] * len(ids)


def _review_again(ids: Sequence[UUID]) -> None:
    now = timezone.now()
    put_off = Message.objects.filter(id__in=ids, review_at__lte=now + entries.RETRY_AFTER_ERROR)
    put_off.update(review_at=now)


_OVERDUE = RowKind("overdue message", _review_again, log_field="message_id")


def _review(message: Message, locked: LockedMessages, waits_since: datetime | None) -> str:
    if message.status in WAITING:
        ttl = timedelta(seconds=message.ttl_seconds)
        if not message.expires_at and waits_since and waits_since + ttl > locked.now:
            message.review_at = waits_since + ttl
            return "still_waiting"
        refusal = refusals.expired(had_expiry=bool(message.expires_at))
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
