from datetime import timedelta

from apps.core.workers import task
from apps.messaging.inbox import receipts


@task(queue="events", every=timedelta(minutes=1))
def send_receipts() -> int:
    return receipts.send_due()
