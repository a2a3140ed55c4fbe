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
            for state in stage:
                state.service.child.ask_to_stop()
            for state in stage:
                state.service.stop()

    def start(self, *services: Service) -> None:
        """Add a stage, which may depend on every earlier one."""
        self._stages.append([RestartState(service) for service in services])
        for service in services:
            service.start()

    def revive(self, *, now: float) -> None:
        """Restart dead services, with exponential backoff for those that keep crashing."""
        for state in (state for stage in self._stages for state in stage):
            if state.service.child.running:
                continue
            if state.restart_at is None:
                self._schedule(state, now=now)
            elif now >= state.restart_at:
                self._restart(state, now=now)

    def _schedule(self, state: RestartState, *, now: float) -> None:
        if now - state.started_at >= STEADY_SECONDS:
            state.delay_seconds = FIRST_DELAY_SECONDS
        child = state.service.child
        self._report(
            f"{child.name} stopped; restarting it in {state.delay_seconds:g} s. Log: {child.log}"
        )
        state.restart_at = now + state.delay_seconds
        state.delay_seconds = min(2 * state.delay_seconds, LONGEST_DELAY_SECONDS)

    def _restart(self, state: RestartState, *, now: float) -> None:
        state.started_at, state.restart_at = now, None
        try:
            state.service.start()
        except (StartupError, OSError) as error:
            self._report(str(error))
