"""Sends read receipts to Meta in the background, so that pages do not wait for Meta."""

from datetime import datetime, timedelta

from django.utils import timezone

from apps.core.errors import ServiceError
from apps.core.ids import time_of
from apps.core.leases import lease_job
from apps.core.scope import tenant_scope
from apps.core.workers import stopping
from apps.inbox.models import Conversation
from apps.messaging.services import send_read_receipt
from apps.whatsapp.graph import GraphError

_RETRY_AFTER = timedelta(minutes=2)
# The receipt for a message older than this is not retried.
_WORTH_RETRYING = timedelta(days=1)


def send_due() -> int:
    """Returns how many were sent. Stops at a transient error, which the rest would also hit."""
    sent = 0
    while not stopping.is_set() and (conversation := _claim(timezone.now())):
        tenant_id, message_id, now = (
            conversation.tenant_id,
            conversation.last_read_id,
            timezone.now(),
        )
        assert message_id
        try:
            with tenant_scope(tenant_id):
                send_read_receipt(tenant_id=tenant_id, message_id=message_id, now=now)
            sent += 1
        except ServiceError as refusal:
            transient = isinstance(refusal, GraphError) and refusal.transient
            if transient and now - time_of(message_id) < _WORTH_RETRYING:
                break
        with tenant_scope(tenant_id):
            same = Conversation.objects.filter(id=conversation.id, last_read_id=message_id)
            same.update(receipt_due_at=None)
    return sent


def _claim(now: datetime) -> Conversation | None:
    due = Conversation.objects.filter(receipt_due_at__lte=now)
    return lease_job(due, field="receipt_due_at", until=now + _RETRY_AFTER)
