"""A task for a real worker, which keeps its thread until the process ends."""

import threading

from apps.core.workers import task


@task(queue="slow")
def idle():
    threading.Event().wait()
