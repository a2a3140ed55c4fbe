from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django_redis.cache import RedisCache
from django_redis.exceptions import ConnectionInterrupted

from apps.core.redis import RedisDown, use_redis

_memory = LocMemCache("fallback", {"OPTIONS": {"MAX_ENTRIES": 10_000}})


def _with_fallback(name: str) -> Callable[..., Any]:
    def operation(self: RedisCache, *args: Any, **kwargs: Any) -> Any:
        try:
            with use_redis():
                try:
                    return getattr(self.client, name)(*args, **kwargs)
                except ConnectionInterrupted as error:
                    raise error.__cause__ or error from None
        except RedisDown:
            return getattr(_memory, name)(*args, **kwargs)

    return operation


class Cache(RedisCache):
    """Django's cache. While Redis is down, it falls back to process memory without waiting.

    Just ignoring Redis errors is not enough: allauth would then refuse every sign-in.
    """

    add, get, set, delete = map(_with_fallback, ["add", "get", "set", "delete"])
