from datetime import timedelta

from apps.core.workers import task
from apps.inbox import receipts


# The task keeps the name that it was released with.
@task(queue="events", every=timedelta(minutes=1), name="apps.messaging.tasks.send_receipts")
def send_receipts() -> int:
    return receipts.RECEIPTS.run()
