import logging
from datetime import timedelta

from celery.schedules import crontab
from django.utils import timezone

from apps.core.workers import task
from apps.reports import retention, statements
from apps.reports.reconciliation import running
from apps.reports.usage import compaction

logger = logging.getLogger(__name__)


# Not on the slow queue: behind a long job, the deltas that every report reads would pile up.
@task(queue="events", every=timedelta(seconds=10))
def fold_usage() -> int:
    return compaction.compact_deltas()


@task(queue="slow", every=timedelta(minutes=1))
def follow_time_zones() -> int:
    return compaction.follow_time_zones()


# Also periodic, in case the task enqueued when a cycle closed was lost.
@task(queue="slow", every=timedelta(minutes=15))
def issue_statements() -> int:
    return statements.issue_statements(now=timezone.now())


@task(queue="slow", every=crontab(hour=2, minute=30))
def reconcile_finished_days() -> str:
    return str(running.reconcile(now=timezone.now()).id)


@task(queue="slow")
def reconcile_until_now() -> str:
    return str(running.reconcile(now=timezone.now(), include_today=True).id)


@task(queue="slow", every=crontab(hour=4, minute=0))
def apply_retention() -> dict[str, int]:
    deleted = retention.apply_retention(now=timezone.now())
    logger.info("Retention deleted %s.", deleted)
    return deleted
