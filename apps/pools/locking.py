"""The one way to change a pool: lock it, work on it in memory, write everything once."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from uuid import UUID

from django.db import transaction

from apps.core import sql
from apps.pools import alerts, rollover
from apps.pools.models import Pool
from apps.pools.till import Till

_POOL_FIELDS = [field.name for field in Pool._meta.fields if not field.primary_key]


@contextmanager
def open_tills(tenant_ids: Collection[UUID], *, now: datetime) -> Iterator[dict[UUID, Till]]:
    """Lock these tenants' pools, in id order so that two batches cannot deadlock.

    A cycle that is over closes first, so nothing is booked to it however late the sweep is.
    """
    pools = Pool.objects.raw(
        "SELECT * FROM pools_pool WHERE tenant_id = ANY(%s::uuid[]) ORDER BY tenant_id FOR UPDATE",
        [sql.array(tenant_ids)],
    )
    tills = {pool.tenant_id: Till(pool) for pool in pools}
    if due := [till for till in tills.values() if till.pool.cycle_ends_at <= now]:
        rollover.catch_up(due, now=now)
    yield tills
    for till in tills.values():
        alerts.review(till)
    sql.insert([entry for till in tills.values() for entry in till.entries])
    sql.update([till.pool for till in tills.values()], _POOL_FIELDS)


@contextmanager
def open_till(tenant_id: UUID, *, now: datetime) -> Iterator[Till]:
    """One tenant's till. A refusal raised inside undoes all that was done there."""
    with transaction.atomic(), open_tills([tenant_id], now=now) as tills:
        yield tills[tenant_id]
