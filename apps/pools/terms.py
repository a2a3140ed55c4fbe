"""A pool's terms: its allowance, postpaid limit, cycle day and low-balance threshold."""

from datetime import datetime
from decimal import Decimal
from uuid import UUID

from apps.core.ids import new_id
from apps.core.money import ZERO
from apps.ledger.models import Kind
from apps.ledger.references import claim_reference
from apps.pools import rollover
from apps.pools.locked_pool import LedgerTransaction, LockedPool
from apps.pools.locking import lock_pool
from apps.pools.models import Pool
from apps.tenants import audit


def change_terms(
    *,
    tenant_id: UUID,
    actor: audit.Actor,
    now: datetime,
    monthly_allowance: Decimal | None = None,
    postpaid_limit: Decimal | None = None,
    cycle_day: int | None = None,
    low_balance_percent: int | None = None,
    reason: str = "",
) -> Pool:
    """Apply the given terms at once. Money already spent or held is left as it is."""
    wanted = {
        "monthly_allowance": monthly_allowance,
        "postpaid_limit": postpaid_limit,
        "cycle_day": cycle_day,
        "low_balance_percent": low_balance_percent,
    }
    with lock_pool(tenant_id, now=now) as locked:
        pool = locked.pool
        changes = {
            name: {"from": getattr(pool, name), "to": value}
            for name, value in wanted.items()
            if value is not None and value != getattr(pool, name)
        }
        for name, change in changes.items():
            setattr(pool, name, change["to"])
        if "monthly_allowance" in changes:
            _resize_allowance(locked, reason=reason, now=now)
        if "cycle_day" in changes:
            rollover.reschedule(pool, now=now)
        if changes:
            audit.record(
                action="pool.terms_changed",
                actor=actor,
                tenant_id=tenant_id,
                reason=reason,
                **changes,
            )
    return pool


def _resize_allowance(locked: LockedPool, *, reason: str, now: datetime) -> None:
    pool, before = locked.pool, locked.pool.allowance
    txn = LedgerTransaction(Kind.ALLOWANCE, f"allowance:{new_id()}", now, note=reason)
    claim_reference(tenant_id=pool.tenant_id, reference=txn.reference)
    locked.set_allowance(txn, max(ZERO, pool.monthly_allowance - pool.allowance_spent))
    # As if the cycle had begun with the new allowance.
    pool.full_balance += pool.allowance - before
