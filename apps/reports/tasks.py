from datetime import timedelta

from apps.core.workers import task
from apps.reports.usage import folding


@task(queue="events", every=timedelta(seconds=10))
def fold_usage() -> int:
    return folding.fold_deltas()


@task(queue="slow", every=timedelta(minutes=1))
def follow_time_zones() -> int:
    return folding.follow_time_zones()
