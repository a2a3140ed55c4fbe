"""Holds: funds reserved from a message's acceptance until it is charged or ends unpaid."""

from collections.abc import Collection, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.utils import timezone

from apps.core import sql
from apps.pools.locking import lock_pools

_INSERT = """
INSERT INTO pools_hold (id, tenant_id, amount)
SELECT id, %(tenant_id)s, amount
FROM unnest(%(ids)s::uuid[], %(amounts)s::numeric[]) AS new(id, amount)
"""


class EndedHold(NamedTuple):
    tenant_id: UUID
    amount: Decimal


def place_holds(
    *, tenant_id: UUID, amounts: Mapping[UUID, Decimal], now: datetime | None = None
) -> set[UUID]:
    """Hold each message's amount, in order, if it is still available. Returns those covered.

    Locks the pool until the caller's transaction ends, so call it late.
    """
    now = now or timezone.now()
    wanted = {id: amount for id, amount in amounts.items() if amount}
    if not wanted:
        return set(amounts)

    with lock_pools([tenant_id], now=now) as locked_pools:
        locked, placed = locked_pools[tenant_id], {}
        for id, amount in wanted.items():
            if amount <= locked.pool.available:
                locked.pool.held += amount
                placed[id] = amount
            else:
                locked.refused = True
        if placed:
            sql.defer(_INSERT, _parameters(tenant_id, placed), prepare=True)
    return {id for id in amounts if id in placed or id not in wanted}


def release_holds(*, message_ids: Collection[UUID], now: datetime | None = None) -> None:
    """End these messages' holds without a charge. A hold that has already ended is skipped."""
    if ended := end_holds(message_ids):
        tenant_ids = {hold.tenant_id for hold in ended.values()}
        with lock_pools(tenant_ids, now=now or timezone.now()) as locked_pools:
            for hold in ended.values():
                locked_pools[hold.tenant_id].pool.held -= hold.amount


def end_holds(message_ids: Collection[UUID]) -> dict[UUID, EndedHold]:
    """Delete and return these messages' holds. The caller must subtract them from `Pool.held`."""
    if not message_ids:
        return {}
    deleted = sql.rows(
        "DELETE FROM pools_hold WHERE id = ANY(%s::uuid[]) RETURNING id, tenant_id, amount",
        [sql.array(message_ids)],
    )
    return {id: EndedHold(tenant_id, amount) for id, tenant_id, amount in deleted}


def _parameters(tenant_id: UUID, amounts: Mapping[UUID, Decimal]) -> dict[str, object]:
    return {
        "tenant_id": tenant_id,
        "ids": sql.array(amounts),
        "amounts": sql.array(amounts.values()),
    }
