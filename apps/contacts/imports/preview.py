"""How the first rows of a file would be read, before anything is imported."""

from collections.abc import Sequence
from dataclasses import dataclass

from apps.contacts.imports import jobs, mapping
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
    questions: list[str]
    warnings: list[str]


def preview_import(*, job: Import, roles: Sequence[str], country: str) -> Preview:
    with jobs.table_of(job) as table:
        reader = EntryReader(roles, country=country, values=table.values)
        rows = []
        for number, cells in table.first_rows(_ROWS):
            entry = reader.read_or_explain(cells)
            rows.append(
                PreviewRow(number, problem=entry)
                if isinstance(entry, str)
                else PreviewRow(number, entry)
            )
        return Preview(
            examples=[values[:_EXAMPLES] for values in table.values],
            rows=rows,
            questions=mapping.questions(table, roles),
            warnings=mapping.warnings(table, roles),
        )
