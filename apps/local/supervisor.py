"""Keeps processes running, and stops them in order."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, Self

from apps.local.errors import StartupError
from apps.local.processes import Child

FIRST_DELAY_SECONDS = 0.25
LONGEST_DELAY_SECONDS = 15.0
# A process that lasted this long was not in a crash loop, so its delay starts over.
STEADY_SECONDS = 10.0


class Service(Protocol):
    child: Child

    def start(self) -> None: ...

    def stop(self) -> None: ...


@dataclass
class RestartState:
    service: Service
    started_at: float = field(default_factory=time.monotonic)
    delay_seconds: float = FIRST_DELAY_SECONDS
    restart_at: float | None = None


class Supervisor:
    """Starts services in stages. On exit it stops them, the last stage first."""

    def __init__(self, *, report: Callable[[str], None]) -> None:
        self._report = report
        self._stages: list[list[RestartState]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for stage in reversed(self._stages):
            for watch in stage:
                watch.service.child.ask_to_stop()
            for watch in stage:
                watch.service.stop()

    def start(self, *services: Service) -> None:
        """Add a stage, which may depend on every earlier one."""
        self._stages.append([RestartState(service) for service in services])
        for service in services:
            service.start()

    def revive(self, *, now: float) -> None:
        """Restart what has died, waiting twice as long each time that it dies young."""
        for watch in (watch for stage in self._stages for watch in stage):
            if watch.service.child.running:
                continue
            if watch.restart_at is None:
                self._schedule(watch, now=now)
            elif now >= watch.restart_at:
                self._restart(watch, now=now)

    def _schedule(self, watch: RestartState, *, now: float) -> None:
        if now - watch.started_at >= STEADY_SECONDS:
            watch.delay_seconds = FIRST_DELAY_SECONDS
        child = watch.service.child
        self._report(
            f"{child.name} stopped; restarting it in {watch.delay_seconds:g} s. Log: {child.log}"
        )
        watch.restart_at = now + watch.delay_seconds
        watch.delay_seconds = min(2 * watch.delay_seconds, LONGEST_DELAY_SECONDS)

    def _restart(self, watch: RestartState, *, now: float) -> None:
        watch.started_at, watch.restart_at = now, None
        try:
            watch.service.start()
        except (StartupError, OSError) as error:
            self._report(str(error))
