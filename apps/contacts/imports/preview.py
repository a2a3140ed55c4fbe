"""How the first rows of a file would be read, before anything is imported."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from apps.contacts.imports import jobs
from apps.contacts.imports.entries import Entry, EntryReader
from apps.contacts.models import Import

_ROWS = 8
_EXAMPLES = 3


@dataclass(frozen=True)
class PreviewRow:
    number: int
    entry: Entry | None = None
    problem: str = ""


@dataclass(frozen=True)
class Preview:
    # A few values from each column.
    examples: list[list[str]]
    rows: list[PreviewRow]


def preview_import(*, job: Import, roles: Sequence[str], country: str) -> Preview:
    reader = EntryReader(roles, country=country)

    def read(number: int, cells: list[str]) -> PreviewRow:
        entry = reader.read_or_explain(cells)
        if isinstance(entry, str):
            return PreviewRow(number, problem=entry)
        return PreviewRow(number, entry)

    with jobs.table_of(job) as table:
        columns = zip(*table.sample, strict=True)
        return Preview(
            examples=[list(filter(None, column))[:_EXAMPLES] for column in columns],
            rows=[read(*row) for row in islice(table.rows(), _ROWS)],
        )
