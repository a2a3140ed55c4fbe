"""What a tenant's scope cannot reach, directly and behind PgBouncer."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from allauth.account.models import EmailAddress
from django.contrib.sessions.models import Session
from django.db import ProgrammingError, connection
from django_celery_beat.models import PeriodicTask

from apps.core import sql
from apps.core.scope import scope_per_query
from apps.local.processes import wait_until
from apps.local.servers import HOST, free_port
from apps.tenants.models import Tenant, User
from tests.support.database import point_django_at
from tests.support.messages import offer, phone
from tests.support.races import race


def test_a_tenant_sees_its_own_members_and_no_session(acme, rival):
    acme.dashboard(), rival.dashboard()

    for scope in (acme.scope(), scope_per_query(acme.tenant.id)):
        with scope:
            assert list(User.objects.all()) == [acme.member()]
            assert User.objects.update(is_superuser=True) == 0
            assert (Session.objects.count(), EmailAddress.objects.count()) == (0, 0)
    assert Session.objects.count() == 2


def test_a_librarys_table_is_closed_to_the_tenant_role(acme):
    with pytest.raises(ProgrammingError, match="permission denied"), acme.scope():
        PeriodicTask.objects.count()


def test_every_table_is_closed_or_has_a_policy_but_the_rate_cards(db):
    open_tables = """
        SELECT relname FROM pg_class WHERE relkind IN ('r', 'p') AND NOT relrowsecurity
        AND relnamespace = 'public'::regnamespace
        AND has_table_privilege('franker_tenant', oid, 'SELECT, INSERT, UPDATE, DELETE')"""

    names = {name for (name,) in db.superuser.execute(open_tables)}

    assert {name for name in names if not name.startswith("pricing_")} == {"django_migrations"}


def test_a_scope_sets_its_role_whatever_the_session_has(acme, rival):
    sql.execute("SET ROLE franker_system")
    try:
        with acme.scope():
            assert list(Tenant.objects.all()) == [acme.tenant]
    finally:
        sql.execute("SET ROLE franker_tenant")


@contextmanager
def pgbouncer(db, mode):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        assert not os.environ.get("CI"), "CI must have PgBouncer."
        pytest.skip("PgBouncer is not installed.")
    server, port = psycopg.conninfo.conninfo_to_dict(db.url), free_port()
    target = " ".join(f"{name}={value}" for name, value in server.items())
    url = f"postgres://{server['user']}@{HOST}:{port}/pooled"

    def is_up():
        try:
            psycopg.connect(url).close()
        except psycopg.OperationalError:
            return False
        return True

    def reconnect(url):
        connection.close()
        connection.close_pool()
        point_django_at(url)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        (config := Path(folder) / "pgbouncer.ini").write_text(
            f"[databases]\npooled = {target}\n[pgbouncer]\nlisten_addr = {HOST}\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = {mode}\n"
            "server_round_robin = 1\n"
        )
        # It refuses to run as root.
        user = ["--user", "nobody"] if os.geteuid() == 0 else []
        with subprocess.Popen([program, "--quiet", *user, config]) as process:
            try:
                assert wait_until(is_up, timeout_seconds=10)
                reconnect(url)
                yield
            finally:
                reconnect(db.url)
                process.terminate()


@pytest.mark.stack
@pytest.mark.parametrize(
    ("mode", "setting"),
    [("session", ""), ("session", "session"), ("transaction", ""), ("transaction", "transaction")],
)
def test_it_works_behind_pgbouncer(shop, other, db, meta, settings, client, mode, setting):
    settings.DATABASE_POOLER = setting

    with pgbouncer(db, mode):
        race(shop.send, [offer(phone(position)) for position in range(8)])
        meta.flush()

        assert (shop.money(), other.messages()) == (("9.905600", "0.000000"), [])
        assert shop.company.dashboard().get("/messages").status_code == 200
        assert client.get("/readyz").status_code == 200
        # The login is a superuser, so this shows that a query outside any scope drops its rights.
        assert Tenant.objects.count() == 0
        assert sql.rows("SHOW lock_timeout") == [("5s",)]


@pytest.mark.stack
def test_a_pooler_without_transactions_is_named_as_the_cause(db, client, caplog):
    with pgbouncer(db, "statement"):
        assert client.get("/readyz").status_code == 503

    assert "statement pooling mode" in caplog.text
