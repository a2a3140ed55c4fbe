import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db import Error
from prometheus_client import Metric, generate_latest

from apps.core.metrics import totals
from apps.core.metrics.registry import READERS, gauge
from apps.core.redis import RedisDown
from apps.core.scope import system_scope
from apps.core.timeouts import TimedOut, time_limit

logger = logging.getLogger(__name__)

_QUERY_SECONDS = 2


def scrape(*, now: datetime) -> bytes:
    """Prometheus's text format. What cannot be read is left out, and a gauge says so."""
    return generate_latest(_Scrape(now))


@dataclass(frozen=True)
class _Scrape:
    now: datetime

    def collect(self) -> Iterator[Metric]:
        up = {"postgresql": True, "redis": True}
        try:
            yield from totals.read()
        except RedisDown:
            up["redis"] = False
        try:
            yield from self._read_gauges()
        except Error:
            up["postgresql"] = False
        yield gauge("server_up", "Whether the server answered this scrape.", up, by="server")

    @system_scope()
    def _read_gauges(self) -> list[Metric]:
        gauges: list[Metric] = []
        for reader in READERS:
            try:
                with time_limit(seconds=_QUERY_SECONDS):
                    gauges += reader(self.now)
            except TimedOut:
                logger.warning("The gauges of %s took too long to read.", reader.__name__)
        return gauges
