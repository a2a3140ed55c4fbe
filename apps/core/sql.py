"""Plain SQL and bulk writes, for the paths on which the ORM's cost per row would dominate."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import orjson
from django.db import connection, models

from apps.core.fields import EncryptedField

Params = Sequence[Any] | Mapping[str, Any] | None


def execute(statement: str, params: Params = None) -> int:
    with connection.cursor() as cursor:
        cursor.execute(statement, params)
        return cursor.rowcount


def rows(statement: str, params: Params = None) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, params)
        return cursor.fetchall()


def prefer_indexes() -> None:
    """For this transaction. A queue's size swings faster than its statistics can follow."""
    execute("SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off")


def quote(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def array(values: Iterable[object]) -> str:
    """Ids or numbers as an array literal. Far quicker to bind than a list: `ANY(%s::uuid[])`."""
    return "{" + ",".join(map(str, values)) + "}"


def records(values: Iterable[Any]) -> str:
    """Dicts or dataclasses as one parameter for `json_to_recordset`."""
    return orjson.dumps(list(values), default=_to_json).decode()


def insert(objects: Sequence[models.Model], *, then: str = "") -> list[Any]:
    """Insert objects of one model in one statement. `then` is ON CONFLICT or RETURNING."""
    if not objects:
        return []
    meta = objects[0]._meta
    fields = [field for field in meta.concrete_fields if not field.generated]
    columns = ", ".join(quote(field.column) for field in fields)
    source, values = _recordset(objects, fields)
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {meta.db_table} ({columns}) SELECT * FROM {source} {then}", [values]
        )
        for obj in objects:
            obj._state.adding = False
        return cursor.fetchall() if cursor.description else []


def update(objects: Sequence[models.Model], names: Iterable[str]) -> None:
    """Write the named fields of objects of one model in one statement."""
    if not objects:
        return
    meta = objects[0]._meta
    fields: list[Any] = [meta.get_field(name) for name in names]
    changes = ", ".join(f"{quote(field.column)} = new.{quote(field.column)}" for field in fields)
    source, values = _recordset(objects, [meta.pk, *fields])
    key = quote(meta.pk.column)
    # The list of keys looks redundant. It lets the planner prune partitions and use the index.
    execute(
        f"UPDATE {meta.db_table} AS old SET {changes} FROM {source} "
        f"WHERE old.{key} = new.{key} AND old.{key} = ANY(%s::{meta.pk.db_type(connection)}[])",
        [values, array(obj.pk for obj in objects)],
    )


def _recordset(objects: Sequence[models.Model], fields: Sequence[Any]) -> tuple[str, str]:
    definitions = ", ".join(
        f"{quote(field.column)} {field.db_type(connection)}" for field in fields
    )
    plain = [(field.column, field.attname) for field in fields]
    sealed: list[tuple[str, Callable[[Any], Any]]] = [
        (field.column, field.get_prep_value)
        for field in fields
        if isinstance(field, EncryptedField)
    ]
    values = []
    for obj in objects:
        state = obj.__dict__
        row = {column: value for column, name in plain if (value := state[name]) is not None}
        for column, encrypt in sealed:
            row[column] = encrypt(row.get(column))
        values.append(row)
    return f"json_to_recordset(%s) AS new({definitions})", records(values)


def _to_json(value: Any) -> str:
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    raise TypeError(f"{type(value).__name__} cannot be written in bulk.")
