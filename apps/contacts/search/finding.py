"""Finding the contacts that have some words in their name or in a field."""

from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Func, Q, TextField, Value
from django.db.models.functions import StrIndex, Upper
from django.db.models.lookups import GreaterThan

from apps.contacts.search import trigrams
from apps.core import sql
from apps.core.scope import system_scope

# With more, reading contacts newest first soon fills a page.
MOST_CANDIDATES = 1000
# The index is slow for words that many have, and a look at the oldest and newest contacts
# shows those up.
_SAMPLE = 300
_COMMON_IN_SAMPLE = 30

_SAMPLED = f"""
WITH sample AS (
    (SELECT 'oldest' AS side, name, fields FROM contacts_contact WHERE tenant_id = %(tenant)s
     ORDER BY id LIMIT %(size)s)
    UNION ALL
    (SELECT 'newest', name, fields FROM contacts_contact WHERE tenant_id = %(tenant)s
     ORDER BY id DESC LIMIT %(size)s))
SELECT upper(%(words)s),
    least(count(*) FILTER (WHERE side = 'oldest'), count(*) FILTER (WHERE side = 'newest'))
FROM sample WHERE strpos({trigrams.TEXT.format(name="name", fields="fields")}, upper(%(words)s)) > 0
"""

# One statement, or a sweep could move a contact from the backlog to the index unseen by either.
_CANDIDATES = """
SELECT unnest(contact_ids) FROM contacts_searchbacklog WHERE tenant_id = %(tenant)s
UNION ALL
SELECT id FROM contacts_searchentry
WHERE trigrams @> %(wanted)s::int[] OR trigrams @> %(long)s::int[]
LIMIT %(limit)s
"""


def have_words(*, tenant_id: UUID, words: str) -> Q:
    """The index only narrows the search down. Each contact's own text decides."""
    has_them = Q(GreaterThan(StrIndex(_Text("name", "fields"), Upper(Value(words))), 0))
    ids = candidates(tenant_id=tenant_id, words=words)
    return has_them if ids is None else Q(id__in=ids) & has_them


def candidates(*, tenant_id: UUID, words: str) -> list[UUID] | None:
    """A few ids, among which is every contact that has the words. None if the index is no help."""
    # Under row-level security PostgreSQL would not use the index. Only ids leave this scope.
    with system_scope():
        # Just after an import the statistics are stale, and would have all the contacts sorted.
        sql.prefer_indexes(bitmaps=True)
        sql.set_local({"enable_sort": "off"})
        ids = _look_up(tenant_id, words)
        # Those settings are not for the caller's queries.
        transaction.set_rollback(True)
    return ids


def _look_up(tenant_id: UUID, words: str) -> list[UUID] | None:
    [(upper, count)] = sql.rows(_SAMPLED, {"tenant": tenant_id, "words": words, "size": _SAMPLE})
    if count >= _COMMON_IN_SAMPLE or not (wanted := trigrams.of_text(tenant_id, upper)):
        return None
    params = {
        "tenant": tenant_id,
        "wanted": sql.array(wanted),
        "long": sql.array(trigrams.of_long_text(tenant_id)),
        "limit": MOST_CANDIDATES + 1,
    }
    ids = [id for (id,) in sql.rows(_CANDIDATES, params)]
    return ids if len(ids) <= MOST_CANDIDATES else None


class _Text(Func):
    output_field = TextField()

    def as_sql(self, compiler: Any, *_: Any, **__: Any) -> tuple[str, list[Any]]:
        name, fields = (compiler.compile(column)[0] for column in self.get_source_expressions())
        return trigrams.TEXT.format(name=name, fields=fields), []
