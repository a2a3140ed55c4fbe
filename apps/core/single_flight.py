import threading
from collections.abc import Callable


class SingleFlight:
    """Runs a long job in one thread at a time, so that it cannot occupy all of a worker's.

    A call made while the job runs returns at once, and the job runs again when it has ended.
    """

    def __init__(self) -> None:
        self.wanted = threading.Event()
        self._running = threading.Lock()

    def run(self, job: Callable[[], int | None]) -> int:
        """Returns the sum of what the job returned in this thread."""
        total = 0
        self.wanted.set()
        while self.wanted.is_set() and self._running.acquire(blocking=False):
            try:
                self.wanted.clear()
                total += job() or 0
            finally:
                self._running.release()
        return total
