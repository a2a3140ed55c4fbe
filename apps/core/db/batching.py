"""Statement batching, for accept, dispatch and settlement: a round trip costs more than most SQL.

Inside `with batch_statements():`, a deferred statement is sent in front of the next query, or at
the end of the block. The order never changes, so a query sees every write before it. COPY is the
exception: call `flush` before it. Outside such a block nothing is deferred.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.db import DatabaseError, ProgrammingError, connection, transaction

# A loop of writes must not pile up in memory.
_MAX_STATEMENTS = 50
_MAX_CHARACTERS = 1_000_000


@dataclass(slots=True, eq=False)
class Deferred:
    """One statement. Iterating gives its rows, and sends it if nothing else has."""

    batch: "StatementBatch"
    text: str
    rows: list[Any] | None = None

    def __iter__(self) -> Iterator[Any]:
        if self.rows is None:
            self.batch.flush()
        if self.rows is None:
            raise ProgrammingError("This statement was rolled back before it was sent.")
        return iter(self.rows)


class StatementBatch:
    """A Django execute wrapper that puts the waiting statements in front of each query."""

    def __init__(self) -> None:
        self._waiting: list[Deferred] = []
        self.failure: DatabaseError | None = None

    def defer(self, text: str) -> Deferred:
        """`text` is exactly one statement, with its values filled in."""
        self._waiting.append(deferred := Deferred(self, text))
        if len(text) > _MAX_CHARACTERS or len(self._waiting) > _MAX_STATEMENTS:
            self.flush()
        return deferred

    def flush(self) -> None:
        if self.failure:
            raise self.failure
        if self._waiting:
            # Executing the last one goes through `__call__`, which puts the others in front.
            last = self._waiting.pop()
            with self._remembering_failure(), connection.cursor() as cursor:
                cursor.execute(last.text)
                last.rows = rows_of(cursor)

    def discard(self) -> None:
        self._waiting, self.failure = [], None

    def __call__(
        self, execute: Callable[..., Any], text: str, params: Any, many: bool, context: Any
    ) -> Any:
        cursor = context["cursor"].cursor
        if text.startswith("ROLLBACK TO SAVEPOINT"):
            # Making a savepoint sends all that waits, so whatever waits now came after it.
            self.discard()
        elif self.failure:
            raise self.failure
        elif many or hasattr(cursor, "name"):
            # A server-side cursor has a name. Like `executemany`, it takes a single statement.
            self.flush()
        if not self._waiting:
            return execute(text, params, many, context)
        own = text if params is None else cursor.mogrify(text, params)
        ahead, self._waiting = self._waiting, []
        with self._remembering_failure():
            execute("\n;".join([*(each.text for each in ahead), own]), None, False, context)
        for index, each in enumerate(ahead):
            each.rows = rows_of(cursor.set_result(index))
        return cursor.set_result(len(ahead))

    @contextmanager
    def _remembering_failure(self) -> Iterator[None]:
        """A late error can be caught by code that did not cause it, so it is raised again by every
        statement until the failed one has been rolled back.
        """
        try:
            yield
        except DatabaseError as error:
            self.failure = error
            raise


@contextmanager
def batch_statements() -> Iterator[None]:
    """Defer and prepare statements in this block. Use it inside a scope. Also a decorator."""
    if current_batch():
        yield
        return
    with connection.execute_wrapper(batch := StatementBatch()):
        try:
            yield
        finally:
            # Also after an exception, since the caller may catch it and commit.
            if batch.failure or not transaction.get_rollback():
                batch.flush()
            batch.discard()


def current_batch() -> StatementBatch | None:
    wrappers = connection.execute_wrappers
    return next((each for each in wrappers if isinstance(each, StatementBatch)), None)


def flush() -> None:
    """Send the statements that are waiting, if any."""
    if batch := current_batch():
        batch.flush()


def rows_of(cursor: Any) -> list[Any]:
    """Empty after a statement that cannot return any."""
    return [] if cursor.rownumber is None else cursor.fetchall()
