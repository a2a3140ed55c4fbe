import os
import signal
import subprocess
import sys

import psutil
import psycopg
import pytest
import redis

from apps.local.processes import has_ended, wait_until
from apps.local.programs import PROJECT_ROOT
from apps.local.servers import Postgres, Valkey

HOLD_SERVERS = """
import sys
from pathlib import Path
from apps.local.servers import Postgres, Valkey
with Postgres(Path(sys.argv[1]), durable=False), Valkey(Path(sys.argv[1])):
    print("started", flush=True)
    sys.stdin.read()
"""


def query(postgres, sql):
    with psycopg.connect(postgres.url) as connection:
        return connection.execute(sql).fetchone()[0]


@pytest.fixture(scope="module")
def private_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("private")


@pytest.fixture(scope="module")
def directory(private_folder):
    """A cluster with one row, on an awkward path under a folder that only we can enter."""
    directory = private_folder / ("long " * 40) / "ü 'quoted' $HOME"
    with Postgres(directory, durable=False) as postgres, psycopg.connect(postgres.url) as db:
        db.execute("CREATE TABLE kept AS SELECT 'naïve' AS word")
    return directory


@pytest.fixture
def owner(directory):
    """Another process, which has started both servers."""
    command = [sys.executable, "-c", HOLD_SERVERS, directory]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=PROJECT_ROOT, **pipes) as process:
        assert process.stdout.readline() == b"started\n"
        yield psutil.Process(process.pid)


def test_data_is_kept_without_opening_up_the_folders_above(private_folder, directory):
    with Postgres(directory) as postgres:
        assert query(postgres, "SELECT upper(word) FROM kept") == "NAÏVE"
        assert query(postgres, "SHOW fsync") == "on"

    assert private_folder.stat().st_mode & 0o777 == 0o700


def test_servers_need_their_password(directory):
    with Postgres(directory, durable=False) as postgres, Valkey(directory) as valkey:
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            psycopg.connect(postgres.url, password="guess")
        with pytest.raises(redis.AuthenticationError):
            redis.Redis(host="127.0.0.1", port=valkey.port, retry=None).ping()


def test_servers_end_when_their_owner_is_killed(owner):
    descendants = owner.children(recursive=True)
    assert {"postgres", "valkey-server"} <= {process.name() for process in descendants}

    owner.kill()

    assert wait_until(lambda: all(map(has_ended, descendants)), timeout_seconds=30)


def test_servers_orphaned_by_an_earlier_run_are_replaced(owner, directory):
    orphans = [child for child in owner.children() if child.name() != "sh"]
    for tether in set(owner.children()) - set(orphans):
        tether.kill()
    owner.kill()

    with Postgres(directory, durable=False) as postgres, Valkey(directory):
        assert query(postgres, "SELECT word FROM kept") == "naïve"
        assert [has_ended(orphan) for orphan in orphans] == [True, True]


def test_postgres_recovers_at_the_same_url_after_being_killed(directory):
    with Postgres(directory, durable=False) as postgres:
        pid = int((directory / "postgres.pid").read_text().split()[0])
        os.kill(pid, signal.SIGKILL)

        postgres.start()

        assert query(postgres, "SELECT word FROM kept") == "naïve"


def test_a_stranger_who_now_has_the_old_pid_is_left_alone(directory):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as stranger:
        (directory / "postgres.pid").write_text(f"{stranger.pid}\n1700000000.0\n")
        (directory / "cluster/data/postmaster.pid").write_text(f"{stranger.pid}\n")

        with Postgres(directory, durable=False):
            assert stranger.poll() is None
