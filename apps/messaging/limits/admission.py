"""Asking every limit whether messages may leave, and counting those that do."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from uuid import UUID

from apps.core.redis import RedisDown, use_redis
from apps.messaging.limits import in_postgres, in_redis, quotas, reach
from apps.messaging.limits.tickets import Rate, Ticket, Wait


def room(rates: Mapping[UUID, Rate], *, now: datetime) -> dict[UUID, int]:
    """How many messages each number could send now. Advice only: `admit` decides."""
    try:
        with use_redis() as client:
            return in_redis.room(client, rates, now=now)
    except RedisDown:
        return in_postgres.room(rates, now=now)


def note_departures(departures: Iterable[tuple[UUID, Rate]], *, now: datetime) -> float:
    """Takes a number's id and rate for each admitted message. Returns the seconds they must wait.

    If their claim was slow, the room that came free meanwhile would put more into their second
    than the throughput allows. So they count from now, and wait if another worker used that room.
    """
    if counts := Counter(departures):
        with suppress(RedisDown), use_redis() as client:
            return in_redis.depart(client, counts, now=now)
    return 0


def count_reached(*, portfolio_id: UUID, now: datetime) -> int:
    """How many people count towards a portfolio's limit. PostgreSQL has to read each of them."""
    if not in_postgres.knows_more():
        with suppress(RedisDown), use_redis() as client:
            return in_redis.count_reached(client, portfolio_id, now=now)
    return reach.count(portfolio_id=portfolio_id, now=now)


def admit(tickets: Sequence[Ticket], *, now: datetime) -> list[Wait | None]:
    """For each ticket, what it must wait for. Those that need not wait are counted as sent."""
    if not tickets:
        return []
    try:
        with use_redis() as client:
            client.ping()
            if in_postgres.was_used():
                in_redis.forget_what_is_loaded(client)
            verdicts = in_redis.admit(client, tickets, now=now)
    except RedisDown:
        verdicts = in_postgres.admit(tickets, now=now)
    leaving = [ticket for ticket, wait in zip(tickets, verdicts, strict=True) if wait is None]
    quotas.count_sent(Counter(ticket.quota for ticket in leaving if ticket.quota), now=now)
    reach.record(
        [(each.portfolio[0], each.person_key) for each in leaving if each.portfolio], now=now
    )
    return verdicts
