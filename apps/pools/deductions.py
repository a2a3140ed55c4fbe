"""Charges for services other than messages, paid from the same pool."""

from datetime import datetime
from decimal import Decimal
from uuid import UUID

from django.utils.translation import gettext as _

from apps.core.errors import Conflict, InsufficientFunds
from apps.core.money import ZERO, money_text
from apps.ledger.models import Account, Kind
from apps.ledger.references import claim_reference
from apps.pools.locked_pool import LedgerTransaction
from apps.pools.locking import lock_pool
from apps.pools.models import Deduction, Pool
from apps.tenants import audit


def deduct(
    *,
    tenant_id: UUID,
    code: str,
    amount: Decimal,
    actor: audit.Actor,
    now: datetime,
    free: bool = False,
    reason: str = "",
) -> tuple[Deduction, bool]:
    """Take all of the amount or none, once per code. A free one is recorded and moves nothing.

    Returns the deduction, and whether this call made it.
    """
    deduction = Deduction(tenant_id=tenant_id, code=code, amount=amount, free=free, reason=reason)
    with lock_pool(tenant_id, now=now) as locked:
        if not claim_reference(tenant_id=tenant_id, reference=deduction.reference):
            first = Deduction.objects.get(tenant_id=tenant_id, code=code)
            if (first.amount, first.free) != (amount, free):
                raise Conflict(
                    _("This code was used for a different deduction. Use a new code."),
                    code="reference_used",
                )
            return first, False
        if not free and amount > locked.pool.available:
            raise InsufficientFunds(
                _("Only %s is available. Top up the pool first.")
                % money_text(max(ZERO, locked.pool.available))
            )
        txn = LedgerTransaction(Kind.DEDUCTION, deduction.reference, now, note=reason)
        deduction.before = _figures(locked.pool)
        entries = locked.spend(txn, Account.SERVICES, ZERO if free else amount)
        deduction.after = _figures(locked.pool)
        deduction.buckets = [
            {"bucket": entry.source, "amount": money_text(entry.amount)} for entry in entries
        ]
        deduction.save(force_insert=True)
        audit.record(
            action="pool.deducted",
            actor=actor,
            tenant_id=tenant_id,
            amount=money_text(amount),
            code=code,
            free=free,
            reason=reason,
        )
    return deduction, True


def _figures(pool: Pool) -> dict[str, str]:
    names = ("allowance", "top_up", "postpaid_used", "balance", "available")
    return {name: money_text(getattr(pool, name)) for name in names}
