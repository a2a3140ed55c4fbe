"""The reconciler: ends what has waited too long for Meta, so that no hold stays for ever."""

from collections import Counter
from datetime import datetime

from django.utils.translation import gettext as _

from apps.core.scope import system_scope
from apps.messaging import refusals
from apps.messaging.changes import Changes
from apps.messaging.models import Message, Status
from apps.messaging.models.terms import ARRIVED, WAITING

_BATCH = 500


def review_overdue(*, now: datetime) -> Counter[str]:
    """Returns how many messages met each fate."""
    done: Counter[str] = Counter()
    while True:
        with system_scope():
            overdue = Message.objects.filter(review_at__lte=now).order_by("review_at")
            changes = Changes(overdue.values_list("id", flat=True)[:_BATCH], now=now)
            for message in changes.messages.values():
                if message.review_at and message.review_at <= now:
                    done[_review(message, changes)] += 1
            changes.save()
        if len(changes.messages) < _BATCH:
            return done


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
