from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial

from django.db import transaction
from prometheus_client.core import GaugeMetricFamily

from apps.core.metrics import counter, gauge, read_on_scrape
from apps.pools import hooks
from apps.pools.models import Contract, Cycle, Pool

# The sweep runs every minute.
_GRACE = timedelta(minutes=5)

BALANCE_READS = counter(
    "balance_reads", "Readings of a balance for a page.", "outcome", known=["ok", "timeout"]
)
RESETS = counter("cycle_resets", "Cycles that were closed.")
CYCLE_FAILURES = counter(
    "cycle_failures",
    "Cycles that did not close: a plain reset, or the carry-over to a new contract.",
    "step",
    known=["reset", "carry_over"],
)


@hooks.cycle_closed.register
def count_resets(*, cycles: Sequence[Cycle]) -> None:
    transaction.on_commit(partial(RESETS.inc, len(cycles)))


def count_cycle_failure(pool: Pool) -> None:
    renewals = Contract.objects.filter(
        tenant_id=pool.tenant_id,
        status=Contract.Status.SCHEDULED,
        starts_on__lte=pool.cycle_ends_on,
    )
    CYCLE_FAILURES.labels("carry_over" if renewals.exists() else "reset").inc()


@read_on_scrape
def read_cycles(now: datetime) -> Iterator[GaugeMetricFamily]:
    overdue = Pool.objects.filter(cycle_ends_at__lt=now - _GRACE).count()
    yield gauge("cycles_overdue", "Pools whose cycle should have closed by now.", overdue)
