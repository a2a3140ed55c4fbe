"""Counting in fixed windows of time, across all processes."""

import time
from typing import Any

from apps.core.redis import RedisDown, use_redis


def seconds_to_wait(name: str, *, limit: int, window_seconds: int, count: int = 1) -> int:
    """Count a request. Returns zero if it is within the limit, or while Redis is down."""
    over = add_to_count(name, count, window_seconds=window_seconds) > limit
    return window_seconds - int(time.time()) % window_seconds if over else 0


def add_to_count(name: str, count: int, *, window_seconds: int) -> int:
    """Returns the current window's new total, or zero while Redis is down."""
    counter = f"rate:{{{name}}}:{int(time.time()) // window_seconds}"
    try:
        with use_redis() as client:
            total: Any = client.incrby(counter, count)
            if total == count:
                # A little longer, for hosts whose clocks differ.
                client.expire(counter, window_seconds + 5)
    except RedisDown:
        return 0
    return total
