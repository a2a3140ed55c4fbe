"""The two scopes in which tenants' rows can be reached. Outside them, queries see none.

A scope is a transaction (a savepoint, when nested), because the role and tenant are set for the
transaction only: a session-level setting would leak through the connection pool.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple
from uuid import UUID

from django.db import connection, transaction
from django.db.transaction import TransactionManagementError
from psycopg.pq import TransactionStatus

from apps.core import sql

TENANT_ROLE = "franker_tenant"
SYSTEM_ROLE = "franker_system"


class _Scope(NamedTuple):
    role: str
    tenant_id: UUID | None


_NONE = _Scope(TENANT_ROLE, None)
_current: ContextVar[_Scope] = ContextVar("scope", default=_NONE)


def tenant_scope(tenant_id: UUID) -> AbstractContextManager[None]:
    """See and write one tenant's rows."""
    return _enter(_Scope(TENANT_ROLE, tenant_id))


@contextmanager
def system_scope() -> Iterator[None]:
    """See and write every tenant's rows. Also a decorator."""
    with _enter(_Scope(SYSTEM_ROLE, None)):
        yield


@contextmanager
def same_scope() -> Iterator[None]:
    """Re-enter the current scope after switching to another connection."""
    scope = _current.get()
    token = _current.set(_NONE)
    try:
        with _enter(scope):
            yield
    finally:
        _current.reset(token)


def current_tenant_id() -> UUID | None:
    return _current.get().tenant_id


@contextmanager
def _enter(scope: _Scope) -> Iterator[None]:
    outer = _current.get()
    nested = connection.in_atomic_block
    with transaction.atomic():
        token = _current.set(scope)
        try:
            if scope != outer:
                _switch_to(scope)
            yield
        finally:
            _current.reset(token)
        if transaction.get_rollback():
            return
        _refuse_if_aborted()
        # A rollback undoes the settings by itself; a released savepoint keeps them.
        if nested and scope != outer:
            _switch_to(outer)


def _switch_to(scope: _Scope) -> None:
    # Through UUID, so that nothing but an id can reach the statement.
    tenant = str(UUID(str(scope.tenant_id))) if scope.tenant_id else ""
    sql.set_local({"role": scope.role, "franker.tenant": tenant})


def _refuse_if_aborted() -> None:
    """PostgreSQL would answer COMMIT by rolling back, and report that as a success."""
    if connection.connection.pgconn.transaction_status == TransactionStatus.INERROR:
        raise TransactionManagementError(
            "A statement in this scope failed, and its error was caught inside the scope."
        )
