from datetime import timedelta

from apps.core.workers import task
from apps.events import emails, sender


@task(queue="events", every=timedelta(seconds=5))
def deliver_webhooks() -> None:
    sender.send_due()


@task(queue="events", every=timedelta(seconds=30))
def send_emails() -> None:
    emails.send_all_due()
