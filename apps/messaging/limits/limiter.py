"""Checks messages against every limit, and counts those that are allowed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from uuid import UUID

from apps.core.redis import RedisDown, use_redis
from apps.messaging.limits import in_postgres, in_redis, quotas, recipients
from apps.messaging.limits.requests import LimitRequest, RateLimit, RetryAfter


def capacity(rates: Mapping[UUID, RateLimit], *, now: datetime) -> dict[UUID, int]:
    """How many messages each number could send now. Advice only: `acquire` decides."""
    try:
        with use_redis() as client:
            return in_redis.capacity(client, rates, now=now)
    except RedisDown:
        return in_postgres.capacity(rates, now=now)


def record_sends(rates: Iterable[tuple[UUID, RateLimit]], *, now: datetime) -> float:
    """Takes (number id, rate) for each allowed message. Returns the seconds to wait before sending.

    Capacity refills during a slow claim, which could put more sends in one second than the
    throughput allows. So the messages are counted again from now, and wait if another worker has
    used that capacity.
    """
    if counts := Counter(rates):
        with suppress(RedisDown), use_redis() as client:
            return in_redis.record_sends(client, counts, now=now)
    return 0


def count_recipients(*, portfolio_id: UUID, now: datetime) -> int:
    """How many people count towards a portfolio's limit. Prefers Redis: PostgreSQL must scan."""
    if not in_postgres.has_newer_state():
        with suppress(RedisDown), use_redis() as client:
            return in_redis.count_recipients(client, portfolio_id, now=now)
    return recipients.count(portfolio_id=portfolio_id, now=now)


def acquire(requests: Sequence[LimitRequest], *, now: datetime) -> list[RetryAfter | None]:
    """For each request, a RetryAfter, or None if it is allowed. Allowed ones count as sent."""
    if not requests:
        return []
    try:
        with use_redis() as client:
            client.ping()
            if in_postgres.was_used():
                in_redis.invalidate(client)
            decisions = in_redis.acquire(client, requests, now=now)
    except RedisDown:
        decisions = in_postgres.acquire(requests, now=now)
    allowed = [request for request, wait in zip(requests, decisions, strict=True) if wait is None]
    quotas.count_sent(Counter(request.quota for request in allowed if request.quota), now=now)
    recipients.record(
        [(each.portfolio[0], each.person_key) for each in allowed if each.portfolio], now=now
    )
    return decisions
