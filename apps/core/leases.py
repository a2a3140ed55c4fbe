"""Leases: how a worker takes a job that is stored as a row, so that no other worker does it too.

The row has a time at which it is due. Taking it moves that time to the end of the lease, so the job
comes due again if its worker dies. The worker commits the lease before it starts on the job.
"""

from datetime import datetime
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from apps.core.scope import system_scope

Job = TypeVar("Job", bound=Model)


@system_scope()
def lease_jobs(
    due: QuerySet[Job], *, field: str, until: datetime, limit: int = 1, **changes: Any
) -> list[Job]:
    """Lease the most overdue `due` rows, skipping locked ones, and apply `changes` to them."""
    free = due.order_by(field).select_for_update(no_key=True, skip_locked=True, of=["self"])
    jobs, changes = list(free[:limit]), {field: until, **changes}
    due.model._default_manager.filter(pk__in=[job.pk for job in jobs]).update(**changes)
    for job in jobs:
        vars(job).update(changes)
    return jobs


def lease_job(due: QuerySet[Job], *, field: str, until: datetime, **changes: Any) -> Job | None:
    return next(iter(lease_jobs(due, field=field, until=until, **changes)), None)
