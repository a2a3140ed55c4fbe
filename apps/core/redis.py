"""Redis, which holds only what can be rebuilt. Every caller must cope without it."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis
from django_redis import get_redis_connection

logger = logging.getLogger(__name__)

_OUTAGES = (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError, redis.OutOfMemoryError)
# A server with a full disk, or too few replicas, refuses writes with an error of no special class.
_REFUSALS = ("MISCONF", "NOREPLICAS")
_REST_SECONDS = 2
_failed_at = float("-inf")


class RedisDown(Exception):
    pass


@contextmanager
def use_redis() -> Iterator[redis.Redis]:
    """Raises RedisDown on a failure, and at once for a short while after, so nobody hangs."""
    global _failed_at
    if 0 <= time.monotonic() - _failed_at < _REST_SECONDS:
        raise RedisDown
    try:
        yield get_redis_connection()
    except redis.RedisError as error:
        if not (isinstance(error, _OUTAGES) or any(word in str(error) for word in _REFUSALS)):
            raise
        _failed_at = time.monotonic()
        logger.warning("Redis is unavailable: %s", error)
        raise RedisDown from error


def is_up() -> bool:
    with suppress(RedisDown), use_redis() as client:
        return bool(client.ping())
    return False
