"""The limiters in Redis. Whatever Redis has lost is filled in from PostgreSQL as it is needed."""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import orjson
from redis import Redis

from apps.messaging.limits import pairs, recipients
from apps.messaging.limits.requests import Limit, LimitRequest, RateLimit, RetryAfter
from apps.messaging.models import Quota

_ACQUIRE = Path(__file__).with_name("acquire.lua").read_text()
_RECORD_SENDS = Path(__file__).with_name("record_sends.lua").read_text()
# All keys share a Redis Cluster hash tag, since one script uses them together.
_PREFIX = "{limits}:"
_LOADED = _PREFIX + "loaded"


def capacity(client: Redis, rates: Mapping[UUID, RateLimit], *, now: datetime) -> dict[UUID, int]:
    states: Any = client.mget([f"{_PREFIX}number:{id}" for id in rates])
    return {
        id: rate.capacity(float(state or 0), now.timestamp())
        for (id, rate), state in zip(rates.items(), states, strict=True)
    }


def record_sends(
    client: Redis, counts: Mapping[tuple[UUID, RateLimit], int], *, now: datetime
) -> float:
    keys = [f"{_PREFIX}{clock}:{id}" for id, _ in counts for clock in ("departed", "number")]
    job = {"now": now.timestamp(), "numbers": [[n, *rate] for (_, rate), n in counts.items()]}
    return float(client.register_script(_RECORD_SENDS)(keys, [orjson.dumps(job)]))


def count_recipients(client: Redis, portfolio_id: UUID, *, now: datetime) -> int:
    _load(client, [portfolio_id], now=now)
    since = (now - recipients.SPAN).timestamp()
    return int(client.zcount(f"{_PREFIX}reach:{portfolio_id}", f"({since:.6f}", "+inf"))


def invalidate(client: Redis) -> None:
    client.delete(_LOADED)


def acquire(
    client: Redis, requests: Sequence[LimitRequest], *, now: datetime
) -> list[RetryAfter | None]:
    decisions = None
    while decisions is None:
        since = _load(client, {each.portfolio[0] for each in requests if each.portfolio}, now=now)
        keys, job = _job(requests, since=since, now=now)
        decisions = client.register_script(_ACQUIRE)(keys, [orjson.dumps(job)])
    return [
        RetryAfter(Limit(each[0].decode()), datetime.fromtimestamp(float(each[1]), UTC))
        if each
        else None
        for each in decisions
    ]


def _load(client: Redis, portfolio_ids: Collection[UUID], *, now: datetime) -> str:
    """Load these portfolios if needed. Returns the time since which Redis has had its state."""
    pipeline = client.pipeline()
    pipeline.hsetnx(_LOADED, "since", str(now.timestamp()))
    pipeline.hmget(_LOADED, ["since", *map(str, portfolio_ids)])
    since, *loaded = pipeline.execute()[1]
    for id, is_loaded in zip(portfolio_ids, loaded, strict=True):
        if is_loaded != since:
            people = recipients.people(portfolio_id=id, now=now)
            if people:
                scores = {key.hex: at.timestamp() for key, at in people.items()}
                pipeline.zadd(f"{_PREFIX}reach:{id}", scores, gt=True)
                pipeline.expire(f"{_PREFIX}reach:{id}", recipients.SPAN)
            pipeline.hset(_LOADED, str(id), since)
            pipeline.execute()
    return since.decode()


def _job(requests: Sequence[LimitRequest], *, since: str, now: datetime) -> tuple[list[str], Any]:
    keys = {_LOADED: 1}

    def key(name: str) -> int:
        return keys.setdefault(_PREFIX + name, len(keys) + 1)

    def quota_terms(quota: Quota | None) -> Any:
        if quota is None or quota.limit is None:
            return False
        start, end = quota.window_start(now).timestamp(), quota.resets_at(now).timestamp()
        name = f"quota:{quota.tenant_id}:{start:.0f}:{end:.0f}"
        return [key(name), quota.limit, quota.sent(now), end]

    pair = RateLimit.of_pair()
    recently_reset = now.timestamp() - float(since) < pair.interval * pair.burst
    pair_states = pairs.load_states(requests, now=now) if recently_reset else {}
    numbers = {each.number_id: each.rate for each in requests}
    number_terms = {id: [key(f"number:{id}"), *rate] for id, rate in numbers.items()}
    quotas = {each: quota_terms(each) for each in {request.quota for request in requests}}
    portfolios = {
        each: each and [key(f"reach:{each[0]}"), key(f"waiters:{each[0]}"), each[1]]
        for each in {request.portfolio for request in requests}
    }
    job = {
        "now": now.timestamp(),
        "since": since,
        "pair": [*pair],
        "reach_seconds": int(recipients.SPAN.total_seconds()),
        "requests": [
            [
                number_terms[request.number_id],
                quotas[request.quota],
                portfolios[request.portfolio] or False,
                key(f"pair:{request.pair}"),
                pair_states.get(request.pair, 0),
                request.person_key.hex,
            ]
            for request in requests
        ],
    }
    return list(keys), job
