"""A lock for work that must not run twice at once, but cannot keep a transaction open."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from uuid import UUID

from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core import sql
from apps.core.crypto import lookup_hash
from apps.core.errors import Conflict
from apps.core.models import RowLease
from apps.core.scope import system_scope

# If its holder dies, the lock ends by itself after this long.
_LASTS = timedelta(minutes=5)
_WAIT_SECONDS = 10
_TAKE = """
INSERT INTO core_rowlease (id, expires_at) VALUES (%s, %s)
ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at WHERE core_rowlease.expires_at <= %s
"""


@contextmanager
def hold_lease(name: str) -> Iterator[None]:
    """Use it outside any transaction. Raises Conflict if another holder does not finish soon."""
    id, give_up_at = lookup_hash(f"lease:{name}"), time.monotonic() + _WAIT_SECONDS
    while not (expires_at := _take(id)):
        if time.monotonic() > give_up_at:
            problem = _("The same request is still being processed. Try again in a moment.")
            raise Conflict(problem, code="in_progress")
        connection.close()
        time.sleep(0.1)
    try:
        yield
    finally:
        with system_scope():
            RowLease.objects.filter(id=id, expires_at=expires_at).delete()


@system_scope()
def _take(id: UUID) -> datetime | None:
    now = timezone.now()
    return now + _LASTS if sql.execute(_TAKE, [id, now + _LASTS, now]) else None
