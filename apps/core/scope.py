"""The two scopes in which tenants' rows can be reached. Outside them, queries see none.

A scope is a transaction (a savepoint, when nested), because the role and tenant are set for the
transaction only: a session-level setting would leak through a connection pool.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from django.db import transaction
from django.db.transaction import TransactionManagementError
from psycopg.pq import TransactionStatus

from apps.core import sql
from apps.core.db import parameters
from apps.core.db.parameters import SYSTEM_ROLE, TENANT_ROLE

Value = TypeVar("Value")


class _Scope(NamedTuple):
    role: str
    tenant_id: UUID | None


_NONE = _Scope(TENANT_ROLE, None)
_current: ContextVar[_Scope] = ContextVar("scope", default=_NONE)
# Whether the current scope has an open transaction. Under `scope_per_query` it has none.
_entered: ContextVar[bool] = ContextVar("scope_entered", default=False)
_is_long: ContextVar[bool] = ContextVar("long_deadlines", default=False)


def tenant_scope(tenant_id: UUID) -> AbstractContextManager[None]:
    """See and write one tenant's rows."""
    return _enter(_Scope(TENANT_ROLE, tenant_id))


@contextmanager
def system_scope() -> Iterator[None]:
    """See and write every tenant's rows. Also a decorator."""
    with _enter(_Scope(SYSTEM_ROLE, None)):
        yield


@contextmanager
def scope_per_query(tenant_id: UUID | None) -> Iterator[None]:
    """A tenant's scope, or with None the system's, that keeps no transaction open.

    For code that calls an outside service. As in Django's autocommit mode, each query commits
    alone unless it is in an atomic block.
    """
    with _assigned(_current, _Scope(TENANT_ROLE if tenant_id else SYSTEM_ROLE, tenant_id)):
        yield


@contextmanager
def same_scope() -> Iterator[None]:
    """Re-enter the current scope after switching to another connection."""
    with _assigned(_entered, False), _enter(_current.get()):
        yield


@contextmanager
def long_deadlines() -> Iterator[None]:
    """For a job that reads or writes very many rows at once. Also a decorator.

    It applies to the scopes that the block enters, and to the rest of one that is already open.
    """
    if _entered.get():
        sql.set_local(parameters.LONG_DEADLINES)
    with _assigned(_is_long, True):
        yield


def restore_deadline(name: str) -> None:
    """Put a deadline that this transaction has shortened back to its usual value."""
    usual = parameters.LONG_DEADLINES if _is_long.get() else parameters.deadlines()
    sql.set_local({name: usual[name]})


def current_tenant_id() -> UUID | None:
    return _current.get().tenant_id


def scope_query(execute: Callable[..., Any], text: str, *arguments: Any) -> Any:
    """An execute wrapper that applies the current scope to a query made outside its transaction."""
    database: Any = arguments[-1]["connection"]
    scope = _current.get()
    session_suffices = scope == _NONE and not database.shares_sessions and not _is_long.get()
    if _entered.get() or session_suffices or database.is_owner:
        return execute(text, *arguments)
    if not database.in_atomic_block:
        with _enter(scope):
            return execute(text, *arguments)
    if not text.startswith(("SAVEPOINT", "RELEASE", "ROLLBACK")):
        with _assigned(_entered, True):
            sql.set_local(_first_parameters(database) | _parameters_of(scope))
    return execute(text, *arguments)


@contextmanager
def _enter(scope: _Scope) -> Iterator[None]:
    database: Any = transaction.get_connection()
    outer, is_first, nested = _current.get(), not _entered.get(), database.in_atomic_block
    with transaction.atomic(), _assigned(_current, scope), _assigned(_entered, True):
        if is_first:
            sql.set_local(_first_parameters(database) | _parameters_of(scope))
        elif scope != outer:
            sql.set_local(_parameters_of(scope))
        yield
        if transaction.get_rollback():
            return
        if database.connection.pgconn.transaction_status == TransactionStatus.INERROR:
            # PostgreSQL would answer COMMIT by rolling back, and report that as a success.
            raise TransactionManagementError(
                "A statement in this scope failed, and its error was caught inside the scope."
            )
        # A rollback undoes the settings by itself; a released savepoint keeps them.
        if nested and scope != outer:
            sql.set_local(_parameters_of(outer))


def _parameters_of(scope: _Scope) -> dict[str, str]:
    if scope == _NONE:
        return parameters.NO_SCOPE
    # Through UUID, so that nothing but an id can reach the statement.
    tenant = str(UUID(str(scope.tenant_id))) if scope.tenant_id else ""
    return {"role": scope.role, "franker.tenant": tenant, "franker.sign_in": ""}


def _first_parameters(database: Any) -> dict[str, str]:
    """What a transaction must set because its session has not."""
    shared = database.shares_sessions and not database.is_owner
    usual = parameters.PLANNER | parameters.deadlines() if shared else {}
    return usual | parameters.LONG_DEADLINES if _is_long.get() else usual


@contextmanager
def _assigned(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
