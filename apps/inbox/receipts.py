"""Sends read receipts to Meta in the background, so that pages do not wait for Meta."""

from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from apps.core.errors import ServiceError
from apps.core.ids import time_of
from apps.core.jobs import JobQueue
from apps.core.scope import scope_per_query, system_scope
from apps.inbox.models import Conversation
from apps.messaging.services import send_read_receipt
from apps.whatsapp.graph import GraphError

_RETRY_AFTER = timedelta(minutes=2)
# The receipt for a message older than this is not retried.
_WORTH_RETRYING = timedelta(days=1)


def _send(id: UUID) -> bool:
    with system_scope():
        conversation = Conversation.objects.filter(id=id).first()
    if not (conversation and (message_id := conversation.last_read_id)):
        return False
    tenant_id, now, sent = conversation.tenant_id, timezone.now(), True
    with scope_per_query(tenant_id):
        try:
            send_read_receipt(tenant_id=tenant_id, message_id=message_id, now=now)
        except ServiceError as refusal:
            transient, sent = isinstance(refusal, GraphError) and refusal.transient, False
            if transient and now - time_of(message_id) < _WORTH_RETRYING:
                return False
        Conversation.objects.filter(id=id, last_read_id=message_id).update(receipt_due_at=None)
    return sent


RECEIPTS = JobQueue(
    name="read receipt",
    task="apps.inbox.tasks.send_receipts",
    rows=Conversation.objects.all(),
    due_field="receipt_due_at",
    work=_send,
    lease=_RETRY_AFTER,
    threads=8,
    threads_per_tenant=1,
)
