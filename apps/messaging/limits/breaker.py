"""A circuit breaker per number, shared through Redis. While Redis is down, all are closed."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import datetime
from enum import IntEnum
from typing import Any
from uuid import UUID

from django.conf import settings

from apps.core.redis import RedisDown, use_redis

# Granting a trial reopens the breaker, so that only one caller gets the trial.
_CHECK = """
local now, states = tonumber(ARGV[1]), {}
for position, key in ipairs(KEYS) do
  local open_until = tonumber(redis.call('HGET', key, 'open_until'))
  states[position] = not open_until and 0 or now < open_until and 2 or 1
  if states[position] == 1 then redis.call('HSET', key, 'open_until', now + ARGV[2]) end
end
return states
"""

# Calls and failures are counted in ten slots that together span the window.
_RECORD = """
local now, window, least, open_seconds = tonumber(ARGV[1]), ARGV[2], tonumber(ARGV[3]), ARGV[4]
local slot, opened = math.floor(now / window * 10), {}
for position, key in ipairs(KEYS) do
  if redis.call('HEXISTS', key, 'open_until') == 0 then
    redis.call('HINCRBY', key, 'calls:' .. slot, ARGV[3 + 2 * position])
    redis.call('HINCRBY', key, 'failures:' .. slot, ARGV[4 + 2 * position])
    local sums, fields = {calls = 0, failures = 0}, redis.call('HGETALL', key)
    for index = 1, #fields, 2 do
      local name, of_slot = string.match(fields[index], '(%a+):(%d+)')
      if tonumber(of_slot) > slot - 10 then
        sums[name] = sums[name] + fields[index + 1]
      else
        redis.call('HDEL', key, fields[index])
      end
    end
    if sums.calls >= least and sums.failures * 2 > sums.calls then
      redis.call('DEL', key)
      redis.call('HSET', key, 'open_until', now + open_seconds)
      table.insert(opened, position)
    else
      redis.call('EXPIRE', key, math.ceil(window))
    end
  end
end
return opened
"""


class State(IntEnum):
    CLOSED = 0
    TRIAL = 1
    OPEN = 2


def pass_through(number_ids: Collection[UUID], *, now: datetime) -> dict[UUID, State]:
    """A number in state TRIAL may send one message, whose success closes its breaker."""
    with suppress(RedisDown), use_redis() as client:
        arguments = [now.timestamp(), settings.BREAKER_OPEN_SECONDS]
        states = client.register_script(_CHECK)(_keys(number_ids), arguments)
        return {id: State(state) for id, state in zip(number_ids, states, strict=True)}
    return dict.fromkeys(number_ids, State.CLOSED)


def record(calls: Mapping[UUID, int], failures: Mapping[UUID, int], *, now: datetime) -> list[UUID]:
    """Count calls to Meta per number. Returns the numbers whose breakers this opened."""
    arguments = [
        now.timestamp(),
        settings.BREAKER_WINDOW_SECONDS,
        settings.BREAKER_MIN_CALLS,
        settings.BREAKER_OPEN_SECONDS,
        *(count for id in calls for count in (calls[id], failures.get(id, 0))),
    ]
    with suppress(RedisDown), use_redis() as client:
        ids = list(calls)
        return [ids[place - 1] for place in client.register_script(_RECORD)(_keys(ids), arguments)]
    return []


def close(number_ids: Collection[UUID]) -> None:
    if number_ids:
        with suppress(RedisDown), use_redis() as client:
            client.delete(*_keys(number_ids))


def find_open(number_ids: Collection[UUID]) -> set[UUID]:
    with suppress(RedisDown), use_redis() as client:
        pipeline = client.pipeline(transaction=False)
        for key in _keys(number_ids):
            pipeline.hexists(key, "open_until")
        found: Any = pipeline.execute()
        return {id for id, is_open in zip(number_ids, found, strict=True) if is_open}
    return set()


def _keys(number_ids: Collection[UUID]) -> list[str]:
    return [f"{{breaker}}:{id}" for id in number_ids]
