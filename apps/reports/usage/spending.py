"""What tenants have spent today and this month, and where the month is heading."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from apps.core.money import ZERO, round_money
from apps.core.replica import replica_scope
from apps.pools.calendar import day_of, next_cycle_day, start_of
from apps.reports.usage.counters import Stats
from apps.reports.usage.totals import Selection, regroup, totals
from apps.tenants.models import Tenant

_DAY_SECONDS = 24 * 60 * 60


class Amount(NamedTuple):
    delivered: int = 0
    cost: Decimal = ZERO


@dataclass(frozen=True)
class Period:
    """Delivered messages and what was charged for them."""

    by_category: Mapping[str, Amount]

    @property
    def delivered(self) -> int:
        return sum(amount.delivered for amount in self.by_category.values())

    @property
    def cost(self) -> Decimal:
        return sum((amount.cost for amount in self.by_category.values()), ZERO)


class Spending(NamedTuple):
    today: Period
    month: Period
    projection: Amount


@replica_scope()
def spending_of(tenants: Sequence[Tenant], *, now: datetime) -> dict[UUID, Spending]:
    """Each tenant's spending, by days in its own time zone. One query."""
    earliest = (now.astimezone(UTC) - timedelta(days=1)).date().replace(day=1)
    found = totals(
        tenant_ids=[tenant.id for tenant in tenants],
        selection=Selection(since=earliest),
        by=["tenant_id", "day", "category"],
    )
    by_tenant: dict[UUID, dict[tuple[Any, ...], Stats]] = defaultdict(dict)
    for (tenant_id, day, category), figures in found.items():
        by_tenant[tenant_id][day, category] = figures
    return {each.id: _spending(by_tenant[each.id], each.time_zone, now) for each in tenants}


@replica_scope()
def breakdown(*, tenant_id: UUID, selection: Selection) -> dict[str, dict[Any, Stats]]:
    """The selected messages' figures by day, and by category and market, dearest first."""
    found = totals(tenant_ids=[tenant_id], selection=selection, by=["day", "category", "market"])
    days, categories, markets = (regroup(found, position=position) for position in range(3))
    return {
        "days": dict(sorted(days.items())),
        "categories": _costliest_first(categories),
        "markets": _costliest_first(markets),
    }


def _costliest_first(groups: Mapping[str, Stats]) -> dict[str, Stats]:
    used = [(name, figures) for name, figures in groups.items() if figures.messages]
    return dict(sorted(used, key=lambda pair: (-pair[1].charged, pair[0])))


def _spending(found: Mapping[tuple[Any, ...], Stats], zone: str, now: datetime) -> Spending:
    today = day_of(now, zone)
    first = today.replace(day=1)
    month = _period(found, since=first)
    start, end = start_of(first, zone), start_of(next_cycle_day(after=first, cycle_day=1), zone)
    # The first minutes of a month are too few to extrapolate from, so count at least one day.
    elapsed = max(int((now - start).total_seconds()), _DAY_SECONDS)
    scale = Decimal((end - start).total_seconds()) / elapsed
    projection = Amount(round(month.delivered * scale), round_money(month.cost * scale))
    return Spending(_period(found, since=today), month, projection)


def _period(found: Mapping[tuple[Any, ...], Stats], *, since: date) -> Period:
    within = {key: figures for key, figures in found.items() if key[0] >= since}
    categories = sorted(regroup(within, position=1).items())
    return Period(
        {name: Amount(each.delivered, each.charged) for name, each in categories if each.delivered}
    )


def roughly(estimate: Decimal) -> Decimal:
    """Round a projection for display: six places would be false precision."""
    return round(estimate, 2 if estimate >= 1 else 4)
