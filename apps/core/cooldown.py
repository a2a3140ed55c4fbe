import time


class Cooldown:
    """A short period after a server has failed, during which this process does not try it."""

    def __init__(self, *, seconds: float) -> None:
        self._seconds = seconds
        self._started_at: float | None = None

    @property
    def is_running(self) -> bool:
        started_at = self._started_at
        return started_at is not None and time.monotonic() - started_at < self._seconds

    def start(self) -> None:
        self._started_at = time.monotonic()

    def end(self) -> None:
        self._started_at = None
