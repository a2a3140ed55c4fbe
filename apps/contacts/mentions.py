"""Finding a person in text that is not linked to their contact: rejected rows and searches."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from apps.contacts import audiences, groups
from apps.contacts.addresses import Address
from apps.contacts.addresses import canonical_phone as fold_phone
from apps.contacts.models import Import, RejectedRow
from apps.core.folding import fold

ERASED = "[erased]"

# Enough to tell people apart, and short enough to be the same with or without a country code.
_LAST_DIGITS = 8
_PHONE_PUNCTUATION = re.compile(r"[\s().\-/]")
_SHORTEST_NAME = 3


@dataclass
class Mentions:
    """The texts that identify one person, normalised for comparison."""

    names: set[str] = field(default_factory=set)
    # Texts that nobody else has: the ends of phone numbers, user ids and email addresses.
    unique: set[str] = field(default_factory=set)

    def add_address(self, address: Address) -> None:
        if phone := address.phone:
            self.unique |= {
                each.removeprefix("+")[-_LAST_DIGITS:] for each in (phone, fold_phone(phone))
            }
        if address.user_id:
            self.unique.add(_compact(address.user_id))

    def add_details(self, name: str, values: Iterable[str]) -> None:
        if len(name) >= _SHORTEST_NAME:
            self.names.add(fold(name))
        self.unique |= {_compact(each) for each in values if re.fullmatch(r"\S+@\S+\.\S+", each)}

    def identify(self, text: str) -> bool:
        compact = _compact(text)
        return any(each in compact for each in self.unique)


def delete_rejected_rows(*, tenant_id: UUID, keys: Collection[UUID], mentions: Mentions) -> None:
    """The cells are encrypted, so this reads all the tenant's rejected rows."""
    RejectedRow.objects.filter(tenant_id=tenant_id, key__in=keys).delete()
    imports = Import.objects.filter(tenant_id=tenant_id, rejected__gt=0).values("id")
    rows = RejectedRow.objects.filter(import_id__in=imports).values_list("id", "key", "cells")
    theirs = [
        id
        for id, key, cells in rows.iterator(chunk_size=5000)
        if mentions.identify("|".join(cells)) or (key is None and _has_name(cells, mentions))
    ]
    RejectedRow.objects.filter(id__in=theirs).delete()


def rewrite_searches(*, tenant_id: UUID, keys: Collection[UUID], mentions: Mentions) -> None:
    """Erase the person from stored searches. A name stays if it also finds somebody else."""

    def is_theirs(search: str) -> bool:
        words = fold(search)
        if not any(words in name or name in words for name in mentions.names):
            return False
        description = {"filter": {"search": search}}
        found = audiences.contacts_in(tenant_id=tenant_id, description=description)
        return not found.exclude(keys__overlap=list(keys)).exists()

    def rewrite(part: Any, key: str = "") -> Any:
        if isinstance(part, dict):
            return {key: rewrite(inner, key) for key, inner in part.items()}
        if isinstance(part, list):
            return [rewrite(inner, key) for inner in part]
        if key in ("search", "value") and mentions.identify(part):
            return ERASED
        return ERASED if key == "search" and is_theirs(part) else part

    groups.rewrite_audiences(tenant_id=tenant_id, rewrite=rewrite)


def _has_name(cells: list[str], mentions: Mentions) -> bool:
    """Whether the row has the name in one cell, or as first and last names in adjacent cells."""
    row = "|" + "|".join(filter(None, (fold(cell).strip() for cell in cells))) + "|"
    return any(
        f"|{name}|" in row or f"|{name.replace(' ', '|', 1)}|" in row for name in mentions.names
    )


def _compact(text: str) -> str:
    return _PHONE_PUNCTUATION.sub("", text).upper()
