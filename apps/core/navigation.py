"""The dashboard's sidebar. Each app registers its entries from its `receivers` module."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum
from operator import attrgetter

from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise


class Section(Enum):
    MAIN = ""
    CHANNEL = _("Channel")
    MONEY = _("Money")
    DEVELOPERS = _("Developers")
    COMPANY = _("Company")


@dataclass(frozen=True)
class Entry:
    label: StrOrPromise
    url_name: str
    section: Section
    order: int
    icon: str
    permission: str
    also_under: tuple[str, ...]

    @property
    def url(self) -> str:
        return reverse(self.url_name)

    def match_length(self, path: str) -> int:
        """How much of the path lies under this entry. The root covers only itself."""
        prefixes = (prefix.rstrip("/") for prefix in (self.url, *self.also_under) if prefix != "/")
        lengths = [len(prefix) for prefix in prefixes if f"{path}/".startswith(f"{prefix}/")]
        return len(path) if path == self.url else max(lengths, default=0)


_entries: list[Entry] = []


def register(
    label: StrOrPromise,
    url_name: str,
    *,
    section: Section,
    order: int,
    icon: str,
    permission: str = "read",
    also_under: tuple[str, ...] = (),
) -> None:
    """The entry is marked as current on its own path, below it, and below `also_under`."""
    _entries.append(Entry(label, url_name, section, order, icon, permission, also_under))
    _entries.sort(key=attrgetter("order"))


def sections_for(permissions: Collection[str]) -> list[tuple[StrOrPromise, list[Entry]]]:
    allowed = [entry for entry in _entries if entry.permission in permissions]
    return [
        (section.value, entries)
        for section in Section
        if (entries := [entry for entry in allowed if entry.section is section])
    ]


def entry_at(path: str) -> Entry | None:
    covering = [entry for entry in _entries if entry.match_length(path)]
    return max(covering, key=lambda entry: entry.match_length(path), default=None)
