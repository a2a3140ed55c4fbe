"""A migrated PostgreSQL cluster that is built once, and copied by every test process."""

import fcntl
import hashlib
import shutil
from pathlib import Path

from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from apps.local.servers import Postgres
from tests.support.database import point_django_at

ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".pytest_cache" / "clusters"
# Everything that decides what `franker migrate` leaves in an empty database.
_INPUTS = [
    "apps/*/migrations/*.py",
    "apps/*/models.py",
    "apps/*/models/*.py",
    "apps/*/data/*",
    "apps/core/management/commands/migrate.py",
    "apps/core/partitions.py",
    "apps/core/row_security.py",
    "apps/core/db/parameters.py",
    "apps/local/servers.py",
    "config/settings/*.py",
    "requirements/dev.txt",
]


def copy_migrated_cluster(*, to):
    CACHE.mkdir(parents=True, exist_ok=True)
    template = CACHE / _fingerprint()
    with (CACHE.parent / "clusters.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not template.exists():
            shutil.rmtree(CACHE)
            _migrate(CACHE / "unfinished")
            (CACHE / "unfinished").rename(template)
        shutil.copytree(template / "cluster", to / "cluster")


def _fingerprint():
    # The month decides which partitions exist.
    digest = hashlib.sha256(f"{timezone.now():%Y-%m}".encode())
    for path in sorted(path for pattern in _INPUTS for path in ROOT.glob(pattern)):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _migrate(directory):
    with Postgres(directory, durable=False) as server:
        point_django_at(server.url)
        call_command("migrate", verbosity=0, skip_checks=True)
        connection.close()
        connection.close_pool()
