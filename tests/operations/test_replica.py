"""Against a real standby, streaming from the tests' own server."""

import runpy
import subprocess
from contextlib import contextmanager
from unittest.mock import patch
from urllib.parse import urlsplit

import psycopg
import pytest
from django.db import InternalError, connections

from apps.core import replica, sql
from apps.core.replica import replica_scope
from apps.core.scope import system_scope
from apps.local.processes import wait_until
from apps.local.servers import Postgres
from apps.tenants.models import Tenant
from config.settings import servers
from tests.support.api import ok
from tests.support.database import PROGRAMS
from tests.support.messages import offer, phone


def on_standby():
    return sql.rows("SELECT pg_is_in_recovery()") == [(True,)]


def names():
    return sorted(Tenant.objects.values_list("name", flat=True))


@contextmanager
def configured(url):
    with patch.dict("os.environ", DATABASE_REPLICA_URL=url):
        read = runpy.run_path(servers.__file__)["DATABASES"]["replica"]
    connections.settings["replica"] = {**connections.settings["default"], **read}
    try:
        yield
    finally:
        connections["replica"].close()
        connections["replica"].close_pool()
        del connections["replica"], connections.settings["replica"]


@pytest.fixture(scope="module")
def standby(database, tmp_path_factory):
    cluster = tmp_path_factory.mktemp("standby") / "cluster"
    cluster.mkdir(mode=0o700)
    (cluster / "password").write_text(urlsplit(database.url).password)
    options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
    copy = [PROGRAMS / "pg_basebackup", "-d", database.url, "-D", cluster / "data", *options]
    subprocess.run(copy, check=True)
    with Postgres(cluster.parent, durable=False) as server:
        yield server


@pytest.fixture
def catch_up(db, standby):
    def catch_up():
        db.superuser.execute("SET synchronous_commit = on")
        # A commit that is flushed takes all earlier ones along.
        db.superuser.execute("SELECT pg_logical_emit_message(true, 'test', '')")
        db.superuser.execute("RESET synchronous_commit")
        [position] = db.superuser.execute("SELECT pg_current_wal_flush_lsn()").fetchone()
        with psycopg.connect(standby.url, autocommit=True) as watcher:
            reached = "SELECT WHERE pg_last_wal_replay_lsn() >= %s::pg_lsn"
            assert wait_until(
                lambda: watcher.execute(reached, [position]).rowcount, timeout_seconds=60
            )

    replica.cooldown.end()
    with configured(standby.url):
        yield catch_up


def test_the_replica_shows_each_scope_the_same_rows_as_the_primary(acme, rival, catch_up):
    catch_up()
    with replica_scope():
        assert on_standby()
        assert names() == []
    with acme.scope():
        with replica_scope(), replica_scope():
            assert on_standby()
            assert names() == ["Acme"]
        assert not on_standby()
        assert names() == ["Acme"]
    with system_scope(), replica_scope():
        assert on_standby()
        assert names() == ["Acme", "Rival"]


def test_a_write_is_refused_there_and_leaves_the_callers_transaction_sound(acme, catch_up):
    catch_up()
    with acme.scope():
        with pytest.raises(InternalError, match="read-only"), replica_scope():
            Tenant.objects.update(name="Changed")
        assert Tenant.objects.update(name="Changed") == 1


def test_usage_reports_come_from_the_replica_and_balances_do_not(
    shop, staff, console, standby, catch_up
):
    first = shop.deliver(offer(phone(1)))
    catch_up()
    with psycopg.connect(standby.url, autocommit=True) as control:
        control.execute("SELECT pg_wal_replay_pause()")
        try:
            second = shop.deliver(offer(phone(2)))
            assert shop.money() == ("9.976400", "0.000000")
            assert ok(shop.api.get("/reports/summary"))["month"]["cost"] == "0.011800"
            [listed] = ok(staff.get("/whatsapp/quota-usage"))["results"]
            assert (listed["sent"], listed["month"]["count"]) == (2, 1)
            assert "1 delivered" in console.get("/admin/").text
            assert [row["id"] for row in ok(shop.api.get("/reports/usage"))["results"]] == [
                first["id"]
            ]
            for response in (
                shop.api.get("/reports/usage.csv"),
                shop.company.dashboard().get("/usage"),
            ):
                text = response.getvalue().decode()
                assert (first["id"] in text, second["id"] in text) == (True, False)
        finally:
            control.execute("SELECT pg_wal_replay_resume()")
    catch_up()
    assert ok(shop.api.get("/reports/summary"))["month"]["cost"] == "0.023600"


def test_without_a_replica_the_primary_answers(acme):
    with acme.scope(), replica_scope():
        assert names() == ["Acme"]


def test_while_the_replica_is_down_the_primary_answers(acme, standby, catch_up, caplog):
    standby.stop()
    try:
        with acme.scope(), replica_scope():
            assert not on_standby()
            assert names() == ["Acme"]
    finally:
        standby.start()
    assert "the replica being unavailable" in caplog.text
