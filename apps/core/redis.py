"""Redis, which holds only what can be rebuilt. Every caller must cope without it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis
from django_redis import get_redis_connection

from apps.core.cooldown import Cooldown

logger = logging.getLogger(__name__)

_OUTAGES = (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError, redis.OutOfMemoryError)
# A server with a full disk, or too few replicas, refuses writes with an error of no special class.
_REFUSALS = ("MISCONF", "NOREPLICAS")

cooldown = Cooldown(seconds=2)


class RedisDown(Exception):
    pass


@contextmanager
def use_redis() -> Iterator[redis.Redis]:
    """Raises RedisDown on an outage, and immediately during the cooldown that follows."""
    if cooldown.is_running:
        raise RedisDown
    try:
        yield get_redis_connection()
    except redis.RedisError as error:
        if not (isinstance(error, _OUTAGES) or any(word in str(error) for word in _REFUSALS)):
            raise
        cooldown.start()
        logger.warning("Redis is unavailable: %s", error)
        raise RedisDown from error


def is_up() -> bool:
    with suppress(RedisDown), use_redis() as client:
        return bool(client.ping())
    return False
