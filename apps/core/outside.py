"""The rule for calls to Meta, a mail server or the file storage: no transaction may be open."""

import warnings

from django.db import connection


class CallInTransaction(RuntimeWarning):
    """A bug: the call may hang while rows are locked. The tests turn it into an error."""


def before_outside_call(service: str) -> None:
    """Also returns this thread's database connection to the pool, since the call may hang."""
    if connection.in_atomic_block:
        warnings.warn(f"{service} was called in a transaction.", CallInTransaction, stacklevel=3)
    else:
        connection.close()
