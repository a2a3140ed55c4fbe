from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError, transaction
from psycopg.errors import LockNotAvailable, QueryCanceled

from apps.core import sql

_SET = "SELECT current_setting('statement_timeout'), set_config('statement_timeout', %s, true)"


class TimedOut(Exception):
    pass


@contextmanager
def time_limit(*, seconds: float) -> Iterator[None]:
    """Raise TimedOut if a query in the block takes longer. The outer transaction stays usable."""
    try:
        with transaction.atomic():
            [(usual, _)] = sql.rows(_SET, [f"{max(1, round(seconds * 1000))}ms"])
            yield
            sql.execute(_SET, [usual])
    except OperationalError as error:
        if isinstance(error.__cause__, QueryCanceled | LockNotAvailable):
            raise TimedOut from error
        raise
