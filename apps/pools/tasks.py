from datetime import timedelta

from django.utils import timezone

from apps.core.workers import task
from apps.pools import cycles


@task(queue="slow", every=timedelta(minutes=1))
def close_due_cycles() -> int:
    return cycles.close_due_cycles(now=timezone.now())
