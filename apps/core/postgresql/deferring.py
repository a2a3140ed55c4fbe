"""Deferred statements, to save round trips: one costs more than running most statements.

Within a transaction, a statement whose result is not needed yet is added to a backlog. The backlog
is sent in front of the next query or the commit. The order never changes, and an error is raised
within the atomic block in which its statement was deferred.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import psycopg
from django.db import ProgrammingError
from django.db.backends.postgresql import base
from django.db.transaction import TransactionManagementError
from psycopg.pq import TransactionStatus

# A loop of writes must not pile up in memory.
_MAX_STATEMENTS = 50
_MAX_CHARACTERS = 1_000_000
_ABORTED = TransactionStatus.INERROR


@dataclass(slots=True, eq=False)
class Deferred:
    """One statement. Iterating gives its rows, and sends it if nothing else has."""

    database: "DeferringWrapper"
    text: str
    can_fail: bool = True
    rows: list[Any] | None = None

    def __iter__(self) -> Iterator[Any]:
        if self.rows is None:
            self.database.flush()
        if self.rows is None:
            raise ProgrammingError("This statement was rolled back before it was sent.")
        return iter(self.rows)


def rows_of(cursor: Any) -> list[Any]:
    """Empty after a statement that cannot return any."""
    return [] if cursor.rownumber is None else cursor.fetchall()


class _Cursor(base.Cursor):  # type: ignore[name-defined]
    database: "DeferringWrapper"

    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        database = self.database
        if not database.backlog:
            return super().execute(query, params, **options)
        text = query if params is None and isinstance(query, str) else self.mogrify(query, params)
        ahead, database.backlog = database.backlog, []
        try:
            super().execute("\n;".join([*(each.text for each in ahead), text]))
        except psycopg.Error:
            # After a syntax error not even BEGIN has run, so the server has aborted nothing.
            if database.in_atomic_block and database.is_idle:
                database.needs_rollback = True
            raise
        for place, each in enumerate(ahead):
            if each.can_fail:
                each.rows = rows_of(self.set_result(place))
        return self.set_result(len(ahead))

    def executemany(self, *args: Any, **options: Any) -> None:
        self.database.flush()
        super().executemany(*args, **options)

    def copy(self, *args: Any, **options: Any) -> Any:
        self.database.flush()
        return super().copy(*args, **options)


class DeferringWrapper(base.DatabaseWrapper):
    """psycopg stays in autocommit mode, or it would spend a round trip on each BEGIN."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.backlog: list[Deferred] = []

    @property
    def is_idle(self) -> bool:
        return self.connection.pgconn.transaction_status == TransactionStatus.IDLE

    def defer(self, statement: str, params: Any = None) -> Deferred:
        """Takes exactly one statement. Outside a transaction it is sent at once."""
        self.ensure_connection()
        self.validate_no_broken_transaction()
        text = statement
        if params is not None:
            with self.wrap_database_errors:
                text = psycopg.ClientCursor(self.connection).mogrify(statement, params)
        self.backlog.append(deferred := Deferred(self, text))
        if self.autocommit or len(text) > _MAX_CHARACTERS or len(self.backlog) > _MAX_STATEMENTS:
            self.flush()
        return deferred

    def defer_command(self, text: str) -> None:
        """Defer a transaction control statement, such as BEGIN or SET LOCAL."""
        self.backlog.append(Deferred(self, text, can_fail=False))

    def flush(self) -> None:
        if self.backlog:
            last = self.backlog.pop()
            with self.cursor() as cursor:
                cursor.execute(last.text)
                last.rows = rows_of(cursor)

    def raise_errors_now(self) -> None:
        """Call at an atomic block's boundary, so that each error is raised in its own block."""
        self._refuse_if_aborted()
        if any(each.can_fail for each in self.backlog):
            self.flush()

    def create_cursor(self, name: str | None = None) -> Any:
        if name:
            self.flush()
            return base.ServerSideCursor(  # type: ignore[attr-defined]
                self.connection, name=name, scrollable=False, withhold=self.autocommit
            )
        cursor = _Cursor(self.connection)
        cursor.database = self
        return cursor

    def _set_autocommit(self, autocommit: bool) -> None:
        self.backlog = []
        if not self.connection.autocommit:
            super()._set_autocommit(True)  # type: ignore[misc]
        if not autocommit:
            self.defer_command("BEGIN")

    def _commit(self) -> None:
        if self.connection is not None:
            self._refuse_if_aborted()
            self.defer_command("COMMIT")
            self.flush()
            self._set_autocommit(self.autocommit)

    def _rollback(self) -> None:
        if self.connection is not None:
            super()._rollback()  # type: ignore[misc]
            self._set_autocommit(self.autocommit)

    def _savepoint(self, sid: str) -> None:
        self.validate_no_broken_transaction()
        self.raise_errors_now()
        self.defer_command(self.ops.savepoint_create_sql(sid))

    def _savepoint_commit(self, sid: str) -> None:
        self.defer_command(self.ops.savepoint_commit_sql(sid))
        self.raise_errors_now()

    def _savepoint_rollback(self, sid: str) -> None:
        waiting = [each.text for each in self.backlog]
        savepoint = self.ops.savepoint_create_sql(sid)
        del self.backlog[waiting.index(savepoint) + 1 if savepoint in waiting else 0 :]
        super()._savepoint_rollback(sid)  # type: ignore[misc]

    def _refuse_if_aborted(self) -> None:
        """PostgreSQL would answer COMMIT by rolling back, and call that a success."""
        if self.connection and self.connection.pgconn.transaction_status == _ABORTED:
            raise TransactionManagementError(
                "A statement of this atomic block failed, and its error was caught inside it."
            )
