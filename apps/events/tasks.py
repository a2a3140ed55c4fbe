from datetime import timedelta

from apps.core.workers import task
from apps.events import courier, emails


@task(queue="events", every=timedelta(seconds=5))
def deliver_webhooks() -> None:
    courier.drain()


@task(queue="events", every=timedelta(seconds=30))
def send_emails() -> int:
    return emails.send_due()
