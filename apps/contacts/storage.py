"""A contact as plain values, and the SQL that reads and writes thousands of them at a time."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import repeat
from operator import attrgetter
from typing import Any
from uuid import UUID

import orjson

from apps.contacts.search import hashes
from apps.core import crypto, sql


@dataclass(slots=True)
class ContactData:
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

    def copy(self) -> "ContactData":
        return ContactData(*_values(self))


_NAMES = [field.name for field in dataclasses.fields(ContactData)]
_COLUMNS = ", ".join(_NAMES)
_values = attrgetter(*_NAMES)

# One index probe per key and per id. During an import the statistics are stale, and a join might
# scan the tenant's rows for every batch.
_IDS_OF_KEYS = """
    SELECT (SELECT contact_id FROM contacts_identity WHERE tenant_id = %(tenant)s AND key = sought)
    FROM unnest(%(sought)s::uuid[]) AS sought
"""
_READ = f"""
    SELECT contact.* FROM (SELECT DISTINCT id FROM ({{ids}}) AS found(id) ORDER BY id) AS wanted,
    LATERAL (
        SELECT {_COLUMNS.replace("_ids", "_ids::text")} FROM contacts_contact
        WHERE id = wanted.id AND tenant_id = %(tenant)s LIMIT 1 {{lock}}
    ) AS contact
"""  # noqa: S608
# `_row` omits empty values, since parsing JSON costs PostgreSQL as much as inserting.
_WRITE = """
    WITH incoming AS (
        SELECT * FROM json_to_recordset(%(contacts)s) AS contact(
            id uuid, keys uuid[], phone bytea, user_id bytea, name bytea, fields jsonb,
            label_ids uuid[], list_ids uuid[], consent text, consent_source text,
            consent_at timestamptz, name_hashes bytea, after bytea
        )
    ){also}
    INSERT INTO contacts_contact (tenant_id, {columns}, name_hashes)
    SELECT %(tenant)s, id, keys, phone, user_id, name, coalesce(fields, '{{}}'),
        coalesce(label_ids, '{{}}'), coalesce(list_ids, '{{}}'),
        coalesce(consent, 'unknown'), coalesce(consent_source, ''), consent_at, name_hashes
    FROM incoming
"""
_INSERT = _WRITE.format(
    columns=_COLUMNS,
    also=""",
    claimed AS (
        INSERT INTO contacts_identity (tenant_id, key, contact_id)
        SELECT %(tenant)s, * FROM (
            SELECT unnest(keys) AS key, id FROM incoming
            UNION ALL SELECT * FROM unnest(%(keys)s::uuid[], %(owners)s::uuid[])
        ) AS claim ORDER BY key
    ),
    logged AS (
        INSERT INTO contacts_contactchange (
            id, tenant_id, contact_id, action, source, actor_name, import_id, after
        )
        SELECT id, %(tenant)s, id, 'created', %(source)s, %(actor_name)s, %(import_id)s, after
        FROM incoming
    )
    """,
)
_REPLACE = _WRITE.format(columns=_COLUMNS, also="") + "ON CONFLICT (id) DO UPDATE SET {}".format(
    ", ".join(f"{name} = excluded.{name}" for name in [*_NAMES[1:], "name_hashes"])
)


def read_by_key(
    tenant_id: UUID, keys: Collection[UUID], *, lock: bool = False
) -> list[ContactData]:
    return list(_read(_IDS_OF_KEYS, tenant_id, keys, lock))


def read_by_id(tenant_id: UUID, ids: Collection[UUID], *, lock: bool = False) -> list[ContactData]:
    return list(_read("SELECT unnest(%(sought)s::uuid[])", tenant_id, ids, lock))


def defer_by_key(tenant_id: UUID, keys: Collection[UUID]) -> Iterator[ContactData]:
    """`read_by_key` as a deferred query."""
    return _read(_IDS_OF_KEYS, tenant_id, keys, lock=False)


def _read(ids: str, tenant_id: UUID, sought: Collection[UUID], lock: bool) -> Iterator[ContactData]:
    """In the order of their ids, which is also the order in which they are locked."""
    if sought:
        statement = _READ.format(ids=ids, lock="FOR NO KEY UPDATE" if lock else "")
        values = {"tenant": tenant_id, "sought": sql.array(sought)}
        return _contacts(sql.defer(statement, values, prepare=len(sought) < 100))
    return iter(())


def _contacts(rows: Iterable[Any]) -> Iterator[ContactData]:
    for id, keys, phone, user_id, name, fields, label_ids, list_ids, *consent in rows:
        yield ContactData(
            id,
            tuple(keys),
            phone and crypto.decrypt(phone).decode(),
            user_id and crypto.decrypt(user_id).decode(),
            crypto.decrypt(name).decode() if name else "",
            orjson.loads(fields),
            _ids(label_ids),
            _ids(list_ids),
            *consent,
        )


def insert(
    tenant_id: UUID,
    contacts: Sequence[ContactData],
    *,
    claims: Mapping[UUID, UUID],
    origin: Mapping[str, Any],
    first_entry: Callable[[ContactData], Any],
) -> None:
    """Insert contacts with their keys and first log entries. `claims` adds keys to stored ones.

    Fails if a key is taken. Keys are inserted in order, so it cannot deadlock.
    """
    if contacts or claims:
        entries = [orjson.dumps(first_entry(contact)) for contact in contacts]
        values = {
            "tenant": tenant_id,
            "contacts": _records(tenant_id, contacts, crypto.encrypt_all(entries)),
            "keys": sql.array(claims),
            "owners": sql.array(claims.values()),
        }
        sql.defer(_INSERT, values | dict(origin), prepare=True)


def replace(tenant_id: UUID, contacts: Sequence[ContactData]) -> None:
    if contacts:
        records = _records(tenant_id, contacts, repeat(None))
        sql.execute(_REPLACE, {"tenant": tenant_id, "contacts": records})


def _records(
    tenant_id: UUID, contacts: Sequence[ContactData], log_entries: Iterable[bytes | None]
) -> str:
    phones, user_ids, names = (
        crypto.encrypt_all([text.encode() if text else None for text in map(value_of, contacts)])
        for value_of in map(attrgetter, ("phone", "user_id", "name"))
    )
    return sql.records(map(_row, repeat(tenant_id), contacts, phones, user_ids, names, log_entries))


def _row(
    tenant_id: UUID,
    contact: ContactData,
    phone: bytes | None,
    user_id: bytes | None,
    name: bytes | None,
    after: bytes | None,
) -> dict[str, Any]:
    row: dict[str, Any] = {"id": contact.id, "keys": contact.keys, "after": after}
    if name:
        row["name"], row["name_hashes"] = name, hashes.of_name(tenant_id, contact.name)
    if phone:
        row["phone"] = phone
    if user_id:
        row["user_id"] = user_id
    if contact.fields:
        row["fields"] = contact.fields
    if contact.label_ids:
        row["label_ids"] = _array(contact.label_ids)
    if contact.list_ids:
        row["list_ids"] = _array(contact.list_ids)
    if contact.consent_at:
        row["consent"], row["consent_source"] = contact.consent, contact.consent_source
        row["consent_at"] = contact.consent_at
    return row


# Many contacts have the same labels, so each set of them is converted once.
_array = lru_cache(maxsize=1000)(sql.array)


@lru_cache(maxsize=1000)
def _ids(array: str) -> frozenset[UUID]:
    return frozenset(UUID(id) for id in array.strip("{}").split(",") if id)
