"""Pricing messages in batches: an estimate for the hold, then the price of the delivery."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, NamedTuple
from uuid import UUID

from apps.core.scope import system_scope
from apps.pricing import volumes
from apps.pricing.categories import TIERED, is_priced
from apps.pricing.current_rates import CurrentRates, Fee, RateTable, Tier, load_tiers, tier_at
from apps.pricing.formula import Price, PriceInputs, explain_price
from apps.pricing.snapshots import PriceSnapshot, load_snapshots
from apps.pricing.volumes import VolumeKey

__all__ = [
    "Price",
    "PriceRequest",
    "estimate_prices",
    "explain_price",
    "is_priced",
    "price_deliveries",
    "reprice",
]


@dataclass(frozen=True, slots=True)
class PriceRequest:
    tenant_id: UUID
    market: str
    category: str
    day: date  # in the WABA's time zone
    portfolio_id: UUID
    tenant_pays_meta: bool
    billable: bool = True
    snapshot_id: UUID | None = None


def estimate_prices(
    requests: Sequence[PriceRequest], *, loaded: CurrentRates | None = None
) -> list[Price]:
    """The most that each message can cost in its category on its day. Counts nothing."""
    if not requests:
        return []
    current_rates, snapshots = _load(requests, loaded)

    @cache
    def estimate(request: PriceRequest) -> Price:
        if request.snapshot_id is None:
            card = current_rates.card(request.day)
            return _price(_inputs(request, card, current_rates.fee(request.tenant_id)))
        line = _quoted_line(request, snapshots[request.snapshot_id])
        return _price(line.terms._replace(tier=_most_expensive_ahead(line)))

    return [estimate(request) for request in requests]


def price_deliveries(requests: Sequence[PriceRequest]) -> list[Price]:
    """Price delivered messages and count them towards volume tiers. Call it once per message.

    Needs the system scope. The counters stay locked until the transaction ends.
    """
    return _count_and_price(requests) if requests else []


def reprice(*, basis: dict[str, Any], request: PriceRequest) -> Price:
    """Price a delivery again because Meta now says otherwise. The fee stays what it was."""
    old = PriceInputs.from_basis(basis)
    counted = []
    if month := basis.get("counted"):
        key = (old.market, old.category)
        counted.append(VolumeKey(request.portfolio_id, date.fromisoformat(month), *key))
        if basis.get("counted_in_quotation") and request.snapshot_id:
            counted.append(VolumeKey(request.snapshot_id, date.min, *key))
    [price] = _count_and_price([request], fee=old.fee, uncount=counted, kept_tier=old.tier)
    return price


class _Line(NamedTuple):
    """Terms before the discount, and the meter whose reading decides it."""

    terms: PriceInputs
    meter: VolumeKey | None
    tiers: Sequence[Tier] = ()


def _count_and_price(
    requests: Sequence[PriceRequest],
    *,
    fee: Fee | None = None,
    uncount: Sequence[VolumeKey] = (),
    kept_tier: Tier | None = None,
) -> list[Price]:
    current_rates, snapshots = _load(requests)
    live = {
        request: _inputs(
            request,
            current_rates.nearest_card(request.day),
            fee or current_rates.fee(request.tenant_id),
        )
        for request in set(requests)
    }
    tiers = load_tiers({terms.market for terms in live.values() if _is_tiered(terms)})

    @cache
    def lines_of(request: PriceRequest) -> tuple[_Line, ...]:
        """What Meta charges and, if that is not what the tenant pays on, what was quoted."""
        terms = live[request]
        key = (terms.market, terms.category)
        meter = VolumeKey(request.portfolio_id, request.day.replace(day=1), *key)
        actual = _Line(terms, meter if _is_tiered(terms) else None, tiers.get(key, ()))
        if request.snapshot_id is None:
            return (actual,)
        return actual, _quoted_line(request, snapshots[request.snapshot_id])

    batch = [lines_of(request) for request in requests]
    steps = Counter(line.meter for lines in batch for line in lines if line.meter)
    steps.subtract(uncount)
    readings = volumes.advance(steps)

    def discounted(line: _Line, *, charged: bool) -> PriceInputs:
        if line.meter is None:
            return line.terms
        if charged and kept_tier and line.meter in uncount:
            return line.terms._replace(tier=kept_tier)
        readings[line.meter] += line.meter not in uncount
        tier = tier_at(line.tiers, readings[line.meter])
        return line.terms if tier == line.terms.tier else line.terms._replace(tier=tier)

    @cache
    def price(
        actual: PriceInputs, charged: PriceInputs, meters: tuple[VolumeKey | None, ...]
    ) -> Price:
        counted: dict[str, Any] = {"counted": meters[0].month.isoformat()} if meters[0] else {}
        if any(meters[1:]):
            counted["counted_in_quotation"] = True
        quoted = _price(charged)
        return Price(actual.meta_cost, quoted.fee, quoted.total, quoted.basis | counted)

    prices = []
    for lines in batch:
        terms = [discounted(line, charged=line is lines[-1]) for line in lines]
        prices.append(price(terms[0], terms[-1], tuple(line.meter for line in lines)))
    return prices


def _quoted_line(request: PriceRequest, frozen: PriceSnapshot) -> _Line:
    terms = _inputs(request, frozen.card, frozen.fee)._replace(quoted=True)
    key = (terms.market, terms.category)
    if terms.billable and key in frozen.tiers:
        # A snapshot's meter never starts afresh, whichever month its campaign runs into.
        return _Line(terms, VolumeKey(frozen.id, date.min, *key), frozen.tiers[key])
    return _Line(terms, None)


def _most_expensive_ahead(line: _Line) -> Tier:
    """Deliveries come in any order, so a message may fall in any band that is not used up."""
    position = 1
    if line.meter and len(line.tiers) > 1:
        with system_scope():
            position += volumes.read(line.meter)
    ahead = [tier for tier in line.tiers if tier.first_message > position]
    return min([tier_at(line.tiers, position), *ahead], key=lambda tier: tier.discount)


def _load(
    requests: Sequence[PriceRequest], current_rates: CurrentRates | None = None
) -> tuple[CurrentRates, dict[UUID, PriceSnapshot]]:
    snapshot_ids = {request.snapshot_id for request in requests if request.snapshot_id}
    return current_rates or CurrentRates({each.tenant_id for each in requests}), load_snapshots(
        snapshot_ids
    )


def _inputs(request: PriceRequest, card: RateTable, fee: Fee) -> PriceInputs:
    market, category, rate = card.look_up(request.market, request.category)
    return PriceInputs(
        market,
        category,
        card.effective_on,
        rate,
        fee,
        billable=request.billable,
        tenant_pays_meta=request.tenant_pays_meta,
    )


def _is_tiered(terms: PriceInputs) -> bool:
    return terms.billable and terms.category in TIERED


def _price(terms: PriceInputs) -> Price:
    return Price(terms.meta_cost, terms.total - terms.meta_cost, terms.total, terms.as_basis())
