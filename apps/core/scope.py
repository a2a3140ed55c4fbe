"""The two scopes in which tenants' rows can be reached. Outside them, queries see none.

A scope is a transaction (a savepoint, when nested), because the role and tenant are set for the
transaction only: a session-level setting would leak through the connection pool.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, NamedTuple
from uuid import UUID

from django.db import connection, transaction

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
    """The present scope, entered anew on a connection that is not in it."""
    scope = _current.get()
    token = _current.set(_NONE)
    try:
        with _enter(scope):
            yield
    finally:
        _current.reset(token)


def execute_as_system(statement: str, params: Sequence[Any]) -> None:
    """One statement in the system scope: outside a transaction, in a single round trip."""
    with (
        system_scope() if connection.in_atomic_block else nullcontext(),
        connection.cursor() as cursor,
    ):
        # Statements that are sent together run as one transaction.
        cursor.execute(f"SELECT set_config('role', '{SYSTEM_ROLE}', true); {statement}", params)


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
                _apply(scope)
            yield
        finally:
            _current.reset(token)
        # A rollback undoes the settings by itself; a released savepoint keeps them.
        if nested and scope != outer and not transaction.get_rollback():
            _apply(outer)


def _apply(scope: _Scope) -> None:
    sql.execute(
        "SELECT set_config('role', %s, true), set_config('franker.tenant', %s, true)",
        [scope.role, str(scope.tenant_id or "")],
        prepare=True,
    )
