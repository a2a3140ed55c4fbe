"""The limiters while Redis is down: admit.lua's rules, with dispatchers taking turns."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from uuid import UUID

from apps.core import sql
from apps.core.locks import take_lock
from apps.messaging.limits import pairs, quotas, reach
from apps.messaging.limits.tickets import Limit, Rate, Ticket, Wait
from apps.messaging.models import Pace


def room(rates: Mapping[UUID, Rate], *, now: datetime) -> dict[UUID, int]:
    states = _paces(map(str, rates))
    return {id: rate.room(states.get(str(id), 0), now.timestamp()) for id, rate in rates.items()}


def knows_more() -> bool:
    """Whether anything was decided here that Redis has not heard of."""
    return Pace.objects.exists()


def was_used() -> bool:
    """`knows_more`, for the caller that will tell Redis. Says so once."""
    return sql.execute("DELETE FROM messaging_pace", prepare=True) > 0


def admit(tickets: Sequence[Ticket], *, now: datetime) -> list[Wait | None]:
    # Held to the commit, by when the caller has counted what was admitted.
    take_lock("limits")
    state = _State(tickets, now)
    verdicts = [state.decide(ticket) for ticket in tickets]
    sql.insert(
        [Pace(key=key, clear_at=clear_at) for key, clear_at in state.clear_at.items()],
        then="ON CONFLICT (key) DO UPDATE SET clear_at = excluded.clear_at",
    )
    return verdicts


class _State:
    def __init__(self, tickets: Sequence[Ticket], now: datetime) -> None:
        self.now = now
        keys = [key for ticket in tickets for key in (str(ticket.number_id), ticket.pair)]
        self.clear_at = pairs.debts(tickets, now=now) | _paces(keys)
        # Read again under the lock: another dispatcher may have counted since the caller looked.
        fresh = quotas.quotas_of({ticket.quota.tenant_id for ticket in tickets if ticket.quota})
        self.sent = Counter({id: quota.sent(now) for id, quota in fresh.items()})
        self.reached = {
            id: reach.people(portfolio_id=id, now=now)
            for id in {ticket.portfolio[0] for ticket in tickets if ticket.portfolio}
        }

    def decide(self, ticket: Ticket) -> Wait | None:
        now, quota = self.now.timestamp(), ticket.quota
        number_clear = max(now, self.clear_at.get(str(ticket.number_id), 0))
        if not ticket.rate.room(number_clear, now):
            return Wait(Limit.THROUGHPUT, self.now)
        if quota and quota.limit is not None and self.sent[quota.tenant_id] >= quota.limit:
            return Wait(Limit.QUOTA, quota.resets_at(self.now))
        people = self.reached[ticket.portfolio[0]] if ticket.portfolio else {}
        full = ticket.portfolio and len(people) >= ticket.portfolio[1]
        if full and ticket.person_key not in people:
            return Wait(Limit.MESSAGING_LIMIT, next(iter(people.values()), self.now) + reach.SPAN)
        pair, pair_clear = Rate.of_pair(), max(now, self.clear_at.get(ticket.pair, 0))
        if not pair.room(pair_clear, now):
            return Wait(Limit.PAIR_RATE, datetime.fromtimestamp(pair.next_at(pair_clear), UTC))

        self.clear_at[str(ticket.number_id)] = number_clear + ticket.rate.interval
        self.clear_at[ticket.pair] = pair_clear + pair.interval
        if quota:
            self.sent[quota.tenant_id] += 1
        people.setdefault(ticket.person_key, self.now)
        return None


def _paces(keys: Iterable[str]) -> dict[str, float]:
    return dict(Pace.objects.filter(key__in=set(keys)).values_list("key", "clear_at"))
