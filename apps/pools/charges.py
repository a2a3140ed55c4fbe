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
    # These come before the pools are locked, which keeps a busy pool free for longer.
    references = [_references(charge) for charge in charges]
    unused = claim_references([key for keys in references for key in keys])
    charged_ids = {charge.message_id for charge in charges}
    holds = end_holds([*releases, *charged_ids])
    tenant_ids = {each.tenant_id for each in charges} | {each.tenant_id for each in holds.values()}
    if not tenant_ids:
        return {}
    with open_tills(tenant_ids, now=now or timezone.now()) as tills:
        # A charge may not spend what is held for those behind it, so their holds count till then.
        for id in holds.keys() - charged_ids:
            tills[holds[id].tenant_id].pool.held -= holds[id].amount
        history = entries_by_message(
            [
                charge.message_id
                for charge, keys in zip(charges, references, strict=True)
                if charge.revision or keys[0] not in unused
            ]
        )
        for charge, keys in zip(charges, references, strict=True):
            if hold := holds.pop(charge.message_id, None):
                tills[hold.tenant_id].pool.held -= hold.amount
            if keys[-1] in unused:
                unused.difference_update(keys)
                entries = history[charge.message_id]
                entries += _apply(tills[charge.tenant_id], charge, keys[-1][1], entries)
    return {id: paid_by_tenant(history[id]) for id in charged_ids}


def _references(charge: Charge) -> list[tuple[UUID, str]]:
    """Its own, last, and those of the revisions that it makes obsolete."""
    return [
        (charge.tenant_id, f"charge:{charge.message_id}:{revision}")
        for revision in range(charge.revision + 1)
    ]


def _apply(till: Till, charge: Charge, reference: str, history: Sequence[Entry]) -> list[Entry]:
    kind = Kind.CORRECTION if charge.revision else Kind.CHARGE
    act = Act(kind, reference, charge.occurred_at, charge.waba_id, charge.message_id)
    if not history:
        return till.charge(act, charge.amount)
    if any(entry.kind == Kind.REFUND for entry in history):
        return []
    difference = charge.amount - sum((left for _, left in outstanding(history)), ZERO)
    if difference >= 0:
        return till.charge(act, difference)
    return till.give_back(act, history, -difference)
