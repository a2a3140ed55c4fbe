"""Updates the search index in a periodic task. Doing it inline would slow an import by a third."""

import time
from collections.abc import Collection, Sequence
from typing import Any
from uuid import UUID

from apps.contacts.models import Contact
from apps.contacts.search import hashes
from apps.core import sql
from apps.core.batches import bisect_failures
from apps.core.ids import new_id
from apps.core.locks import try_lock
from apps.core.scope import system_scope
from apps.core.set_aside import RowKind
from apps.core.workers import stopping

_BATCH = 500
# The task then frees its thread for other slow jobs, and its next run continues.
_SWEEP_SECONDS = 8

_NOTE = f"""
WITH changed AS ({{changed}})
INSERT INTO contacts_searchbacklog (id, tenant_id, contact_ids)
SELECT (left(%(note)s, 26) || lpad(to_hex(part), 6, '0'))::uuid, %(tenant)s, array_agg(id)
FROM (SELECT id, (row_number() OVER () - 1) / {_BATCH} AS part FROM changed) AS numbered
GROUP BY part
"""  # noqa: S608

# Skips tenants with a running import, so as not to compete with it for CPU.
_TAKE = f"""
DELETE FROM contacts_searchbacklog WHERE id = ANY(ARRAY(
    SELECT id FROM (
        SELECT id, sum(size) OVER (ORDER BY id) - size AS before FROM (
            SELECT id, cardinality(contact_ids) AS size FROM contacts_searchbacklog
            WHERE tenant_id NOT IN (
                SELECT tenant_id FROM contacts_import WHERE path <> '' AND status = 'running')
            ORDER BY id LIMIT {_BATCH}) AS oldest
    ) AS counted WHERE before < {_BATCH}))
RETURNING contact_ids
"""  # noqa: S608

_FORGET = "DELETE FROM contacts_searchentry WHERE id = ANY(%s::uuid[])"
_ENTER = """
INSERT INTO contacts_searchentry (id, trigrams)
SELECT * FROM json_to_recordset(%s) AS new(id uuid, trigrams int[])
"""


def note_changes(*, tenant_id: UUID, contact_ids: Collection[UUID]) -> None:
    """Queue contacts for reindexing, after a change to their name or fields, or their deletion."""
    if contact_ids:
        changed = "SELECT unnest(%(ids)s::uuid[]) AS id"
        note_changes_of(changed, tenant_id=tenant_id, ids=sql.array(contact_ids))


def note_changes_of(statement: str, *, tenant_id: UUID, **params: Any) -> None:
    """Run `statement` and queue each `id` that it returns. It may use `%(tenant)s`."""
    params |= {"tenant": tenant_id, "note": new_id().hex}
    sql.defer(_NOTE.format(changed=statement), params, prepare=True)


def index_backlog() -> int:
    """Index the backlog for up to `_SWEEP_SECONDS`. Returns how many contacts were processed."""
    total, stop_at = 0, time.monotonic() + _SWEEP_SECONDS
    while time.monotonic() < stop_at and not stopping.is_set() and (count := _index_batch()):
        total += count
    return total


@system_scope()
def _index_batch() -> int:
    # With two concurrent runs, the one that read a contact's older text might write last.
    if not try_lock("contacts.search"):
        return 0
    sql.prefer_indexes()
    ids = {id for (some,) in sql.rows(_TAKE, prepare=True) for id in some}
    bisect_failures(_index, sorted(ids), on_error=_CONTACTS.set_aside)
    return len(ids)


def _reindex(ids: Sequence[UUID]) -> None:
    for id, tenant_id in Contact.objects.filter(id__in=ids).values_list("id", "tenant_id"):
        note_changes(tenant_id=tenant_id, contact_ids=[id])


_CONTACTS = RowKind("contact to index", _reindex, retried=False)


def _index(ids: Sequence[UUID]) -> list[None]:
    entries = []
    contacts = Contact.objects.filter(id__in=ids).values_list("id", "tenant_id", "name", "fields")
    for id, tenant_id, name, fields in contacts:
        texts = [name or "", *fields.values()]
        too_long = sum(map(len, texts)) > hashes.MAX_INDEXED_LENGTH
        found = hashes.of_long_text(tenant_id) if too_long else hashes.trigrams(tenant_id, texts)
        if found:
            entries.append({"id": id, "trigrams": sql.array(found)})
    sql.defer(_FORGET, [sql.array(ids)])
    sql.defer(_ENTER, [sql.records(entries)])
    return []
