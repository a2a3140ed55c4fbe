"""Plain SQL and bulk writes, for the paths on which the ORM's cost per row would dominate."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import orjson
from django.db import connection, models

from apps.core.db.batching import current_batch, rows_of
from apps.core.db.preparing import as_call
from apps.core.fields import EncryptedField

Params = Sequence[Any] | Mapping[str, Any] | None


def execute(statement: str, params: Params = None, *, prepare: bool = False) -> int:
    """Inside `batch_statements`, `prepare` has each connection plan the statement only once."""
    with connection.cursor() as cursor:
        cursor.execute(*_ready(statement, params, prepare))
        return cursor.rowcount


def rows(statement: str, params: Params = None, *, prepare: bool = False) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(*_ready(statement, params, prepare))
        return rows_of(cursor)


def defer(statement: str, params: Params = None, *, prepare: bool = False) -> Iterable[Any]:
    """Like `rows`. Inside `batch_statements` it waits for the next query, or to be read."""
    if (batch := current_batch()) is None:
        return rows(statement, params)
    statement, params = _ready(statement, params, prepare)
    if params is not None:
        with connection.wrap_database_errors:
            statement = connection.ops.compose_sql(statement, params)  # type: ignore[attr-defined]
    return batch.defer(statement)


def set_local(settings: Mapping[str, str]) -> None:
    """For the rest of this transaction. Names and values must not come from outside."""
    statements = [f"SET LOCAL {name} = '{value}'" for name, value in settings.items()]
    if batch := current_batch():
        for statement in statements:
            batch.defer(statement)
    else:
        execute("; ".join(statements))


def prefer_indexes(*, bitmaps: bool = False) -> None:
    """Force index scans in this transaction: a busy table's size outpaces plans and statistics.

    Without `bitmaps`, a condition such as "the tenant's own, or shared" reads every tenant's rows.
    """
    set_local({"enable_seqscan": "off", "enable_bitmapscan": "on" if bitmaps else "off"})


def _ready(statement: str, params: Params, prepare: bool) -> tuple[str, Any]:
    # A prepared statement belongs to one server session.
    if prepare and current_batch() and not connection.shares_sessions:  # type: ignore[attr-defined]
        return as_call(statement, params or ()), None
    return statement, params


def quote(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def array(values: Iterable[object]) -> str:
    """Ids or numbers as an array literal. Far quicker to bind than a list: `ANY(%s::uuid[])`."""
    # A JSON list is nearly an array literal, and orjson writes it in a tenth of the time.
    return f"{{{records(values)[1:-1]}}}"


def records(values: Iterable[Any]) -> str:
    """Dicts or dataclasses as one parameter for `json_to_recordset`."""
    return orjson.dumps(list(values), default=_to_json).decode()


def insert(objects: Sequence[models.Model], *, then: str = "") -> list[Any]:
    """Insert objects of one model in one statement. Returns the rows of a RETURNING in `then`."""
    if not objects:
        return []
    layout = _layout(type(objects[0]), None)
    for obj in objects:
        obj._state.adding = False
    statement = (
        f"INSERT INTO {layout.table} ({layout.columns}) SELECT * FROM {layout.source} {then}"  # noqa: S608
    )
    returned = defer(statement, [layout.records(objects)], prepare=True)
    return list(returned) if "RETURNING" in then else []


def update(objects: Sequence[models.Model], names: Iterable[str]) -> None:
    """Write the named fields of objects of one model in one statement."""
    if not objects:
        return
    key = objects[0]._meta.pk
    layout = _layout(type(objects[0]), (key.name, *names))
    changes = ", ".join(f"{quote(name)} = new.{quote(name)}" for name, _ in layout.attributes[1:])
    # The list of keys looks redundant. It lets the planner prune partitions and use the index.
    defer(
        f"UPDATE {layout.table} AS old SET {changes} FROM {layout.source} "  # noqa: S608
        f"WHERE old.{key.column} = new.{key.column} "
        f"AND old.{key.column} = ANY(%s::{key.db_type(connection)}[])",
        [layout.records(objects), array(obj.pk for obj in objects)],
        # A prepared statement's plan is made without the keys, so it would lock every partition.
        prepare=not getattr(objects[0], "partitioned", False),
    )


class _Layout:
    """Serialises some fields of a model to JSON, with the SQL that turns the JSON into rows."""

    def __init__(self, model: type[models.Model], names: tuple[str, ...] | None) -> None:
        meta = model._meta
        fields: list[Any] = [field for field in meta.concrete_fields if not field.generated]
        if names is not None:
            fields = [meta.get_field(name) for name in names]
        types = ", ".join(f"{quote(field.column)} {field.db_type(connection)}" for field in fields)
        self.table = meta.db_table
        self.columns = ", ".join(quote(field.column) for field in fields)
        self.source = f"json_to_recordset(%s) AS new({types})"
        self.attributes = [(field.column, field.attname) for field in fields]
        self._sealed = [field for field in fields if isinstance(field, EncryptedField)]

    def records(self, objects: Sequence[models.Model]) -> str:
        values = []
        for obj in objects:
            state = obj.__dict__
            values.append(
                {
                    column: value
                    for column, name in self.attributes
                    if (value := state[name]) is not None
                }
            )
        for field in self._sealed:
            sealed = field.encrypt_all([row.get(field.column) for row in values])
            for row, value in zip(values, sealed, strict=True):
                row[field.column] = value
        return records(values)


_layout = lru_cache(maxsize=512)(_Layout)


def _to_json(value: Any) -> str:
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    raise TypeError(f"{type(value).__name__} cannot be written in bulk.")
