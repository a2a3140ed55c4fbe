"""A task for real workers, which ends when the test says so or the worker stops."""

import time
from pathlib import Path

from apps.core.workers import stopping, task


@task(queue="slow")
def wait_at(gate):
    Path(gate).with_suffix(".reached").touch()
    while not (Path(gate).exists() or stopping.is_set()):
        time.sleep(0.02)
