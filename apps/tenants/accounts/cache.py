from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django_redis.cache import RedisCache
from django_redis.exceptions import ConnectionInterrupted

from apps.core.redis import RedisDown, use_redis

_memory = LocMemCache("allauth", {"OPTIONS": {"MAX_ENTRIES": 10_000}})


def _with_fallback(name: str) -> Callable[..., Any]:
    def operation(self: RedisCache, key: str, *args: Any, **kwargs: Any) -> Any:
        if not key.startswith("allauth"):
            return getattr(RedisCache, name)(self, key, *args, **kwargs)
        try:
            with use_redis():
                try:
                    return getattr(self.client, name)(key, *args, **kwargs)
                except ConnectionInterrupted as error:
                    raise error.__cause__ or error from None
        except RedisDown:
            return getattr(_memory, name)(key, *args, **kwargs)

    return operation


class Cache(RedisCache):
    """While Redis is down, allauth's throttles count in each process's memory.

    Without a cache that answers, allauth refuses every sign-in.
    """

    add, get, set, delete = map(_with_fallback, ["add", "get", "set", "delete"])
