from collections.abc import Iterator
from contextlib import contextmanager

from django.db import OperationalError, transaction
from psycopg.errors import LockNotAvailable, QueryCanceled

from apps.core import sql
from apps.core.db.parameters import duration
from apps.core.scope import restore_deadline


class TimedOut(Exception):
    pass


@contextmanager
def time_limit(*, seconds: float) -> Iterator[None]:
    """Raise TimedOut if a query in the block takes longer. The outer transaction stays usable."""
    try:
        with transaction.atomic():
            sql.set_local({"statement_timeout": duration(max(seconds, 0.001))})
            yield
            restore_deadline("statement_timeout")
    except OperationalError as error:
        if isinstance(error.__cause__, QueryCanceled | LockNotAvailable):
            raise TimedOut from error
        raise
