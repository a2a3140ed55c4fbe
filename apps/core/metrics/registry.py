import collections
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily

Reader = Callable[[datetime], Iterable[GaugeMetricFamily]]

REGISTRY = CollectorRegistry()
READERS: list[Reader] = []


def counter(name: str, meaning: str, *labels: str, known: Iterable[str] = ()) -> Counter:
    """`known` values of a single label start at zero, or alerts would miss a first increment."""
    metric = Counter(f"franker_{name}", meaning, labels, registry=REGISTRY)
    for value in known:
        metric.labels(value)
    return metric


def histogram(name: str, meaning: str, *, buckets: Sequence[float]) -> Histogram:
    return Histogram(f"franker_{name}", meaning, buckets=buckets, registry=REGISTRY)


def count_on_commit(metric: Counter, labels: Iterable[tuple[str, ...]]) -> None:
    """On commit, increment the counter once for each tuple of label values."""

    def count() -> None:
        for values, amount in amounts.items():
            metric.labels(*values).inc(amount)

    if amounts := collections.Counter(labels):
        transaction.on_commit(count)


def read_on_scrape(reader: Reader) -> Reader:
    """Register a function that is given the time and yields gauges. It runs in the system scope."""
    READERS.append(reader)
    return reader


def gauge(
    name: str, meaning: str, value: float | Mapping[Any, float], *, by: str = ""
) -> GaugeMetricFamily:
    """One value or, with `by`, one for each value of that label."""
    if not isinstance(value, Mapping):
        return GaugeMetricFamily(f"franker_{name}", meaning, value=value)
    family = GaugeMetricFamily(f"franker_{name}", meaning, labels=[by])
    for label, amount in value.items():
        family.add_metric([str(label)], amount)
    return family
