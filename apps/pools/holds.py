"""Holds: funds set aside from the moment a message is accepted until it is charged or over."""

from collections.abc import Collection, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.utils import timezone

from apps.core import sql
from apps.pools.locking import open_tills

_INSERT = """
INSERT INTO pools_hold (id, tenant_id, amount)
SELECT id, %(tenant_id)s, amount
FROM unnest(%(ids)s::uuid[], %(amounts)s::numeric[]) AS new(id, amount)
"""

_PLACE_IF_ALL_FIT = f"""
WITH pool AS (
    UPDATE pools_pool SET held = held + %(total)s
    WHERE tenant_id = %(tenant_id)s AND cycle_ends_at > %(now)s
        AND allowance + top_up - postpaid_used + postpaid_limit - held >= %(total)s
    RETURNING 1
)
{_INSERT} WHERE EXISTS (SELECT FROM pool)
"""


class Ended(NamedTuple):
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
    totals = {"total": sum(wanted.values()), "now": now}
    if not wanted or sql.execute(
        _PLACE_IF_ALL_FIT, _parameters(tenant_id, wanted) | totals, prepare=True
    ):
        return set(amounts)

    with open_tills([tenant_id], now=now) as tills:
        till, placed = tills[tenant_id], {}
        for id, amount in wanted.items():
            if amount <= till.pool.available:
                till.pool.held += amount
                placed[id] = amount
            else:
                till.refused = True
        if placed:
            sql.execute(_INSERT, _parameters(tenant_id, placed))
    return {id for id in amounts if id in placed or id not in wanted}


def release_holds(*, message_ids: Collection[UUID], now: datetime | None = None) -> None:
    """End these messages' holds without a charge. A hold that has already ended is skipped."""
    if ended := end_holds(message_ids):
        tenant_ids = {hold.tenant_id for hold in ended.values()}
        with open_tills(tenant_ids, now=now or timezone.now()) as tills:
            for hold in ended.values():
                tills[hold.tenant_id].pool.held -= hold.amount


def end_holds(message_ids: Collection[UUID]) -> dict[UUID, Ended]:
    """Delete those of these holds that there are. The caller takes them off their pools."""
    if not message_ids:
        return {}
    deleted = sql.rows(
        "DELETE FROM pools_hold WHERE id = ANY(%s::uuid[]) RETURNING id, tenant_id, amount",
        [sql.array(message_ids)],
    )
    return {id: Ended(tenant_id, amount) for id, tenant_id, amount in deleted}


def _parameters(tenant_id: UUID, amounts: Mapping[UUID, Decimal]) -> dict[str, object]:
    return {
        "tenant_id": tenant_id,
        "ids": sql.array(amounts),
        "amounts": sql.array(amounts.values()),
    }
