"""Keyed hashes that let a search match text without the database seeing a name."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from uuid import UUID
from zlib import crc32

from apps.core.crypto import lookup_hash
from apps.core.folding import fold

# A contact with more text is a candidate in all of its tenant's searches.
MAX_INDEXED_LENGTH = 1000

# With 40 bits, a million names give a false match in fewer than one search of a thousand.
_HASH_BYTES = 5


def of_name(tenant_id: UUID, name: str) -> bytes:
    """A name's hashes, which contain `of_words(words)` exactly if the name contains the words.

    The trigram hashes are in order. The hashes of single letters and pairs, for the shortest
    searches, are sorted, since in order they would be a simple substitution cipher.
    """
    text, hash_of = fold(name), _hasher(tenant_id)
    short = sorted(map(hash_of, {*text, *_runs(text, 2)}))
    return b"".join([*map(hash_of, _runs(text, 3)), *short])


def of_words(tenant_id: UUID, words: str) -> bytes:
    text = fold(words)
    return b"".join(map(_hasher(tenant_id), _runs(text, 3) or [text]))


def trigrams(tenant_id: UUID, texts: Iterable[str]) -> set[int]:
    """The index keys of these texts' trigrams. No trigram spans two texts."""
    hash_of = _hasher(tenant_id)
    return {crc32(hash_of(run)) >> 1 for text in texts for run in _runs(fold(text), 3)}


def of_long_text(tenant_id: UUID) -> set[int]:
    """The index key for text over `MAX_INDEXED_LENGTH`. It is negative, unlike any trigram's."""
    return {~(crc32(tenant_id.bytes) >> 1)}


def _runs(text: str, length: int) -> list[str]:
    return [text[start : start + length] for start in range(len(text) - length + 1)]


@lru_cache(maxsize=4)
def _hasher(tenant_id: UUID) -> Callable[[str], bytes]:
    """Hashes differ by tenant, so a search does not read other tenants' entries."""
    prefix = f"search:{tenant_id}:"

    @lru_cache(maxsize=16_384)
    def hash_of(text: str) -> bytes:
        return lookup_hash(prefix + text).bytes[:_HASH_BYTES]

    return hash_of
