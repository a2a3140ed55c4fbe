import threading
from collections.abc import Callable


class Solo:
    """Keeps a long job to one of a worker's threads, so that it cannot take them all.

    A call made while the job runs returns at once, and the job runs again when it has ended.
    """

    def __init__(self) -> None:
        self.wanted = threading.Event()
        self._running = threading.Lock()

    def run(self, job: Callable[[], object]) -> None:
        self.wanted.set()
        while self.wanted.is_set() and self._running.acquire(blocking=False):
            try:
                self.wanted.clear()
                job()
            finally:
                self._running.release()
