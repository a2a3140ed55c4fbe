import logging
from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.utils import timezone

from apps.core.scope import system_scope
from apps.core.workers import task
from apps.messaging.accepting import moving
from apps.messaging.dispatch import draining, throttling
from apps.messaging.inbox import receipts
from apps.messaging.limits import quotas, reach
from apps.messaging.receiving import windows
from apps.messaging.settling import embargoes, reconciling

logger = logging.getLogger(__name__)


# On beat too, which finds what has come due and what a lost wake-up missed.
@task(queue="dispatch", every=timedelta(seconds=settings.DISPATCH_SWEEP_SECONDS))
def drain_queue() -> int:
    return draining.drain()


@task(queue="slow")
def mark_backlog(*, number_id: str) -> int:
    return throttling.mark_backlog(number_id=UUID(number_id), now=timezone.now())


@task(queue="events", every=timedelta(minutes=1))
def send_receipts() -> int:
    return receipts.send_due()


@task(queue="settle", every=timedelta(seconds=settings.RECONCILE_SECONDS))
def reconcile() -> dict[str, int]:
    done = reconciling.review_overdue(now=timezone.now())
    with system_scope():
        quotas.withdraw_old_warnings(now=timezone.now())
    if done:
        logger.info("The reconciler dealt with %s.", dict(done))
    return dict(done)


@task(queue="slow", every=timedelta(seconds=settings.RECONCILE_SECONDS))
def move_stranded() -> int:
    if moved := moving.move_stranded(now=timezone.now()):
        logger.info("%d messages moved away from paused shared numbers.", moved)
    return moved


@task(queue="slow", every=timedelta(hours=1))
def clean_up() -> dict[str, int]:
    now = timezone.now()
    with system_scope():
        return {
            "windows": windows.delete_closed(now=now),
            "reach": reach.delete_old(now=now),
            "embargoes": embargoes.delete_ended(now=now),
        }
