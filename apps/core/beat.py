from typing import Any

from django_celery_beat.models import PeriodicTask
from django_celery_beat.schedulers import DatabaseScheduler

from apps.core.workers import HEARTBEATS, SCHEDULE


class Scheduler(DatabaseScheduler):
    """Installs the schedules that tasks declare, and removes those of tasks that are gone."""

    def setup_schedule(self) -> None:
        self.app.loader.import_default_modules()
        PeriodicTask.objects.filter(name__startswith="apps.").exclude(name__in=SCHEDULE).delete()
        self.update_from_dict({name: dict(entry) for name, entry in SCHEDULE.items()})

    def tick(self, *args: Any, **kwargs: Any) -> float:
        HEARTBEATS.inc()
        return super().tick(*args, **kwargs)
