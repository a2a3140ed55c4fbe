"""Django's PostgreSQL backend, extended to survive a restart, a pooler, and to connect as owner."""

import select
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
from django.conf import settings
from django.core.management import CommandError
from django.db import OperationalError
from django.db.backends.postgresql import base
from psycopg_pool import ConnectionPool, PoolTimeout

from apps.core.db import parameters
from apps.core.scope import scope_query

# How long a caller waits for the connection pool before checking whether the server is down.
_POOL_TIMEOUT_SECONDS = 0.05

_shares_sessions: WeakKeyDictionary[psycopg.Connection, bool] = WeakKeyDictionary()


class NoDatabase(OperationalError, CommandError):
    """As a CommandError it prints without a traceback. Commands that need no database catch it."""


class DatabaseWrapper(base.DatabaseWrapper):
    pool: Any
    is_owner = False
    # True behind a pooler that may give each transaction another server session.
    shares_sessions = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.execute_wrappers.append(scope_query)

    def get_connection_params(self) -> dict[str, Any]:
        if not self.settings_dict["NAME"]:
            raise NoDatabase(
                "There is no database to connect to. Set DATABASE_URL, or start `franker up` "
                f"with the same FRANKER_DATA_DIR (now {settings.FRANKER_DATA_DIR})."
            )
        return super().get_connection_params()

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        if not (pool := self.pool):
            return super().get_new_connection(conn_params)
        self.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        pool.open()
        while _was_dropped(connection := _borrow(pool, conn_params)):
            connection.close()
            pool.putconn(connection)
        if connection not in _shares_sessions:
            try:
                _shares_sessions[connection] = _set_up_session(connection)
            except psycopg.Error as error:
                connection.close()
                pool.putconn(connection)
                raise psycopg.OperationalError(
                    f"The session could not be set up: {error}"
                ) from error
        self.shares_sessions = _shares_sessions[connection]
        return connection

    @contextmanager
    def as_owner(self) -> Iterator[None]:
        """Connect without the pool and without a runtime role, which may not exist yet."""
        runtime = self.settings_dict
        self.close()
        self.settings_dict = {**runtime, "OPTIONS": {}, **settings.DATABASE_OWNER}
        self.is_owner = True
        try:
            yield
        finally:
            self.close()
            self.settings_dict, self.is_owner = runtime, False


def _set_up_session(connection: psycopg.Connection) -> bool:
    """Set the session's parameters, unless a pooler shares it. Returns whether one does."""
    [(process_id,)] = connection.execute("SELECT pg_backend_pid()")
    # A pooler announces a made-up process id when a client connects.
    detected = "transaction" if process_id != connection.info.backend_pid else ""
    if (settings.DATABASE_POOLER or detected) == "transaction":
        return True
    wanted = (
        parameters.KEEPALIVES | parameters.PLANNER | parameters.deadlines() | parameters.NO_SCOPE
    )
    connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in wanted.items()))
    return False


def _borrow(pool: ConnectionPool, params: dict[str, Any]) -> psycopg.Connection:
    """Waits while the pool is busy, but not while the server is down."""
    give_up_at = time.monotonic() + pool.timeout
    errors = None
    while True:
        try:
            return pool.getconn(timeout=_POOL_TIMEOUT_SECONDS)
        except PoolTimeout:
            if time.monotonic() > give_up_at:
                raise PoolTimeout(f"No connection came free in {pool.timeout} seconds.") from None
        stats = pool.get_stats()
        errors_before, errors = errors, stats.get("connections_errors", 0)
        if stats["pool_size"] <= 1 and errors_before not in (None, errors):
            # The pool hides connection errors. Connecting directly raises the real one, if any.
            psycopg.connect(**params).close()


def _was_dropped(connection: psycopg.Connection) -> bool:
    """If an idle connection's socket is readable, the server has closed it."""
    poller = select.poll()
    poller.register(connection.fileno(), select.POLLIN)
    return bool(poller.poll(0))
