"""Workers and beat outlive their servers' outages, rather than relying on being restarted."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
import redis
from celery import Celery

from apps.core.beat import Scheduler
from apps.local.processes import wait_until
from apps.local.programs import PROJECT_ROOT, product_commands
from apps.local.servers import Valkey
from config.celery import app


@pytest.fixture
def broker(tmp_path):
    with Valkey(tmp_path / "broker") as broker:
        yield broker


def publish(broker, gate):
    """A task that creates `gate.reached`, and ends once `gate` exists."""
    with Celery(set_as_current=False) as publisher:
        publisher.conf.broker_write_url = broker.url
        publisher.send_task("tests.core.gates.wait_at", [str(gate)], queue="slow")


@contextmanager
def working(broker, log, *, threads):
    command = [*product_commands(port=0)["slow"], f"--concurrency={threads}"]
    environment = {
        **os.environ,
        "CELERY_SKIP_CHECKS": "1",
        "DJANGO_SETTINGS_MODULE": "config.settings",
        "FRANKER_DATA_DIR": str(log.parent),
        "FRANKER_ENV": "local",
        "REDIS_URL": broker.url,
    }
    with log.open("w") as output:
        worker = subprocess.Popen(
            [sys.executable, "-m", *command, "--include=tests.core.gates"],
            cwd=PROJECT_ROOT,
            env=environment,
            stderr=output,
        )
    try:
        yield worker
    finally:
        worker.kill()
        worker.wait()


def reaches(gate):
    return wait_until(gate.with_suffix(".reached").exists, timeout_seconds=60)


def logs(log, *either):
    return wait_until(lambda: any(text in log.read_text() for text in either), timeout_seconds=60)


@pytest.mark.stack
def test_a_busy_worker_waits_for_a_broker_that_has_stopped(broker, tmp_path):
    log, gates = tmp_path / "worker.log", [tmp_path / name for name in "abc"]
    # Two run and one waits, while the worker listens for a fourth.
    for gate in gates:
        publish(broker, gate)

    with working(broker, log, threads=2) as worker, redis.Redis.from_url(broker.url) as client:
        assert all(map(reaches, gates[:2])), log.read_text()
        assert wait_until(
            lambda: not client.llen("slow") and client.info("clients")["blocked_clients"],
            timeout_seconds=60,
        )
        # The worst order: it hears of the loss on a subscription, before the queue's socket.
        os.kill(worker.pid, signal.SIGSTOP)
        client.client_kill_filter(_type="pubsub")
        broker.stop()
        os.kill(worker.pid, signal.SIGCONT)

        assert logs(log, "Trying again", "Unrecoverable")
        assert "Unrecoverable" not in log.read_text()


@pytest.mark.stack
def test_a_worker_that_starts_a_task_while_the_broker_is_away_takes_more_later(broker, tmp_path):
    log, (running, waiting, later) = tmp_path / "worker.log", (tmp_path / name for name in "abc")
    publish(broker, running)
    publish(broker, waiting)

    with working(broker, log, threads=1), redis.Redis.from_url(broker.url) as client:
        assert reaches(running), log.read_text()
        # With its one task in reserve, it has stopped listening and will not notice the outage.
        assert wait_until(
            lambda: not client.llen("slow") and not client.info("clients")["blocked_clients"],
            timeout_seconds=60,
        )
        broker.stop()
        running.touch()
        assert reaches(waiting)
        assert logs(log, "Couldn't ack", "Connection to broker lost")
        waiting.touch()
        broker.start()
        publish(broker, later)

        assert reaches(later), log.read_text()


@pytest.mark.stack
def test_a_worker_waits_for_a_broker_that_refuses_writes_and_exits_when_it_gives_up(
    broker, tmp_path
):
    log, (first, second) = tmp_path / "worker.log", (tmp_path / name for name in "ab")
    publish(broker, first)

    with working(broker, log, threads=2) as worker, redis.Redis.from_url(broker.url) as client:
        assert reaches(first), log.read_text()
        client.config_set("min-replicas-to-write", 1)
        assert logs(log, "Connection to broker lost", "Unrecoverable")
        client.config_set("min-replicas-to-write", 0)
        publish(broker, second)
        assert "Unrecoverable" not in log.read_text()
        assert reaches(second), log.read_text()

        client.lpush("slow", "not a task")

        assert worker.wait(60) == 1


def test_beat_goes_on_when_it_cannot_reread_its_schedule(db, caplog):
    scheduler = Scheduler(app=app, lazy=True)
    scheduler._finalize.cancel()

    with db.stopped():
        assert scheduler.tick() == 1

    assert "The schedule could not be read" in caplog.text
