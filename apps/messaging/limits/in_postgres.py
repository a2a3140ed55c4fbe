"""The fallback limiter while Redis is down: acquire.lua's rules, under a global lock."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from uuid import UUID

from apps.core import sql
from apps.core.locks import take_lock
from apps.messaging.limits import pairs, quotas, recipients
from apps.messaging.limits.requests import Limit, LimitRequest, RateLimit, RetryAfter
from apps.messaging.models import RateLimitState


def capacity(rates: Mapping[UUID, RateLimit], *, now: datetime) -> dict[UUID, int]:
    states = _rate_limit_states(map(str, rates))
    return {
        id: rate.capacity(states.get(str(id), 0), now.timestamp()) for id, rate in rates.items()
    }


def has_newer_state() -> bool:
    """Whether this fallback has made decisions that Redis does not reflect."""
    return RateLimitState.objects.exists()


def was_used() -> bool:
    """Like `has_newer_state`, but clears the state. The caller must then make Redis reload."""
    return sql.execute("DELETE FROM messaging_pace", prepare=True) > 0


def acquire(requests: Sequence[LimitRequest], *, now: datetime) -> list[RetryAfter | None]:
    # The lock is held until the commit, so it also covers the caller's counting of the sends.
    take_lock("limits")
    state = _State(requests, now)
    decisions = [state.decide(request) for request in requests]
    sql.insert(
        [RateLimitState(key=key, clear_at=clear_at) for key, clear_at in state.clear_at.items()],
        then="ON CONFLICT (key) DO UPDATE SET clear_at = excluded.clear_at",
    )
    return decisions


class _State:
    def __init__(self, requests: Sequence[LimitRequest], now: datetime) -> None:
        self.now = now
        keys = [key for request in requests for key in (str(request.number_id), request.pair)]
        self.clear_at = pairs.load_states(requests, now=now) | _rate_limit_states(keys)
        # Read again under the lock: another dispatcher may have counted since the caller looked.
        fresh = quotas.lock_free_quotas(
            {request.quota.tenant_id for request in requests if request.quota}
        )
        self.sent = Counter({id: quota.sent(now) for id, quota in fresh.items()})
        self.reached = {
            id: recipients.people(portfolio_id=id, now=now)
            for id in {request.portfolio[0] for request in requests if request.portfolio}
        }

    def decide(self, request: LimitRequest) -> RetryAfter | None:
        now, quota = self.now.timestamp(), request.quota
        number_clear = max(now, self.clear_at.get(str(request.number_id), 0))
        if not request.rate.capacity(number_clear, now):
            return RetryAfter(Limit.THROUGHPUT, self.now)
        if quota and quota.limit is not None and self.sent[quota.tenant_id] >= quota.limit:
            return RetryAfter(Limit.QUOTA, quota.resets_at(self.now))
        people = self.reached[request.portfolio[0]] if request.portfolio else {}
        full = request.portfolio and len(people) >= request.portfolio[1]
        if full and request.person_key not in people:
            return RetryAfter(
                Limit.MESSAGING_LIMIT, next(iter(people.values()), self.now) + recipients.SPAN
            )
        pair, pair_clear = RateLimit.of_pair(), max(now, self.clear_at.get(request.pair, 0))
        if not pair.capacity(pair_clear, now):
            return RetryAfter(
                Limit.PAIR_RATE, datetime.fromtimestamp(pair.next_at(pair_clear), UTC)
            )

        self.clear_at[str(request.number_id)] = number_clear + request.rate.interval
        self.clear_at[request.pair] = pair_clear + pair.interval
        if quota:
            self.sent[quota.tenant_id] += 1
        people.setdefault(request.person_key, self.now)
        return None


def _rate_limit_states(keys: Iterable[str]) -> dict[str, float]:
    return dict(RateLimitState.objects.filter(key__in=set(keys)).values_list("key", "clear_at"))
