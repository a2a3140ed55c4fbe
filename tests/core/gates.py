"""A task for real workers, which ends when the test says so."""

import time
from pathlib import Path

from apps.core.workers import task


@task(queue="slow")
def wait_at(gate):
    Path(gate).with_suffix(".reached").touch()
    while not Path(gate).exists():
        time.sleep(0.02)
