"""Processing a batch so that one failing member does not block the others."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from django.db import InterfaceError, OperationalError, transaction
from psycopg.errors import ProgramLimitExceeded, StatementTooComplex

Member = TypeVar("Member")
Result = TypeVar("Result")


def bisect_failures(
    apply: Callable[[Sequence[Member]], list[Result]],
    members: Sequence[Member],
    *,
    on_error: Callable[[Member, Exception], Result],
) -> list[Result]:
    """Apply the batch. If it fails, roll back and retry each half to isolate the bad members."""
    if not members:
        return []
    try:
        with transaction.atomic():
            return apply(members)
    except Exception as error:
        if _is_transient(error):
            raise
        if len(members) == 1:
            return [on_error(members[0], error)]
    middle = len(members) // 2
    halves = members[:middle], members[middle:]
    return [each for half in halves for each in bisect_failures(apply, half, on_error=on_error)]


def _is_transient(error: Exception) -> bool:
    """A deadlock or an outage is not caused by a member, so the whole batch must be retried."""
    # psycopg counts a value that is too large or too deep as an operational error too.
    permanent = isinstance(error.__cause__, ProgramLimitExceeded | StatementTooComplex)
    return isinstance(error, OperationalError | InterfaceError) and not permanent
