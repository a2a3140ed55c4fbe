"""Starting background work. PostgreSQL is the queue, so a lost or repeated task is harmless."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any, Literal, get_args

from celery import Task, bootsteps, shared_task, signals, states
from celery.schedules import crontab
from django.conf import settings
from django.db import transaction
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError

from apps.core.metrics import counter
from apps.core.redis import RedisDown, use_redis

logger = logging.getLogger(__name__)

Queue = Literal["dispatch", "settle", "events", "slow"]

# A wake-up (an enqueued task) suppresses duplicates for at most this long, in case it was lost.
_WAKE_SECONDS = 5

HEARTBEATS = counter("beat_heartbeats", "Turns of the loop in which beat starts what is due.")
TASKS = counter("tasks", "Tasks that workers ran.", "queue", "task", "outcome")
for _queue in get_args(Queue):
    # Start each queue's series at zero, or a stall after Redis was emptied could not be detected.
    TASKS.labels(_queue, "", "ok")

SCHEDULE: dict[str, dict[str, Any]] = {}
_QUEUES: dict[str, Queue] = {}
_woken_at: dict[str, float] = {}

# Set when the worker is told to stop. Long tasks check it and finish what is in flight.
stopping = threading.Event()


def task(
    *, queue: Queue, every: timedelta | crontab | None = None, name: str = ""
) -> Callable[[Any], Task]:
    """Declare a task. With `every`, beat runs it too. Its name defaults to its dotted path."""

    def declare(function: Callable[..., Any]) -> Task:
        full_name = name or f"{function.__module__}.{function.__name__}"
        if every is not None:
            options: dict[str, Any] = {"queue": queue}
            if isinstance(every, timedelta):
                # Runs that a busy or absent worker missed are dropped, not piled up.
                options["expire_seconds"] = max(5, int(every.total_seconds()))
            SCHEDULE[full_name] = {"task": full_name, "schedule": every, "options": options}
        _QUEUES[full_name] = queue
        return shared_task(name=full_name)(function)

    return declare


def route(name: str, *args: Any, **kwargs: Any) -> dict[str, str]:
    return {"queue": _QUEUES.get(name, "slow")}


def enqueue_on_commit(name: str, **arguments: str) -> None:
    """Run the task with this dotted path after the commit, unless it is already waiting to start.

    While the broker is down nothing is sent, so the work must also be found by a sweep on beat.
    """
    transaction.on_commit(partial(_publish, import_string(name), arguments))


def enqueue_loop_on_commit(name: str) -> None:
    """`enqueue_on_commit` for a task that loops under a `WakeupLease` and is asked for often."""

    def publish() -> None:
        now = time.monotonic()
        just_woken = 0 <= now - _woken_at.get(name, 0) < settings.WAKE_QUIET_SECONDS
        if not just_woken:
            _woken_at[name] = now
            _publish(import_string(name), {})

    transaction.on_commit(publish)


class WakeupLease:
    """Suppresses wake-ups of a looping task while it is running and polls for work itself.

    Beat's periodic sweep still starts the task on other workers.
    """

    def __init__(self, name: str) -> None:
        self._key = _wake_key(name, {})
        self._renew_at = 0.0
        self._listening = True

    def renew(self) -> None:
        """Take or renew the lease. Call it while there is work."""
        if not self._listening or time.monotonic() > self._renew_at:
            self._listening, self._renew_at = True, time.monotonic() + 1
            with suppress(RedisDown), use_redis() as client:
                client.set(self._key, 1, ex=_WAKE_SECONDS)

    def release(self) -> bool:
        """Call it when idle. If False, poll once more: the lease may have hidden a wake-up."""
        if not self._listening:
            return True
        self._listening = False
        with suppress(RedisDown), use_redis() as client:
            client.delete(self._key)
        time.sleep(settings.WAKE_QUIET_SECONDS)
        return False


def _publish(worker: Task, arguments: dict[str, str]) -> None:
    try:
        with use_redis() as client:
            first = client.set(_wake_key(worker.name, arguments), 1, nx=True, ex=_WAKE_SECONDS)
        if first:
            worker.apply_async(kwargs=arguments)
    except RedisDown:
        pass
    except OperationalError as error:
        logger.warning("%s was not woken, the broker being unavailable: %s", worker.name, error)


def _wake_key(name: str, arguments: dict[str, str]) -> str:
    return f"wake:{{{name}}}:{sorted(arguments.items())}"


@signals.task_prerun.connect
def _allow_next_wake(task: Task, kwargs: dict[str, str] | None, **_: Any) -> None:
    with suppress(RedisDown), use_redis() as client:
        client.delete(_wake_key(task.name, kwargs or {}))


@signals.task_postrun.connect
def _count(task: Task, state: str | None, **_: Any) -> None:
    outcome = "ok" if state == states.SUCCESS else "failed"
    TASKS.labels(route(task.name)["queue"], task.name, outcome).inc()


@signals.worker_shutting_down.connect
def _announce_stop(**_: Any) -> None:
    stopping.set()


class _AnnounceStop(bootsteps.StartStopStep):
    """Sets `stopping` when a worker stops without a signal, or looping tasks would never end."""

    def close(self, parent: Any) -> None:
        stopping.set()


@signals.worker_init.connect
def _add_steps(sender: Any, **_: Any) -> None:
    sender.app.steps["worker"].add(_AnnounceStop)
