"""Charging for delivered messages, and correcting those charges."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from django.utils import timezone

from apps.core.money import ZERO
from apps.ledger.models import Entry, Kind
from apps.ledger.references import claim_references
from apps.ledger.selectors import entries_by_message, outstanding, paid_by_tenant
from apps.pools.holds import end_holds
from apps.pools.locked_pool import LedgerTransaction, LockedPool
from apps.pools.locking import lock_pools


@dataclass(frozen=True, slots=True)
class Charge:
    """A message's whole price. A revision above zero replaces the price charged before."""

    tenant_id: UUID
    message_id: UUID
    waba_id: str
    amount: Decimal
    occurred_at: datetime
    revision: int = 0


def settle_charges(
    *, charges: Sequence[Charge], releases: Collection[UUID] = (), now: datetime | None = None
) -> dict[UUID, Decimal]:
    """Release some holds, and turn others into charges. Locks each affected pool once.

    Returns what the tenant has now paid for each charged message: its price less any shortfall and
    amounts returned. A revision applies once, and never after a later one.
    """
    # Do as much as possible before locking the pools, to keep the locks short.
    txns = _claim(charges)
    charged_ids = {charge.message_id for charge in charges}
    holds = end_holds([*releases, *charged_ids])
    tenant_ids = {each.tenant_id for each in charges} | {each.tenant_id for each in holds.values()}
    if not tenant_ids:
        return {}
    history: dict[UUID, list[Entry]] = {id: [] for id in charged_ids}
    steps = [
        (charge, txn, holds.pop(charge.message_id, None), history[charge.message_id])
        for charge, txn in zip(charges, txns, strict=True)
    ]
    charged_before = [each.message_id for each, txn, *_ in steps if each.revision or not txn]

    with lock_pools(tenant_ids, now=now or timezone.now()) as locked_pools:
        # A charge must not spend funds held for later charges in the batch, so each charged
        # message's hold is released only just before its own charge.
        for released in holds.values():
            locked_pools[released.tenant_id].pool.held -= released.amount
        for id, entries in entries_by_message(charged_before).items():
            history[id] += entries
        for charge, txn, hold, entries in steps:
            locked = locked_pools[charge.tenant_id]
            if hold:
                locked.pool.held -= hold.amount
            if txn:
                entries += _apply(locked, txn, charge.amount, entries)
    return {id: paid_by_tenant(entries) for id, entries in history.items()}


def _claim(charges: Sequence[Charge]) -> list[LedgerTransaction | None]:
    """Each charge's ledger transaction, or None if it or a later revision is already booked."""
    references = [_references(charge) for charge in charges]
    unused = claim_references([key for keys in references for key in keys])
    txns: list[LedgerTransaction | None] = []
    for charge, keys in zip(charges, references, strict=True):
        if keys[-1] in unused:
            unused.difference_update(keys)
            kind = Kind.CORRECTION if charge.revision else Kind.CHARGE
            txns.append(
                LedgerTransaction(
                    kind, keys[-1][1], charge.occurred_at, charge.waba_id, charge.message_id
                )
            )
        else:
            txns.append(None)
    return txns


def _references(charge: Charge) -> list[tuple[UUID, str]]:
    """The references of the charge's earlier revisions, followed by its own."""
    return [
        (charge.tenant_id, f"charge:{charge.message_id}:{revision}")
        for revision in range(charge.revision + 1)
    ]


def _apply(
    locked: LockedPool, txn: LedgerTransaction, price: Decimal, history: Sequence[Entry]
) -> list[Entry]:
    if not history:
        return locked.charge(txn, price)
    if any(entry.kind == Kind.REFUND for entry in history):
        return []
    difference = price - sum((left for _, left in outstanding(history)), ZERO)
    if difference >= 0:
        return locked.charge(txn, difference)
    return locked.reverse(txn, history, -difference)
