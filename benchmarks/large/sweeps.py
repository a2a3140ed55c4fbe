"""What it costs to find that there is nothing to do."""

import time
from collections.abc import Callable
from datetime import timedelta
from statistics import median

from django.test import override_settings

from apps.core.workers import SCHEDULE
from benchmarks.bench import Bench, say
from config.celery import app as celery

ROUNDS = 25


# A drain listens for a moment before it ends, which would hide the work that it did.
@override_settings(WAKE_QUIET_SECONDS=0)
def time_sweeps(bench: Bench) -> float:
    """The milliseconds for one run of each task that beat starts every minute or more often."""
    celery.loader.import_default_modules()
    names = [
        name
        for name, entry in SCHEDULE.items()
        if isinstance(every := entry["schedule"], timedelta) and every <= timedelta(minutes=1)
    ]
    # Dead rows of earlier work are not the idle tenants' doing, and autovacuum soon clears them.
    bench.database.execute("VACUUM ANALYZE messaging_queueentry, webhooks_notification")
    rounds = [{name: _milliseconds(celery.tasks[name]) for name in names} for _ in range(ROUNDS)]
    taken = {name: median(each[name] for each in rounds) for name in names}
    say("  Sweeps, ms: " + ", ".join(f"{k.rpartition('.')[2]} {v:.1f}" for k, v in taken.items()))
    return sum(taken.values())


def _milliseconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - started)
