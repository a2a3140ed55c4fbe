"""Rewriting encrypted values with the active key, while everything keeps running."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db import connection

from apps.core import crypto, sql
from apps.core.fields import EncryptedField
from apps.core.hooks import Hook
from apps.core.scope import system_scope

BATCH_SIZE = 500

# For secrets that are kept outside an encrypted field. A receiver returns its Progress.
rotating = Hook()


@dataclass(frozen=True, slots=True)
class Progress:
    column: str
    rewritten: int
    # Values still under another key: their rows were locked, or no key decrypts them.
    left: int


def encrypted_fields() -> list[EncryptedField]:
    return [
        field
        for model in apps.get_models()
        for field in model._meta.local_concrete_fields
        if isinstance(field, EncryptedField)
    ]


def rotate(*, batch_size: int = BATCH_SIZE) -> Iterator[Progress]:
    """Go through every encrypted column. It can be stopped and run again at any point."""
    for field in encrypted_fields():
        column = _Column(field)
        rewritten = column.rewrite(batch_size)
        if left := column.count_stale():
            rewritten += column.rewrite(batch_size)
            left = column.count_stale()
        yield Progress(f"{field.model._meta.label}.{field.name}", rewritten, left)
    yield from rotating()


class _Column:
    def __init__(self, field: EncryptedField) -> None:
        meta = field.model._meta
        self.table, self.name = sql.quote(meta.db_table), sql.quote(str(field.column))
        self.key, self.key_type = sql.quote(str(meta.pk.column)), meta.pk.db_type(connection)
        self.prefix = crypto.active_prefix()
        self.stale = f"substring({self.name} FOR {len(self.prefix)}) <> %(prefix)s"

    @system_scope()
    def count_stale(self) -> int:
        query = f"SELECT count(*) FROM {self.table} WHERE {self.stale}"  # noqa: S608
        return sql.rows(query, {"prefix": self.prefix})[0][0]

    def rewrite(self, batch_size: int) -> int:
        count, last = 0, None
        while True:
            with system_scope():
                if not (rows := self._lock_batch(last, batch_size)):
                    return count
                count += self._write(rows)
            last = rows[-1][0]

    def _lock_batch(self, after: object, size: int) -> list[Any]:
        # Busy rows are passed over, so this never waits for traffic and cannot deadlock with it.
        onward = "" if after is None else f"AND {self.key} > %(after)s"
        return sql.rows(
            f"SELECT {self.key}, {self.name} FROM {self.table} WHERE {self.stale} {onward} "  # noqa: S608
            f"ORDER BY {self.key} LIMIT %(size)s FOR NO KEY UPDATE SKIP LOCKED",
            {"prefix": self.prefix, "after": after, "size": size},
        )

    def _write(self, rows: list[Any]) -> int:
        sealed = {}
        for key, stored in rows:
            try:
                sealed[key] = crypto.encrypt(crypto.decrypt(bytes(stored)))
            except crypto.DecryptionError:
                continue
        keys = f"%(keys)s::{self.key_type}[]"
        return sql.execute(
            f"UPDATE {self.table} AS old SET {self.name} = new.value "  # noqa: S608
            f"FROM unnest({keys}, %(values)s::bytea[]) AS new(key, value) "
            f"WHERE old.{self.key} = new.key AND old.{self.key} = ANY({keys})",
            {"keys": list(sealed), "values": list(sealed.values())},
        )
