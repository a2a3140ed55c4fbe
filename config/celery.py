import os
from typing import Any

from celery import Celery, signals

from config.startup import start_process

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

app = Celery("franker")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """Celery replaces the logging set-up unless this signal has a receiver."""


@signals.worker_init.connect
@signals.beat_init.connect
def start(**_: Any) -> None:
    start_process()
