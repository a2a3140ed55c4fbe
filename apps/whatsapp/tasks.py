from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from apps.core.scope import system_scope
from apps.core.workers import task
from apps.whatsapp import schedule, send_errors
from apps.whatsapp.accounts import checks
from apps.whatsapp.media import inbound


@task(queue="slow", every=timedelta(seconds=30))
def start_due_checks() -> int:
    with system_scope():
        return schedule.start_due_checks(now=timezone.now())


@task(queue="slow")
def check_account(*, id: str) -> None:
    checks.check_account(id=UUID(id), now=timezone.now())


@task(queue="slow", every=timedelta(seconds=30))
def start_due_downloads() -> int:
    with system_scope():
        return inbound.start_due_downloads(now=timezone.now())


@task(queue="slow")
def download_media(*, id: str) -> None:
    inbound.download(id=UUID(id), now=timezone.now())


@task(queue="slow", every=timedelta(hours=1))
def end_old_alerts() -> int:
    with system_scope():
        return send_errors.end_old_alerts(now=timezone.now())
