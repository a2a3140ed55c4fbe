"""Counting requests in fixed windows of time, across all processes."""

import time
from typing import Any

from apps.core.redis import RedisDown, use_redis


def seconds_to_wait(name: str, *, limit: int, window_seconds: int) -> int:
    """Count a request. Returns zero if it is within the limit, or while Redis is down."""
    window, elapsed = divmod(int(time.time()), window_seconds)
    counter = f"rate:{{{name}}}:{window}"
    try:
        with use_redis() as client:
            count: Any = client.incr(counter)
            if count == 1:
                # A little longer, for hosts whose clocks differ.
                client.expire(counter, window_seconds + 5)
    except RedisDown:
        return 0
    return window_seconds - elapsed if count > limit else 0
