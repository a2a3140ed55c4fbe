from datetime import timedelta

from django.utils import timezone

from apps.core import partitions, set_aside
from apps.core.scope import system_scope
from apps.core.workers import task


@task(queue="slow", every=timedelta(hours=6))
def create_partitions() -> list[str]:
    with system_scope():
        return partitions.create_partitions(now=timezone.now())


@task(queue="slow", every=timedelta(minutes=10))
def forget_recovered_rows() -> int:
    return set_aside.forget_recovered(now=timezone.now())
