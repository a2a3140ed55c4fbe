"""The text in which a search looks, and the numbers under which it is indexed."""

from uuid import UUID
from zlib import crc32

# A line for the name and one for each field. A search has no line break, so it spans no two.
# PostgreSQL puts both sides in upper case, as Python's idea of that may differ.
TEXT = """upper(CASE WHEN {fields} = '{{}}' THEN {name} ELSE {name} || (
    SELECT string_agg(chr(10) || value, '') FROM jsonb_each_text({fields})) END)"""

# A contact with more text is a candidate in all of its tenant's searches.
MAX_INDEXED_LENGTH = 1000


def of_text(tenant_id: UUID, text: str) -> set[int]:
    """Hashed with the tenant's id, so that a search reads nothing of other tenants' entries."""
    seed = crc32(tenant_id.bytes)
    return {
        crc32(line[start : start + 3].encode(), seed) >> 1
        for line in text.split("\n")
        for start in range(len(line) - 2)
    }


def of_long_text(tenant_id: UUID) -> set[int]:
    """No trigram is negative."""
    return {~(crc32(tenant_id.bytes) >> 1)}
