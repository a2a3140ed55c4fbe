"""Reading a pool, falling back to the last cached copy if the query times out."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import orjson
from django.conf import settings
from django.core import serializers

from apps.core.redis import RedisDown, use_redis
from apps.core.timeouts import TimedOut, time_limit
from apps.pools import metrics
from apps.pools.selectors import get_pool

_KEPT = timedelta(days=30)


def pool_context(*, tenant_id: UUID, now: datetime) -> dict[str, Any]:
    """`pool`, and `pool_known_at` if reading it timed out. With nothing known, `pool` is None."""
    key = f"last-pool:{{{tenant_id}}}"
    try:
        with time_limit(seconds=settings.BALANCE_TIMEOUT_SECONDS):
            pool = get_pool(tenant_id=tenant_id, now=now)
    except TimedOut:
        metrics.BALANCE_READS.labels("timeout").inc()
        return _recall(key)
    metrics.BALANCE_READS.labels("ok").inc()
    with suppress(RedisDown), use_redis() as client:
        client.set(key, orjson.dumps([now, serializers.serialize("json", [pool])]), ex=_KEPT)
    return {"pool": pool}


def _recall(key: str) -> dict[str, Any]:
    stored: Any = None
    with suppress(RedisDown), use_redis() as client:
        stored = client.get(key)
    if stored is None:
        return {"pool": None}
    known_at, text = orjson.loads(stored)
    [known] = serializers.deserialize("json", text, ignorenonexistent=True)
    return {"pool": known.object, "pool_known_at": datetime.fromisoformat(known_at)}
