import os
import signal
import threading

import pytest
from celery import Celery
from django.db import connection
from django.test import Client
from django_redis import get_redis_connection
from psycopg_pool import PoolTimeout

from apps.core import redis, sql, workers
from apps.local.servers import Valkey
from apps.webhooks import tasks
from config.celery import app
from tests.support.sandbox import APP_ID


def fill_pool(count):
    connections = [connection.pool.getconn() for _ in range(count)]
    for each in connections:
        connection.pool.putconn(each)


def test_webhooks_are_refused_while_postgresql_is_down_and_taken_as_soon_as_it_is_back(
    db, meta, acme, scrape, monkeypatch, caplog
):
    fill_pool(8)
    # Were a request to wait for the pool, the test would never end.
    monkeypatch.setattr(connection.pool, "timeout", 3600)
    with db.stopped():
        assert (
            Client(raise_request_exception=False).post(f"/webhooks/meta/{APP_ID}").status_code
            >= 500
        )
        assert acme.api.get("/balance").status_code == 503
        assert Client().get("/readyz").status_code == 503
        assert scrape()("franker_server_up", server="postgresql") == 0
    assert "Connection refused" in caplog.text

    for _ in range(10):
        assert meta.post({"entry": []}).status_code == 200
        connection.close()


def test_connections_that_the_server_dropped_are_never_handed_out(db, acme):
    fill_pool(8)
    connection.close()
    db.superuser.execute(
        "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
        "WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
    )
    for _ in range(10):
        assert acme.api.get("/balance").status_code == 200
        connection.close()


def test_postgresql_gives_up_on_a_host_that_has_vanished_within_half_a_minute(db):
    [(idle, interval, count)] = sql.rows(
        "SELECT current_setting('tcp_keepalives_idle')::int, "
        "current_setting('tcp_keepalives_interval')::int, "
        "current_setting('tcp_keepalives_count')::int"
    )

    assert 0 < idle + interval * count <= 30


def test_a_busy_pool_is_waited_for(db, monkeypatch):
    connection.close()
    pool = connection.pool
    taken = [pool.getconn() for _ in range(pool.max_size)]
    try:
        monkeypatch.setattr(pool, "timeout", 0.1)
        with pytest.raises(PoolTimeout, match="No connection came free"):
            connection.get_new_connection(connection.get_connection_params())
        monkeypatch.setattr(pool, "timeout", 60)
        threading.Timer(0.2, pool.putconn, [taken.pop()]).start()
        connection.ensure_connection()
    finally:
        for each in taken:
            pool.putconn(each)


@pytest.mark.parametrize("trouble", ["stopped", "frozen"])
def test_waking_a_worker_gives_up_on_a_broker_of_its_own(
    db, tmp_path, monkeypatch, caplog, trouble
):
    with Valkey(tmp_path / "broker") as broker, Celery(set_as_current=False) as publisher:
        publisher.config_from_object("django.conf:settings", namespace="CELERY")
        publisher.conf.broker_write_url = broker.url
        monkeypatch.setattr(app, "send_task", publisher.send_task)
        workers.enqueue_on_commit(tasks.retry_parked.name)
        assert not caplog.text

        pid = int((broker.directory / "valkey.pid").read_text().split()[0])
        broker.stop() if trouble == "stopped" else os.kill(pid, signal.SIGSTOP)
        try:
            workers.enqueue_on_commit(tasks.settle.name)
        finally:
            if trouble == "frozen":
                os.kill(pid, signal.SIGCONT)
    assert "settle was not woken" in caplog.text


@pytest.mark.parametrize("setting", ["maxmemory", "min-replicas-to-write"])
def test_a_redis_that_refuses_writes_counts_as_down(shop, caplog, setting):
    get_redis_connection().config_set(setting, 1)
    try:
        assert shop.send()["status"] == "queued"
    finally:
        get_redis_connection().config_set(setting, 0)
        redis.cooldown.end()
    assert "Redis is unavailable" in caplog.text
