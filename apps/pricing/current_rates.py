"""What is in force: the rate card of a day, a tenant's fees and the volume tiers."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from uuid import UUID

from django.conf import settings
from django.utils.functional import cached_property
from django.utils.translation import gettext as _

from apps.core import sql
from apps.core.errors import ServiceError
from apps.core.money import ZERO
from apps.pricing.categories import FALLBACKS, card_category
from apps.pricing.models import OTHER_MARKET, Rate, VolumeTier


class Fee(NamedTuple):
    percent: Decimal = ZERO
    flat: Decimal = ZERO


class Tier(NamedTuple):
    first_message: int = 1
    discount: Decimal = ZERO


# By market and category, in order of their first message.
Tiers = Mapping[tuple[str, str], list[Tier]]


@dataclass(frozen=True, eq=False)
class RateTable:
    id: UUID
    effective_on: date
    rates: Mapping[tuple[str, str], Decimal]

    def look_up(self, market: str, category: str) -> tuple[str, str, Decimal]:
        """The market and category whose rate applies, and that rate."""
        if (column := card_category(category)) is None:
            return market, category, ZERO
        for row in (market, OTHER_MARKET):
            for name in (column, FALLBACKS.get(column, column)):
                if (rate := self.rates.get((row, name))) is not None:
                    # Service at the utility rate is still service: it earns no volume discount.
                    return row, column if column == "service" else name, rate
        raise ServiceError(
            _("The rate card has no rate for %(category)s in %(market)s.")
            % {"category": category, "market": market},
            code="no_rate",
        )


@lru_cache(maxsize=64)
def load_rate_table(id: UUID, effective_on: date) -> RateTable:
    """A card's rates never change, so each process reads them once."""
    rates = Rate.objects.filter(card_id=id).values_list("market", "category", "amount")
    return RateTable(id, effective_on, {(market, name): amount for market, name, amount in rates})


class CurrentRates:
    """The confirmed cards and some tenants' fees, as they are now. One deferred query."""

    def __init__(self, tenant_ids: Collection[UUID]) -> None:
        self._rows = sql.defer(
            """
            SELECT id, effective_on, NULL, NULL FROM pricing_ratecard
            WHERE status = 'confirmed' AND currency = %s
            UNION ALL
            SELECT tenant_id, NULL, percent, flat FROM pricing_feerule
            WHERE tenant_id = ANY(%s::uuid[]) OR tenant_id IS NULL
            """,
            [settings.CURRENCY, sql.array(tenant_ids)],
            prepare=True,
        )

    @cached_property
    def _cards(self) -> list[tuple[date, UUID]]:
        return sorted(((day, id) for id, day, *_rest in self._rows if day), reverse=True)

    @cached_property
    def _fees(self) -> dict[UUID | None, Fee]:
        return {id: Fee(percent, flat) for id, day, percent, flat in self._rows if not day}

    def fee(self, tenant_id: UUID) -> Fee:
        return self._fees.get(tenant_id) or self._fees.get(None) or Fee()

    def card(self, day: date) -> RateTable:
        for effective_on, id in self._cards:
            if effective_on <= day:
                return load_rate_table(id, effective_on)
        raise ServiceError(
            _(
                "No %(currency)s rate card covers %(day)s. Finance must import and confirm "
                "one before messages can be priced."
            )
            % {"currency": settings.CURRENCY, "day": day},
            code="no_rate",
        )

    def nearest_card(self, day: date) -> RateTable:
        """A delivery must be priced, even if Meta dates it before the oldest card."""
        return self.card(max(day, self._cards[-1][0]) if self._cards else day)


def load_tiers(markets: Collection[str] | None = None) -> Tiers:
    tiers = VolumeTier.objects.all()
    if markets is not None:
        tiers = tiers.filter(market__in=markets)
    return group_tiers(tiers.values_list("market", "category", "first_message", "discount_percent"))


def group_tiers(rows: Iterable[tuple[str, str, int, Decimal | str]]) -> Tiers:
    tiers = defaultdict(list)
    for market, category, first_message, discount in sorted(rows):
        tiers[market, category].append(Tier(first_message, Decimal(discount)))
    return dict(tiers)


def tier_at(tiers: Iterable[Tier], position: int) -> Tier:
    """The tier of the month's nth message."""
    return max((tier for tier in tiers if tier.first_message <= position), default=Tier())
