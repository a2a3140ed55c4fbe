from datetime import timedelta

from django.utils import timezone

from apps.core.scope import system_scope
from apps.core.workers import task
from apps.events import alerts, emails, sender
from apps.events.alerts import STORAGE_FAILED
from apps.events.models import Alert


@task(queue="events", every=timedelta(seconds=5))
def deliver_webhooks() -> None:
    sender.send_due()


@task(queue="events", every=timedelta(seconds=30))
def send_emails() -> None:
    emails.send_due()


@task(queue="slow", every=timedelta(minutes=10))
def end_storage_alerts() -> int:
    """A storage that still fails raises its alert again."""
    now = timezone.now()
    with system_scope():
        old = Alert.objects.filter(kind=STORAGE_FAILED, created_at__lt=now - timedelta(hours=1))
        return alerts.clear(old.filter(tenant=None), now=now)
