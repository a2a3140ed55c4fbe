"""The platform's own figures, by UTC month. They need the system scope."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal

from django.db.models import F, Q, QuerySet, Sum

from apps.core.money import ZERO
from apps.core.partitions import month_start
from apps.core.replica import replica_scope
from apps.ledger.models import Account, Entry, Kind
from apps.ledger.selectors import booked_between
from apps.pools.models import Pool
from apps.pools.selectors import pools_running_low
from apps.reports.usage.counters import Stats
from apps.reports.usage.totals import revenue_by_day


@dataclass(frozen=True)
class Month:
    first_day: date
    delivered: int
    # What tenants paid, net of refunds and shortfalls.
    messages: Decimal
    services: Decimal
    meta_cost: Decimal
    shortfall: Decimal

    @property
    def revenue(self) -> Decimal:
        return self.messages + self.services

    @property
    def margin(self) -> Decimal:
        return self.revenue - self.meta_cost


@replica_scope()
def recent_months(*, now: datetime, count: int) -> list[Month]:
    """This month first."""
    starts = [month_start(now.astimezone(UTC), months_later=-back) for back in range(count)]
    days = revenue_by_day(since=starts[-1].date())
    months = []
    for start in starts:
        first_day = start.date()
        total = Stats.total(each for day, each in days.items() if day.replace(day=1) == first_day)
        booked = booked_between(start, month_start(start, months_later=1))
        # A refund that lapsed gave the tenant nothing back.
        effective = booked.filter(~Q(kind=Kind.CHARGE), ~Q(destination=Account.PLANS))
        services = _inflow(effective, Account.SERVICES)
        shortfall = ZERO - _inflow(booked, Account.SHORTFALL)
        months.append(
            Month(first_day, total.delivered, total.charged, services, total.meta_cost, shortfall)
        )
    return months


def postpaid_exposure() -> dict[str, Decimal]:
    """What tenants owe, and what their limits would let them owe."""
    return Pool.objects.aggregate(
        owed=Sum("postpaid_used", default=ZERO), limits=Sum("postpaid_limit", default=ZERO)
    )


def lowest_first() -> QuerySet[Pool]:
    return pools_running_low().order_by(F("allowance") + F("top_up") - F("postpaid_used"), "pk")


def _inflow(entries: QuerySet[Entry], account: Account) -> Decimal:
    arriving, leaving = Q(destination=account), Q(source=account)
    return entries.filter(arriving | leaving).aggregate(
        net=Sum("amount", filter=arriving, default=ZERO)
        - Sum("amount", filter=leaving, default=ZERO)
    )["net"]
