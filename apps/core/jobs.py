"""Background jobs that are stored as rows, such as emails, downloads and imports.

A row has a time at which it is due. Taking it moves that time to the end of a lease, so the job
comes due again if its worker dies. Jobs run in threads of their own, tenants in turn, so one that
hangs holds up neither Celery's threads nor another tenant.
"""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from uuid import UUID

from django.db import InterfaceError, OperationalError, connection
from django.db.models import Min, Q, QuerySet
from django.utils import timezone

from apps.core.metrics.stages import stage_lag
from apps.core.scope import system_scope
from apps.core.set_aside import RowKind
from apps.core.single_flight import SingleFlight
from apps.core.workers import enqueue_on_commit, stopping

logger = logging.getLogger(__name__)

# A wake-up may go to another process, and a retry comes due without one.
_POLL_SECONDS = 0.5


class _Job(NamedTuple):
    id: UUID
    tenant_id: UUID | None


@dataclass(eq=False, kw_only=True)
class JobQueue:
    """`work` gets a leased row's id and no transaction. It sets or clears the row's due time."""

    name: str
    # The task that calls `run`.
    task: str
    # The unfinished rows.
    rows: QuerySet[Any]
    work: Callable[[UUID], object]
    lease: timedelta
    threads: int
    threads_per_tenant: int
    due_field: str = "due_at"

    def __post_init__(self) -> None:
        self._single_flight = SingleFlight()
        self._kind = RowKind(self.name, self._make_due)
        stage_lag(self.name.replace(" ", "_"))(self.due_since)

    def wake(self) -> None:
        enqueue_on_commit(self.task)

    def run(self) -> int:
        """Work until no job is due or running. Returns for how many `work` returned true."""
        return self._single_flight.run(self._run)

    def run_one(self, id: UUID) -> None:
        """Do this job in the calling thread, if it is due."""
        if self._claim(Q(pk=id)):
            self.work(id)

    def due(self, now: datetime) -> QuerySet[Any]:
        return self.rows.filter(**{f"{self.due_field}__lte": now})

    def due_since(self, now: datetime) -> datetime | None:
        return self.due(now).aggregate(since=Min(self.due_field))["since"]

    def _run(self) -> int:
        done, wanted = 0, self._single_flight.wanted
        running: dict[Future[bool], _Job] = {}
        served: set[UUID | None] = set()
        with ThreadPoolExecutor(self.threads, thread_name_prefix=self.name) as threads:
            while True:
                wanted.clear()
                for future in [each for each in running if each.done()]:
                    del running[future]
                    done += future.result()
                while job := self._next(running.values(), served):
                    running[future := threads.submit(self._attempt, job)] = job
                    future.add_done_callback(lambda _: wanted.set())
                if not running:
                    return done
                connection.close()
                wanted.wait(_POLL_SECONDS)

    def _next(self, running: Collection[_Job], served: set[UUID | None]) -> _Job | None:
        """The oldest job of a tenant that has a thread left, and has had no turn in this round."""
        if len(running) >= self.threads or stopping.is_set():
            return None
        counts = Counter(job.tenant_id for job in running)
        full = {id for id, count in counts.items() if count >= self.threads_per_tenant}
        job = self._claim(self._other_than(full | served))
        if job is None and served - full:
            served.clear()
            job = self._claim(self._other_than(full))
        if job:
            served.add(job.tenant_id)
        return job

    def _other_than(self, tenant_ids: set[UUID | None]) -> Q:
        others = ~Q(tenant_id__in=tenant_ids - {None})
        return others & ~Q(tenant_id=None) if None in tenant_ids else others

    @system_scope()
    def _claim(self, condition: Q) -> _Job | None:
        """Reads only ids, so that a row which cannot be loaded fails alone, in `work`."""
        now = timezone.now()
        due = self.due(now).filter(condition).order_by(self.due_field, "pk")
        free = due.select_for_update(no_key=True, skip_locked=True, of=["self"])
        if (found := free.values_list("pk", "tenant_id").first()) is None:
            return None
        self.rows.filter(pk=found[0]).update(**{self.due_field: now + self.lease})
        return _Job(*found)

    def _attempt(self, job: _Job) -> bool:
        """A job that raises is tried again when its lease ends."""
        try:
            return bool(self.work(job.id))
        except (OperationalError, InterfaceError) as error:
            logger.warning("The database failed the %s %s: %s", self.name, job.id, error)
        except Exception as error:
            self._kind.set_aside(job.id, error, tenant_id=job.tenant_id)
        finally:
            connection.close()
        return False

    def _make_due(self, ids: Sequence[UUID]) -> None:
        self.rows.filter(pk__in=ids).update(**{self.due_field: timezone.now()})
        self.wake()
