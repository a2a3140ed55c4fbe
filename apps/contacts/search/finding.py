"""Finding the contacts that have some words in their name or in a field."""

from typing import Any
from uuid import UUID

from django.db.models import Func, Q, TextField, Value
from django.db.models.functions import StrIndex, Upper
from django.db.models.lookups import GreaterThan

from apps.contacts.search import trigrams
from apps.core import sql
from apps.core.scope import system_scope

# With more, reading contacts newest first soon fills a page.
MOST_CANDIDATES = 1000
# The index is slow for words that many have, and a look at the newest contacts shows those up.
_SAMPLE = 300
_COMMON_IN_SAMPLE = 30

_SAMPLED = f"""
SELECT upper(%(words)s), count(*) FROM (
    SELECT name, fields FROM contacts_contact WHERE tenant_id = %(tenant)s
    ORDER BY id DESC LIMIT {_SAMPLE}) AS newest
WHERE strpos({trigrams.TEXT.format(name="name", fields="fields")}, upper(%(words)s)) > 0
"""

# One statement, or a sweep could move a contact from the backlog to the index unseen by either.
# Planned with the limit in view, the entries would be read one by one in the hope of early hits.
_CANDIDATES = """
WITH hits AS MATERIALIZED (
    SELECT id FROM contacts_searchentry
    WHERE trigrams @> %(wanted)s::int[] OR trigrams @> %(long)s::int[])
SELECT unnest(contact_ids) FROM contacts_searchbacklog WHERE tenant_id = %(tenant)s
UNION ALL SELECT id FROM hits
LIMIT %(limit)s
"""


def have_words(*, tenant_id: UUID, words: str) -> Q:
    """The index only narrows the search down. Each contact's own text decides."""
    has_them = Q(GreaterThan(StrIndex(_Text("name", "fields"), Upper(Value(words))), 0))
    ids = candidates(tenant_id=tenant_id, words=words)
    return has_them if ids is None else Q(id__in=ids) & has_them


def candidates(*, tenant_id: UUID, words: str) -> list[UUID] | None:
    """A few ids, among which is every contact that has the words. None if the index is no help."""
    [(upper, sampled)] = sql.rows(_SAMPLED, {"tenant": tenant_id, "words": words})
    wanted = trigrams.of_text(tenant_id, upper)
    if not wanted or sampled >= _COMMON_IN_SAMPLE:
        return None
    params = {
        "tenant": tenant_id,
        "wanted": sql.array(wanted),
        "long": sql.array(trigrams.of_long_text(tenant_id)),
        "limit": MOST_CANDIDATES + 1,
    }
    # Under row-level security PostgreSQL would not use the index. Only ids leave this scope.
    with system_scope():
        ids = [id for (id,) in sql.rows(_CANDIDATES, params)]
    return ids if len(ids) <= MOST_CANDIDATES else None


class _Text(Func):
    output_field = TextField()

    def as_sql(self, compiler: Any, *_: Any, **__: Any) -> tuple[str, list[Any]]:
        name, fields = (compiler.compile(column)[0] for column in self.get_source_expressions())
        return trigrams.TEXT.format(name=name, fields=fields), []
