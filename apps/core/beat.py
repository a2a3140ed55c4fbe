import logging
import signal
import sys
from typing import Any

from django.db import Error
from django_celery_beat.models import PeriodicTask
from django_celery_beat.schedulers import DatabaseScheduler

from apps.core.scope import scope_per_query
from apps.core.workers import HEARTBEATS, SCHEDULE

logger = logging.getLogger(__name__)

_RETRY_SECONDS = 1


class Scheduler(DatabaseScheduler):
    """Installs the schedules that tasks declare, and removes those of tasks that are gone."""

    def __init__(self, *args: Any, lazy: bool = False, **kwargs: Any) -> None:
        if not lazy:
            # Celery's own handler saves the schedule, and so waits for ever for the connection if
            # the signal arrived during a query. Beat saves the schedule on exit anyway.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: sys.exit())
        with scope_per_query(None):
            super().__init__(*args, lazy=lazy, **kwargs)

    @scope_per_query(None)
    def sync(self) -> None:
        super().sync()

    @scope_per_query(None)
    def setup_schedule(self) -> None:
        self.app.loader.import_default_modules()
        PeriodicTask.objects.filter(name__startswith="apps.").exclude(name__in=SCHEDULE).delete()
        self.update_from_dict({name: dict(entry) for name, entry in SCHEDULE.items()})

    @scope_per_query(None)
    def tick(self, *args: Any, **kwargs: Any) -> float:
        HEARTBEATS.inc()
        try:
            return super().tick(*args, **kwargs)
        except Error as error:
            # The schedule is reread every five minutes, and an uncaught error would end beat.
            logger.warning("The schedule could not be read: %s", error)
            return _RETRY_SECONDS
