"""Workers and beat outlive their servers' outages, rather than relying on being restarted."""

import os
import signal
import subprocess
import sys

import redis
from celery import Celery

from apps.core.beat import Scheduler
from apps.local.processes import wait_until
from apps.local.programs import PROJECT_ROOT, product_commands
from apps.local.servers import Valkey
from config.celery import app


def test_a_busy_worker_waits_for_a_broker_that_has_stopped(tmp_path):
    log = tmp_path / "worker.log"
    command = [*product_commands(port=0)["slow"], "--concurrency=2", "--include=tests.core.idler"]
    with (
        Valkey(tmp_path / "broker") as broker,
        redis.Redis.from_url(broker.url) as client,
        Celery(set_as_current=False) as publisher,
        log.open("w") as output,
    ):
        publisher.conf.broker_write_url = broker.url
        # Two run and one waits unacknowledged, while the worker listens for a fourth.
        for _ in range(3):
            publisher.send_task("tests.core.idler.idle", queue="slow")
        environment = {
            **os.environ,
            "CELERY_SKIP_CHECKS": "1",
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "FRANKER_DATA_DIR": str(tmp_path),
            "FRANKER_ENV": "local",
            "REDIS_URL": broker.url,
        }
        worker = subprocess.Popen(
            [sys.executable, "-m", *command], cwd=PROJECT_ROOT, env=environment, stderr=output
        )
        try:
            assert wait_until(
                lambda: (
                    (client.llen("slow"), client.hlen("unacked")) == (0, 1)
                    and client.info("clients")["blocked_clients"]
                ),
                timeout_seconds=60,
            ), log.read_text()
            # The worst order: it hears of the loss on a subscription, before the queue's socket.
            os.kill(worker.pid, signal.SIGSTOP)
            client.client_kill_filter(_type="pubsub")
            broker.stop()
            os.kill(worker.pid, signal.SIGCONT)

            assert wait_until(
                lambda: any(end in log.read_text() for end in ("Trying again", "Unrecoverable")),
                timeout_seconds=60,
            )
            assert "Unrecoverable" not in log.read_text()
        finally:
            worker.kill()
            worker.wait()


def test_beat_goes_on_when_it_cannot_reread_its_schedule(db, caplog):
    scheduler = Scheduler(app=app, lazy=True)
    scheduler._finalize.cancel()

    with db.stopped():
        assert scheduler.tick() == 1

    assert "The schedule could not be read" in caplog.text
