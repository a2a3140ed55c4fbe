"""A contact as plain values, and the SQL that reads and writes thousands of them at a time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import orjson

from apps.core import crypto, sql


@dataclass(slots=True)
class Card:
    """Its values are replaced, never changed in place, so that a shallow copy is a snapshot."""

    id: UUID
    keys: tuple[UUID, ...]
    phone: str | None
    user_id: str | None
    name: str
    fields: dict[str, str]
    label_ids: frozenset[UUID]
    list_ids: frozenset[UUID]
    consent: str
    consent_source: str
    consent_at: datetime | None


_TYPES = {
    "id": "uuid",
    "keys": "uuid[]",
    "phone": "bytea",
    "user_id": "bytea",
    "name": "text",
    "fields": "jsonb",
    "label_ids": "uuid[]",
    "list_ids": "uuid[]",
    "consent": "text",
    "consent_source": "text",
    "consent_at": "timestamptz",
}
_COLUMNS = ", ".join(_TYPES)

# One probe for each key and each id. A join would be planned from statistics that know nothing of
# an import under way, and might scan the tenant's rows for every batch.
_IDS_OF_KEYS = """
    SELECT (SELECT contact_id FROM contacts_identity WHERE tenant_id = %(tenant)s AND key = sought)
    FROM unnest(%(sought)s::uuid[]) AS sought
"""
_READ = f"""
    SELECT contact.* FROM (SELECT DISTINCT id FROM ({{ids}}) AS found(id) ORDER BY id) AS wanted,
    LATERAL (
        SELECT {_COLUMNS} FROM contacts_contact
        WHERE id = wanted.id AND tenant_id = %(tenant)s LIMIT 1 {{lock}}
    ) AS contact
"""
_INSERT = f"""
    INSERT INTO contacts_contact (tenant_id, {_COLUMNS})
    SELECT %s, * FROM json_to_recordset(%s) AS new({", ".join(map(" ".join, _TYPES.items()))})
"""
_REPLACE = _INSERT + "ON CONFLICT (id) DO UPDATE SET {}".format(
    ", ".join(f"{column} = excluded.{column}" for column in _TYPES if column != "id")
)


def read_by_key(tenant_id: UUID, keys: Collection[UUID], *, lock: bool = False) -> list[Card]:
    return _read(_IDS_OF_KEYS, tenant_id, keys, lock)


def read_by_id(tenant_id: UUID, ids: Collection[UUID], *, lock: bool = False) -> list[Card]:
    return _read("SELECT unnest(%(sought)s::uuid[])", tenant_id, ids, lock)


def _read(ids: str, tenant_id: UUID, sought: Collection[UUID], lock: bool) -> list[Card]:
    """In the order of their ids, which is also the order in which they are locked."""
    if not sought:
        return []
    statement = _READ.format(ids=ids, lock="FOR NO KEY UPDATE" if lock else "")
    return [
        Card(
            id,
            tuple(keys),
            phone and crypto.decrypt(phone).decode(),
            user_id and crypto.decrypt(user_id).decode(),
            name,
            orjson.loads(fields),
            frozenset(label_ids),
            frozenset(list_ids),
            *consent,
        )
        for id, keys, phone, user_id, name, fields, label_ids, list_ids, *consent in sql.rows(
            statement, {"tenant": tenant_id, "sought": sql.array(sought)}
        )
    ]


def insert(tenant_id: UUID, cards: Sequence[Card]) -> None:
    if cards:
        sql.execute(_INSERT, [tenant_id, sql.records(map(_row, cards))])


def replace(tenant_id: UUID, cards: Sequence[Card]) -> None:
    if cards:
        sql.execute(_REPLACE, [tenant_id, sql.records(map(_row, cards))])


def claim_keys(tenant_id: UUID, owners: Iterable[tuple[UUID, UUID]]) -> None:
    """Give keys to contacts. Fails on one that is taken; going in order, it cannot deadlock."""
    if claims := [{"key": key, "contact_id": contact_id} for key, contact_id in owners]:
        sql.execute(
            """
            INSERT INTO contacts_identity (tenant_id, key, contact_id)
            SELECT %s, * FROM json_to_recordset(%s) AS new(key uuid, contact_id uuid) ORDER BY key
            """,
            [tenant_id, sql.records(claims)],
        )


def _row(card: Card) -> dict[str, Any]:
    return {
        "id": card.id,
        "keys": card.keys,
        "phone": card.phone and crypto.encrypt(card.phone.encode()),
        "user_id": card.user_id and crypto.encrypt(card.user_id.encode()),
        "name": card.name,
        "fields": card.fields,
        "label_ids": tuple(card.label_ids),
        "list_ids": tuple(card.list_ids),
        "consent": card.consent,
        "consent_source": card.consent_source,
        "consent_at": card.consent_at,
    }
