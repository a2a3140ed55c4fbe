"""Prepared statements, planned once per connection. They run by EXECUTE, which can be deferred."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID
from weakref import WeakKeyDictionary

from django.db import transaction
from psycopg.adapt import Transformer

_PLACEHOLDER = re.compile(r"%(?:\((\w+)\))?s|%%")
_TABLE = re.compile(r'(?:FROM|INTO|UPDATE)\s+"?(?!json_)([a-z]+_[a-z]+)')
# PostgreSQL infers any other type from the place in which the parameter stands.
_TYPES = {
    bool: "boolean",
    bytes: "bytea",
    date: "date",
    datetime: "timestamptz",
    Decimal: "numeric",
    float: "float8",
    int: "bigint",
    timedelta: "interval",
    UUID: "uuid",
}

_names: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()


class _Numbered(NamedTuple):
    """A statement with $1, $2 and so on, and the name or position of each one's value."""

    text: str
    keys: list[Any]


class _Prepared(NamedTuple):
    name: str
    definition: str


def as_call(statement: str, params: Sequence[Any] | Mapping[str, Any]) -> str:
    """The EXECUTE for a statement and its values. The statement is prepared on first use."""
    numbered = _number(statement)
    values = [params[key] for key in numbered.keys]
    prepared = _describe(numbered.text, tuple(map(type, values)))
    database = transaction.get_connection()
    names = _names.setdefault(database.connection, set())
    if prepared.name not in names:
        # PREPARE survives a rollback and is the last statement sent, so its name can be cached if
        # nothing was raised.
        with database.cursor() as cursor:
            cursor.execute(prepared.definition)
        names.add(prepared.name)
    if not values:
        return f"EXECUTE {prepared.name}"
    quoter = Transformer(database.connection)
    with database.wrap_database_errors:
        literals = [b"NULL" if value is None else quoter.as_literal(value) for value in values]
    return f"EXECUTE {prepared.name}({b', '.join(literals).decode()})"


@lru_cache(maxsize=1024)
def _number(statement: str) -> _Numbered:
    keys: list[Any] = []

    def replace(found: re.Match[str]) -> str:
        if found[0] == "%%":
            return "%"
        if (key := found[1] or len(keys)) not in keys:
            keys.append(key)
        return f"${keys.index(key) + 1}"

    return _Numbered(_PLACEHOLDER.sub(replace, statement), keys)


@lru_cache(maxsize=1024)
def _describe(text: str, types: tuple[type, ...]) -> _Prepared:
    declared = f"({', '.join(_TYPES.get(each, 'unknown') for each in types)})" if types else ""
    digest = hashlib.sha256((declared + text).encode()).hexdigest()[:12]
    # pg_stat_activity shows only the statement's name, so the name includes the table.
    name = f"{table[1] if (table := _TABLE.search(text)) else 'statement'}_{digest}"
    return _Prepared(name, f"PREPARE {name}{declared} AS {text}")
