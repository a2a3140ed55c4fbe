"""Processing a batch so that one failing or locked member does not block the others."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from django.db import InterfaceError, OperationalError, transaction
from psycopg.errors import LockNotAvailable, ProgramLimitExceeded, StatementTooComplex

from apps.core import sql
from apps.core.db import parameters
from apps.core.db.batching import batch_statements
from apps.core.metrics import counter
from apps.core.scope import restore_deadline, system_scope

Member = TypeVar("Member")
Result = TypeVar("Result")

logger = logging.getLogger(__name__)

PASSED_OVER = counter("passed_over", "Items that a batch put off because of a lock.")

# Both are below PostgreSQL's `deadlock_timeout`.
_BATCH_WAIT_SECONDS = 0.5
_TENANT_WAIT_SECONDS = 0.05
# For this long, a tenant that was locked is tried apart, so that each batch does not wait for it.
_REMEMBERED_SECONDS = 30
_locked_at: dict[Hashable, float] = {}


class _Locked(Exception):
    pass


def pass_over_locked(
    apply: Callable[[Sequence[Member]], list[Result]],
    members: Sequence[Member],
    *,
    tenants_of: Callable[[Sequence[Member]], Iterable[Hashable]],
    on_locked: Callable[[Sequence[Member]], list[Result]],
    on_error: Callable[[Member, Exception], Result],
) -> list[Result]:
    """`bisect_failures` in the system scope, for a batch that several tenants share.

    It waits only briefly for a lock. The members of a tenant whose rows stay locked go to
    `on_locked`, which arranges to come back to them. Results are in no particular order.
    """
    if not members:
        return []
    usual, suspect, results = list(members), list[Member](), list[Result]()
    if recent := _recently_locked():
        pairs = list(zip(members, tenants_of(members), strict=True))
        usual = [member for member, tenant in pairs if tenant not in recent]
        suspect = [member for member, tenant in pairs if tenant in recent]
    try:
        results = _apply_within(_BATCH_WAIT_SECONDS, apply, usual, on_error) if usual else []
    except _Locked:
        suspect += usual
    groups = defaultdict(list)
    for member, tenant in zip(suspect, tenants_of(suspect) if suspect else [], strict=True):
        groups[tenant].append(member)
    for tenant, group in groups.items():
        try:
            results += _apply_within(_TENANT_WAIT_SECONDS, apply, group, on_error)
            _locked_at.pop(tenant, None)
        except _Locked:
            if tenant not in recent:
                logger.warning(
                    "Work for %s is put off, since a row that it needs is locked.", tenant
                )
            _locked_at[tenant] = time.monotonic()
            PASSED_OVER.inc(len(group))
            results += on_locked(group)
    return results


def _recently_locked() -> set[Hashable]:
    for tenant, at in list(_locked_at.items()):
        if time.monotonic() - at > _REMEMBERED_SECONDS:
            _locked_at.pop(tenant, None)
    return set(_locked_at)


def _apply_within(
    seconds: float,
    apply: Callable[[Sequence[Member]], list[Result]],
    members: Sequence[Member],
    on_error: Callable[[Member, Exception], Result],
) -> list[Result]:
    try:
        with _waiting_at_most(seconds):
            return apply(members)
    except Exception as error:
        if isinstance(error, _Locked) or _is_transient(error):
            raise
        with _waiting_at_most(seconds):
            return _halve(apply, members, error, on_error)


@contextmanager
def _waiting_at_most(seconds: float) -> Iterator[None]:
    try:
        with system_scope(), batch_statements():
            sql.set_local({"lock_timeout": parameters.duration(seconds)})
            yield
            # Foreign keys are otherwise checked at the commit, and lock the rows they refer to.
            sql.defer("SET CONSTRAINTS ALL IMMEDIATE")
            sql.defer("SET CONSTRAINTS ALL DEFERRED")
            restore_deadline("lock_timeout")
    except OperationalError as error:
        if isinstance(error.__cause__, LockNotAvailable):
            raise _Locked from error
        raise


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
        return _halve(apply, members, error, on_error)


def _halve(
    apply: Callable[[Sequence[Member]], list[Result]],
    members: Sequence[Member],
    error: Exception,
    on_error: Callable[[Member, Exception], Result],
) -> list[Result]:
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
