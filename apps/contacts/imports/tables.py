"""Finding the table in a file: its format, its sheet or delimiter, and its row of headings."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO

from django.conf import settings
from django.utils.translation import gettext as _

from apps.contacts.imports import columns
from apps.contacts.imports.delimited import DELIMITERS, DelimitedSheet
from apps.contacts.imports.encodings import find_encoding
from apps.contacts.imports.errors import unreadable
from apps.contacts.imports.xlsx import MAX_COLUMNS, Worksheet, open_workbook
from apps.contacts.text import tidy
from apps.core.errors import InvalidRequest, TooLarge
from apps.core.exports import unmark

Sheet = DelimitedSheet | Worksheet

_HEAD_ROWS = 60
_MAX_SHEETS = 20
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    # Blank if the file has no row of headings.
    headings: list[str]
    # How many rows that are not blank come before the data.
    rows_above: int
    # The first rows of data, tidied, and each as wide as the headings.
    sample: list[list[str]]
    # How strongly this looks like a table of contacts. Tuples compare in order.
    score: tuple[int, ...]

    @property
    def encoding(self) -> str:
        return self.sheet.encoding if isinstance(self.sheet, DelimitedSheet) else ""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        return islice(self.sheet.rows(), self.rows_above, None)

    def count_rows(self) -> int:
        limit = settings.IMPORT_MAX_ROWS
        count = self.sheet.count_rows(stop_at=self.rows_above + limit + 1) - self.rows_above
        if count > limit:
            raise TooLarge(
                _("The file has over %s rows. Split it into smaller files.") % f"{limit:,}"
            )
        return max(count, len(self.sample))

    def phone_candidates(self) -> list[int]:
        if named := columns.phone_candidates(self.headings, self.sample):
            return named
        # Under a heading that says something else, only a + shows a number to be a phone's.
        return [
            position
            for position, heading in enumerate(self.headings)
            if not (columns.role_of(heading) or heading.startswith(columns.FIELD))
            and any(
                columns.looks_like_phone(row[position]) and (not heading or "+" in row[position])
                for row in self.sample
            )
        ]


@contextmanager
def open_table(file: IO[bytes], *, encoding: str = "", country: str = "") -> Iterator[Table]:
    """The format is told by the content, whatever the file is called."""
    file.seek(0)
    start = file.read(512)
    if start.startswith(_OLD_OFFICE):
        raise unreadable(
            _("This workbook has a password, or is in the old XLS format. Save it as XLSX or CSV.")
        )
    if start.lstrip().lower().startswith((b"%pdf", b"<html", b"<!doctype", b"<?xml", b"begin:vc")):
        raise unreadable(_("This is not a spreadsheet. Upload a CSV, TSV or XLSX file."))
    if start.startswith(b"PK\x03\x04"):
        with open_workbook(file) as workbook:
            yield _only_table(_tables_in(workbook.sheets[:_MAX_SHEETS]))
    else:
        encoding = find_encoding(file, chosen=encoding, country=country)
        sheets = [DelimitedSheet(file, encoding, delimiter) for delimiter in DELIMITERS]
        yield max(_tables_in(sheets), key=lambda table: table.score)


def _tables_in(sheets: Sequence[Sheet]) -> list[Table]:
    tables, refusals = [], []
    for sheet in sheets:
        try:
            with closing(sheet.head()) as rows:
                head = [
                    [unmark(tidy(cell)) for cell in row[: MAX_COLUMNS + 1]]
                    for _number, row in islice(rows, _HEAD_ROWS)
                ]
        except InvalidRequest as refusal:
            # Another delimiter may make sense of the quotation marks. Another sheet is other data.
            if isinstance(sheet, Worksheet):
                raise
            refusals.append(refusal)
        else:
            tables += [_locate(sheet, head)] if any(map(any, head)) else []
    if not tables:
        raise refusals[0] if refusals else unreadable(_("The file is empty. Export it again."))
    return tables


def _only_table(tables: list[Table]) -> Table:
    with_contacts = [table for table in tables if table.score[0] and table.sample]
    if len(with_contacts) > 1:
        names = ", ".join(f"“{getattr(table.sheet, 'name', '')}”" for table in with_contacts)
        raise unreadable(
            _("Several sheets have contacts: %s. Save each one as a file of its own.") % names
        )
    return max(with_contacts or tables, key=lambda table: table.score)


def _locate(sheet: Sheet, head: list[list[str]]) -> Table:
    score, position = max((_heading_score(row), -position) for position, row in enumerate(head))
    position = -position
    if not score[0]:
        # No row names a phone column, so the table begins where the numbers do.
        numbered = (i for i, row in enumerate(head) if any(map(columns.looks_like_phone, row)))
        first = next(numbered, None)
        if first is not None:
            is_headed = first and sum(map(bool, head[first - 1])) >= sum(map(bool, head[first]))
            position = first - 1 if is_headed else -1
            if not is_headed:
                data = head[first:]
                return _table(sheet, [""] * max(map(len, data)), first, data, (0, 0, 0))
    return _table(sheet, head[position], position + 1, head[position + 1 :], score)


def _table(
    sheet: Sheet, headings: list[str], above: int, data: list[list[str]], score: tuple[int, ...]
) -> Table:
    width = len(headings)
    if width > MAX_COLUMNS and any(headings[MAX_COLUMNS:]):
        raise unreadable(_("The file has over %s columns. Remove some.") % MAX_COLUMNS)
    sample = [(row + [""] * width)[:width] for row in data]
    numbers = sum(any(map(columns.looks_like_phone, row)) for row in sample)
    # Among delimiters that do equally well otherwise, the right one splits every row alike.
    even = sum(len(row) == width > 1 for row in data)
    return Table(sheet, headings, above, sample, (*score[:2], numbers, even))


def _heading_score(row: list[str]) -> tuple[int, ...]:
    """Whether it names an address column, how many headings we know, and how many it has."""
    if any(columns.looks_like_phone(cell) and sum(map(str.isdigit, cell)) > 8 for cell in row):
        return 0, 0, 0
    roles = list(map(columns.role_of, row))
    has_address = columns.Role.USER_ID in roles or any(map(columns.suggests_phone, row))
    filled = sum(map(bool, row))
    # A title such as "Phone list" has the word too, but is neither a heading we know nor a row.
    return int(has_address and (filled > 1 or any(roles))), sum(map(bool, roles)), filled
