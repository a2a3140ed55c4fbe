"""Finding the contacts that have some words in their name or in a field."""

from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import BooleanField, F, Func, Q

from apps.contacts.search import hashes
from apps.core import sql
from apps.core.folding import fold_sql
from apps.core.scope import system_scope

# With more candidates, scanning the contacts newest first fills a page quickly.
MOST_CANDIDATES = 1000
# The index is slow for common words, which a sample of the oldest and newest contacts detects.
_SAMPLE = 300
_COMMON_IN_SAMPLE = 30

# PostgreSQL folds both the field and the words, since Python's case rules may differ.
_HAS_WORDS = f"""(
    coalesce(position({{hashes}}::bytea IN {{name_hashes}}) > 0, false)
    OR {{fields}} <> jsonb_build_object() AND EXISTS (
        SELECT FROM jsonb_each_text({{fields}})
        WHERE strpos({fold_sql("value")}, (
            SELECT nullif({fold_sql("words")}, '') FROM (VALUES ({{words}}::text)) AS sought(words)
        )) > 0))
"""  # noqa: S608
_IN_SAMPLE = _HAS_WORDS.format(
    hashes="%(hashes)s", name_hashes="name_hashes", fields="fields", words="%(words)s"
)
_SAMPLED = f"""
WITH sample AS (
    (SELECT 'oldest' AS age, name_hashes, fields FROM contacts_contact
     WHERE tenant_id = %(tenant)s ORDER BY id LIMIT %(size)s)
    UNION ALL
    (SELECT 'newest', name_hashes, fields FROM contacts_contact
     WHERE tenant_id = %(tenant)s ORDER BY id DESC LIMIT %(size)s))
SELECT least(count(*) FILTER (WHERE age = 'oldest'), count(*) FILTER (WHERE age = 'newest'))
FROM sample WHERE {_IN_SAMPLE}
"""  # noqa: S608

# One statement, or a contact that moves from the backlog to the index could be missed in both.
_CANDIDATES = """
SELECT unnest(contact_ids) FROM contacts_searchbacklog WHERE tenant_id = %(tenant)s
UNION ALL
SELECT id FROM contacts_searchentry
WHERE trigrams @> %(wanted)s::int[] OR trigrams @> %(long)s::int[]
LIMIT %(limit)s
"""


def have_words(*, tenant_id: UUID, words: str) -> Q:
    """The index only narrows the candidates. Each is then checked against its own row."""
    has_them = Q(_HasWords(tenant_id, words))
    ids = candidates(tenant_id=tenant_id, words=words)
    return has_them if ids is None else Q(id__in=ids) & has_them


def candidates(*, tenant_id: UUID, words: str) -> list[UUID] | None:
    """A short superset of the ids of matching contacts, or None if the index does not help."""
    # Under row-level security PostgreSQL would not use the index. Only ids leave this scope.
    with system_scope():
        # After an import the planner's statistics are stale, and it would sort all the contacts.
        sql.prefer_indexes(bitmaps=True)
        sql.set_local({"enable_sort": "off"})
        ids = _look_up(tenant_id, words)
        # Undo the planner settings, so that they do not affect the caller's queries.
        transaction.set_rollback(True)
    return ids


def _look_up(tenant_id: UUID, words: str) -> list[UUID] | None:
    if not (wanted := hashes.trigrams(tenant_id, [words])):
        return None
    sought = {"hashes": hashes.of_words(tenant_id, words), "words": words}
    [(count,)] = sql.rows(_SAMPLED, {"tenant": tenant_id, "size": _SAMPLE, **sought})
    if count >= _COMMON_IN_SAMPLE:
        return None
    params = {
        "tenant": tenant_id,
        "wanted": sql.array(wanted),
        "long": sql.array(hashes.of_long_text(tenant_id)),
        "limit": MOST_CANDIDATES + 1,
    }
    ids = [id for (id,) in sql.rows(_CANDIDATES, params)]
    return ids if len(ids) <= MOST_CANDIDATES else None


class _HasWords(Func):
    output_field = BooleanField()

    def __init__(self, tenant_id: UUID, words: str) -> None:
        super().__init__(F("name_hashes"), F("fields"))
        self.sought = [hashes.of_words(tenant_id, words), words]

    def as_sql(self, compiler: Any, *_: Any, **__: Any) -> tuple[str, list[Any]]:
        name_hashes, fields = (compiler.compile(each)[0] for each in self.get_source_expressions())
        condition = _HAS_WORDS.format(
            hashes="%s", name_hashes=name_hashes, fields=fields, words="%s"
        )
        return condition, self.sought
