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
from apps.pools.holds import end_holds, holders_of
from apps.pools.locking import open_tills
from apps.pools.till import Act, Till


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
    """Release some holds, and turn others into charges. Locks every pool concerned, once.

    Returns what the tenant has now paid for each charged message: its price less any shortfall,
    and nothing after a refund. A revision applies once, and never after a later one.
    """
    tenant_ids = {charge.tenant_id for charge in charges} | holders_of(releases)
    if not tenant_ids:
        return {}
    with open_tills(tenant_ids, now=now or timezone.now()) as tills:
        holds = end_holds(tills, [*releases, *(charge.message_id for charge in charges)])
        # A charge may not spend what is held for those behind it in the batch.
        waiting = {
            charge.message_id: (charge.tenant_id, holds[charge.message_id])
            for charge in charges
            if charge.message_id in holds
        }
        for tenant_id, amount in waiting.values():
            tills[tenant_id].pool.held += amount

        unused = claim_references([key for charge in charges for key in _references(charge)])
        history = entries_by_message(
            [
                each.message_id
                for each in charges
                if _references(each)[0] not in unused or each.revision
            ]
        )
        for charge in charges:
            till, references = tills[charge.tenant_id], _references(charge)
            if hold := waiting.pop(charge.message_id, None):
                till.pool.held -= hold[1]
            if references[-1] in unused:
                unused.difference_update(references)
                entries = history[charge.message_id]
                entries += _apply(till, charge, references[-1][1], entries)
    return {charge.message_id: paid_by_tenant(history[charge.message_id]) for charge in charges}


def _references(charge: Charge) -> list[tuple[UUID, str]]:
    """Its own, last, and those of the revisions that it makes obsolete."""
    return [
        (charge.tenant_id, f"charge:{charge.message_id}:{revision}")
        for revision in range(charge.revision + 1)
    ]


def _apply(till: Till, charge: Charge, reference: str, history: Sequence[Entry]) -> list[Entry]:
    if any(entry.kind == Kind.REFUND for entry in history):
        return []
    kind = Kind.CORRECTION if charge.revision else Kind.CHARGE
    act = Act(kind, reference, charge.occurred_at, charge.waba_id, charge.message_id)
    difference = charge.amount - sum((left for _, left in outstanding(history)), ZERO)
    if difference >= 0:
        return till.charge(act, difference)
    return till.give_back(act, history, -difference)
