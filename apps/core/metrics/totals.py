"""Counter and histogram totals across all processes and hosts.

Each process adds its counts since the last flush to one hash in Redis. Totals therefore outlive any
process, and a worker needs no metrics port. An emptied Redis is an ordinary counter reset.
"""

import atexit
import logging
import threading
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any

import orjson
from prometheus_client import Metric

from apps.core.metrics.registry import REGISTRY
from apps.core.redis import RedisDown, use_redis

logger = logging.getLogger(__name__)

FLUSH_SECONDS = 2
_KEY = "{metrics}"

# The samples that make up one series: a counter's one, or a histogram's buckets, sum and count.
Series = dict[bytes, float]

_flushed: dict[tuple[str, ...], Series] = {}
_lock = threading.Lock()


def start_flusher() -> None:
    threading.Thread(target=_flush_forever, name="metrics", daemon=True).start()
    atexit.register(flush)


def flush() -> None:
    """While Redis is down, the counts wait in memory."""
    with _lock, suppress(RedisDown):
        changed = {key: new for key, new in _own_series().items() if new != _flushed.get(key)}
        if not changed:
            return
        with use_redis() as client:
            pipeline = client.pipeline()
            for key, series in changed.items():
                for field, value in series.items():
                    pipeline.hincrbyfloat(_KEY, field, value - _flushed.get(key, {}).get(field, 0))
            pipeline.execute()
        _flushed.update(changed)


def read() -> list[Metric]:
    """Raises RedisDown: to report zeros instead would look like a reset."""
    flush()
    with use_redis() as client:
        stored: Any = client.hgetall(_KEY)
    families = {
        each.name: Metric(each.name, each.documentation, each.type) for each in REGISTRY.collect()
    }
    zeros = {field: 0 for series in _own_series().values() for field in series}
    samples: list[Any] = [
        (*orjson.loads(field), float(value)) for field, value in (zeros | stored).items()
    ]
    for family, name, labels, value in sorted(samples, key=_exposition_order):
        # Another release may have counted something that this one does not know.
        if family in families:
            families[family].add_sample(name, labels, value)
    return list(families.values())


def _flush_forever() -> None:
    while True:
        try:
            flush()
        except Exception:
            logger.exception("Metrics could not be flushed.")
        time.sleep(FLUSH_SECONDS)


def _own_series() -> dict[tuple[str, ...], Series]:
    found: dict[tuple[str, ...], Series] = defaultdict(dict)
    for family in REGISTRY.collect():
        for name, labels, value, *_ in family.samples:
            if not name.endswith("_created"):
                field = orjson.dumps([family.name, name, labels])
                found[family.name, *_identity(labels)][field] = value
    return found


def _identity(labels: dict[str, str]) -> list[str]:
    return [value for label, value in labels.items() if label != "le"]


def _exposition_order(sample: tuple[Any, ...]) -> tuple[Any, ...]:
    _, name, labels, _ = sample
    return _identity(labels), name, float(labels.get("le", 0))
