"""One gauge for every background stage: how long its oldest due work has waited."""

from collections.abc import Callable, Iterator
from datetime import datetime

from django.utils.module_loading import autodiscover_modules
from prometheus_client.core import GaugeMetricFamily

from apps.core.metrics.registry import gauge, read_on_scrape

DueSince = Callable[[datetime], datetime | None]

_stages: dict[str, DueSince] = {}


def stage_lag(name: str) -> Callable[[DueSince], DueSince]:
    """Register a function that returns since when the stage's oldest work is due, or None."""

    def register(due_since: DueSince) -> DueSince:
        _stages[name] = due_since
        return due_since

    return register


@read_on_scrape
def read_stages(now: datetime) -> Iterator[GaugeMetricFamily]:
    # A job queue registers when its module is imported, which a web process may not have done.
    autodiscover_modules("tasks")
    lags = {
        name: max(0, (now - (read(now) or now)).total_seconds()) for name, read in _stages.items()
    }
    yield gauge(
        "stage_lag_seconds", "How long a stage's oldest due work has waited.", lags, by="stage"
    )
