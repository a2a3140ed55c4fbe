"""What can happen to our own processes and servers."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import psycopg
import redis
import requests

from benchmarks.chaos.installation import MAX_IN_FLIGHT
from benchmarks.chaos.traffic import Order
from benchmarks.chaos.trial import Broken, Fault, Round, Trial

# An answer that takes longer counts as hanging.
_PROMPT_SECONDS = 10
_OUTAGE_SECONDS = (1, 3)
_WAITERS = """
SELECT FROM pg_locks WHERE relation = 'tenants_idempotencykey'::regclass AND NOT granted
"""


def kill(name: str, trial: Trial, current: Round) -> None:
    trial.load()
    trial.site.stack.kill(name)


def kill_dispatch(trial: Trial, current: Round, *, with_http_worker: bool = True) -> None:
    with _requests_in_flight(trial):
        trial.site.stack.kill("dispatch", with_children=with_http_worker)
        trial.await_open_transactions()
        current.in_flight = trial.unanswered()
    if len(current.in_flight) > MAX_IN_FLIGHT:
        raise Broken(f"{len(current.in_flight)} are in doubt, more than may be in flight.")


def stop_dispatch(trial: Trial, current: Round) -> None:
    with _requests_in_flight(trial) as attempts:
        trial.site.stack.kill("dispatch", signal.SIGTERM)
    recorded = trial.site.rows("SELECT message_id::text, position FROM messaging_attempt")
    if dropped := attempts.difference(recorded):
        raise Broken(f"On SIGTERM, dispatch dropped {len(dropped)} of its requests to Meta.")
    current.note = f"finished {len(attempts)} requests to Meta"


def kill_web(trial: Trial, current: Round) -> None:
    trial.load()
    order = trial.traffic.order(trial.customers[0], template="notice_0")
    with _held_inside_web(trial, order) as request:
        trial.site.stack.kill("web", with_children=True)
    if not request.result():
        raise Broken("Web answered a request after SIGKILL.")
    trial.traffic.submit([order])
    current.note = "the request in flight was repeated"


def stop_web(trial: Trial, current: Round) -> None:
    order = trial.traffic.order(trial.customers[0], template="notice_0")
    with ThreadPoolExecutor() as threads, _held_inside_web(trial, order) as request:
        restart = threads.submit(trial.site.stack.kill, "web", signal.SIGTERM)
        time.sleep(1)
    restart.result()
    if trouble := request.result():
        raise Broken(f"On SIGTERM, web dropped a request in flight: {trouble}.")
    current.note = "finished the request in flight"


def stop_redis(trial: Trial, current: Round) -> None:
    """It saves nothing, so it comes back empty."""
    trial.load()
    trial.site.valkey.stop()
    order = trial.traffic.order(trial.customers[0], template="notice_0")
    send = _timed("A send", lambda: not trial.traffic.post([order]) and order.message_id)
    webhook = _timed("A webhook", lambda: trial.site.post_webhook().status_code == 200)
    time.sleep(trial.random.uniform(*_OUTAGE_SECONDS))
    trial.site.valkey.start()
    current.note = f"took a send in {send:.2f} s, a webhook in {webhook:.2f} s"


def empty_redis(trial: Trial, current: Round) -> None:
    trial.load()
    with redis.Redis.from_url(trial.site.valkey.url) as client:
        client.flushall()


def stop_postgres(number: signal.Signals, trial: Trial, current: Round) -> None:
    site = trial.site
    with _requests_in_flight(trial):
        os.kill(int((site.postgres.directory / "postgres.pid").read_text().split()[0]), number)
        site.postgres.stop()
    if (status := site.post_webhook().status_code) != 503:
        raise Broken(f"With PostgreSQL down, a webhook was answered with {status}.")
    time.sleep(trial.random.uniform(*_OUTAGE_SECONDS))
    site.postgres.start()
    current.in_flight = trial.unanswered()
    current.note = f"answered a webhook with {status}"
    # Each pooled connection fails once, and no later round should be blamed for that.
    trial.wait("web to be ready", lambda: all(_is_ready(trial) for _ in range(50)))


@contextmanager
def _held_inside_web(trial: Trial, order: Order) -> Iterator[Future[str]]:
    """A lock stops the order's request at its last write, with its message and hold stored."""
    site = trial.site
    trial.traffic.await_answers()
    with ThreadPoolExecutor() as threads, psycopg.connect(site.postgres.url) as database:
        database.execute("LOCK TABLE tenants_idempotencykey IN SHARE MODE")
        request = threads.submit(trial.traffic.post, [order])
        trial.wait("a request to be in flight", lambda: site.rows(_WAITERS))
        yield request


@contextmanager
def _requests_in_flight(trial: Trial) -> Iterator[set]:
    """Meta is slow for a while, so that the fault is sure to meet requests that have no answer."""
    sandbox, attempts = trial.site.sandbox, set()
    usual = sandbox.configure()["latency_ms"]
    trial.load(0.4)
    sandbox.configure(latency_ms=1000)

    def some_are_in_flight() -> bool:
        # More at every look, since a slow machine may miss the first ones altogether.
        trial.traffic.release(5)
        attempts.update(trial.unanswered())
        return bool(attempts)

    trial.wait("requests to be in flight", some_are_in_flight)
    yield attempts
    sandbox.configure(latency_ms=usual)


def _timed(what: str, is_accepted: Callable[[], object]) -> float:
    started = time.monotonic()
    if not is_accepted():
        raise Broken(f"{what} was not accepted while Redis was down.")
    if (seconds := time.monotonic() - started) > _PROMPT_SECONDS:
        raise Broken(f"{what} hung for {seconds:.0f} s while Redis was down.")
    return seconds


def _is_ready(trial: Trial) -> bool:
    with suppress(requests.RequestException):
        return trial.site.request("GET", "/readyz").ok
    return False


ESSENTIAL = [
    Fault("SIGKILL dispatch", kill_dispatch),
    Fault("SIGKILL settle", partial(kill, "settle")),
    Fault("SIGKILL web", kill_web),
    Fault("SIGKILL beat", partial(kill, "beat")),
    Fault("SIGTERM dispatch", stop_dispatch),
    Fault("SIGTERM web", stop_web),
    Fault("Redis stopped", stop_redis),
    Fault("PostgreSQL crashed", partial(stop_postgres, signal.SIGQUIT)),
]
FURTHER = [
    Fault("SIGKILL dispatch, not its HTTP worker", partial(kill_dispatch, with_http_worker=False)),
    Fault("SIGKILL events", partial(kill, "events")),
    Fault("SIGKILL slow", partial(kill, "slow")),
    Fault("Redis emptied", empty_redis),
    Fault("PostgreSQL restarted", partial(stop_postgres, signal.SIGINT)),
]
