"""Reading the journal."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet, Sum

from apps.core.ids import first_id_at
from apps.core.money import ZERO
from apps.ledger.models import BUCKETS, Account, Entry, Kind, balance_change

_NOT_TO_TENANT = (Account.SHORTFALL, Account.PLANS)


@dataclass(frozen=True, slots=True)
class Movement:
    """The sum of the entries of one kind between two accounts."""

    kind: str
    source: str
    destination: str
    amount: Decimal

    @property
    def change(self) -> Decimal:
        return balance_change(self.source, self.destination, self.amount)


def booked_between(start: datetime, end: datetime) -> QuerySet[Entry]:
    return Entry.objects.filter(id__gte=first_id_at(start), id__lt=first_id_at(end))


def sum_movements(entries: QuerySet[Entry]) -> list[Movement]:
    group = ("kind", "source", "destination")
    totals = entries.values_list(*group).annotate(Sum("amount")).order_by(*group)
    return [Movement(*total) for total in totals]


def besides_charges(*, tenant_id: UUID) -> QuerySet[Entry]:
    """A tenant's entries other than charges: few, and indexed apart."""
    return Entry.objects.filter(~Q(kind=Kind.CHARGE), tenant_id=tenant_id)


def entries_by_message(message_ids: Collection[UUID]) -> defaultdict[UUID, list[Entry]]:
    found: defaultdict[UUID, list[Entry]] = defaultdict(list)
    if not message_ids:
        return found
    for entry in Entry.objects.filter(message_id__in=message_ids).order_by("id"):
        assert entry.message_id is not None
        found[entry.message_id].append(entry)
    return found


def outstanding(entries: Iterable[Entry]) -> list[tuple[Entry, Decimal]]:
    """Among one charge's entries: each that paid for it, with the part not given back since."""
    entries = list(entries)
    left = {entry.id: entry.amount for entry in entries if entry.reverses_id is None}
    for entry in entries:
        if entry.reverses_id is not None:
            left[entry.reverses_id] -= entry.amount
    return [(entry, left[entry.id]) for entry in entries if left.get(entry.id)]


def paid_by_bucket(entries: Iterable[Entry]) -> dict[str, Decimal]:
    """What each bucket has paid for one charge, less what the tenant got back.

    Allowance that was given back after its cycle closed has lapsed, so it still counts as paid.
    """
    kept = outstanding(entry for entry in entries if entry.destination != Account.PLANS)
    paid: dict[str, Decimal] = defaultdict(Decimal)
    for entry, amount in kept:
        paid[entry.source] += amount
    return {bucket.value: paid[bucket] for bucket in BUCKETS if bucket in paid}


def paid_by_tenant(entries: Iterable[Entry]) -> Decimal:
    """What one charge has cost its tenant: the price less shortfall and what came back."""
    paid = ZERO
    for entry in entries:
        if entry.source != Account.SHORTFALL and entry.destination not in _NOT_TO_TENANT:
            paid += -entry.amount if entry.reverses_id else entry.amount
    return paid


def buckets_that_paid(message_ids: Collection[UUID]) -> dict[UUID, list[str]]:
    """For each of these messages that has entries, in the order in which buckets are spent."""
    entries = Entry.objects.filter(message_id__in=message_ids).values_list(
        "id", "message_id", "source", "destination", "amount", "reverses_id", named=True
    )
    found: dict[Any, list[Any]] = defaultdict(list)
    for entry in entries:
        found[entry.message_id].append(entry)
    return {id: list(paid_by_bucket(history)) for id, history in found.items()}
