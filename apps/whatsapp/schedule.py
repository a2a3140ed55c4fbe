"""When each WABA is next checked with Meta."""

from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.utils import timezone

from apps.core.leases import lease_jobs
from apps.core.workers import enqueue_on_commit
from apps.whatsapp.models import Pause, Waba

CHECKS_PER_SWEEP = 1000


def next_check(now: datetime, *, troubled: bool) -> datetime:
    seconds = settings.META_RECHECK_SECONDS if troubled else settings.META_CHECK_SECONDS
    return now + timedelta(seconds=seconds)


def check_soon(waba_id: UUID, *, templates: bool = False) -> None:
    """Bring the WABA's next check forward. Repeated calls still result in one check."""
    due_at = next_check(timezone.now(), troubled=True)
    waba = Waba.objects.filter(id=waba_id)
    waba.filter(check_due_at__gt=due_at).update(check_due_at=due_at)
    if templates:
        waba.filter(templates_synced_at__isnull=False).update(templates_synced_at=None)


def start_due_checks(*, now: datetime) -> int:
    """Each due WABA gets a task of its own, so that a slow one delays no other."""
    due = Waba.objects.filter(check_due_at__lte=now).exclude(pause_reason=Pause.DISCONNECTED)
    until = next_check(now, troubled=True)
    wabas = lease_jobs(due.only("id"), field="check_due_at", until=until, limit=CHECKS_PER_SWEEP)
    for waba in wabas:
        enqueue_on_commit("apps.whatsapp.tasks.check_account", id=str(waba.id))
    return len(wabas)
