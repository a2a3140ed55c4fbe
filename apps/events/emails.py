"""Alerts by email. The caller only writes rows, so a mail server's failures never affect it."""

import logging
from datetime import datetime, timedelta

from django.conf import settings
from django.core.mail import EmailMessage
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import timezone

from apps.core import sql
from apps.core.leases import lease_job
from apps.core.scope import system_scope
from apps.core.single_flight import SingleFlight
from apps.core.workers import enqueue_on_commit, stopping
from apps.events import metrics
from apps.events.models import Alert, Email
from apps.tenants.models import User
from apps.tenants.permissions import Role

logger = logging.getLogger(__name__)

RETRY_DELAYS = (timedelta(seconds=30), timedelta(minutes=5), timedelta(minutes=30))
# An email whose worker died is taken up again after this long.
_LEASE = timedelta(minutes=2)
_single_flight = SingleFlight()


def queue_emails(*, alert: Alert) -> None:
    """Needs the system scope."""
    if recipients := _recipients(alert):
        sql.insert([Email(alert=alert, recipient=to, due_at=alert.created_at) for to in recipients])
        enqueue_on_commit("apps.events.tasks.send_emails")


def retry_failed(emails: QuerySet[Email], *, now: datetime) -> int:
    failed = emails.filter(status=Email.Status.FAILED)
    count = failed.update(status=Email.Status.PENDING, attempts=0, due_at=now)
    enqueue_on_commit("apps.events.tasks.send_emails")
    return count


def send_all_due() -> None:
    _single_flight.run(send_due)


def send_due() -> int:
    """Try each due email, with no transaction open meanwhile. Returns how many were sent."""
    sent = 0
    while not stopping.is_set() and (email := _claim(now=timezone.now())):
        try:
            _compose(email).send()
        except Exception as error:  # Each mail backend has errors of its own.
            logger.warning("Email %s was not sent: %s", email.id, type(error).__name__)
            _record(email, error=ascii(error)[:500], now=timezone.now())
        else:
            _record(email, error="", now=timezone.now())
            sent += 1
    return sent


def _recipients(alert: Alert) -> list[str]:
    users = User.objects.filter(is_active=True).values_list("email", flat=True)
    if alert.tenant_id is None:
        return settings.STAFF_ALERT_EMAILS or list(users.filter(is_staff=True))
    roles = [Role.OWNER, Role.ADMIN]
    return list(users.filter(memberships__tenant_id=alert.tenant_id, memberships__role__in=roles))


def _claim(*, now: datetime) -> Email | None:
    due = Email.objects.filter(status=Email.Status.PENDING, due_at__lte=now)
    return lease_job(due.select_related("alert__about"), field="due_at", until=now + _LEASE)


def _compose(email: Email) -> EmailMessage:
    return EmailMessage(
        subject=email.alert.title,
        body=render_to_string("events/alert_email.txt", {"alert": email.alert}),
        to=[email.recipient],
        headers={"Auto-Submitted": "auto-generated"},
    )


@system_scope()
def _record(email: Email, *, error: str, now: datetime) -> None:
    metrics.EMAILS.labels("failed" if error else "ok").inc()
    if not error:
        status, due_at = Email.Status.SENT, None
    elif email.attempts < len(RETRY_DELAYS):
        status, due_at = Email.Status.PENDING, now + RETRY_DELAYS[email.attempts]
    else:
        status, due_at = Email.Status.FAILED, None
    Email.objects.filter(id=email.id).update(
        status=status, due_at=due_at, attempts=email.attempts + 1, error=error
    )
