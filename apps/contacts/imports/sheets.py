"""What the readers of all file formats have in common."""

from collections import defaultdict
from collections.abc import Collection, Generator, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from django.utils.translation import gettext as _

from apps.contacts.imports.errors import unreadable

MAX_COLUMNS = 200
MAX_SHEETS = 20
MAX_CELL_CHARACTERS = 2000

# The number that a spreadsheet shows beside the row, and its cells.
NumberedRow = tuple[int, list[str]]


class HiddenRow(list[str]):
    """The cells of a row that the sheet hides, by hand or with a filter."""


class Sheet(Protocol):
    name: str
    hidden: bool
    # Positions from 0. Known once the first rows have been read.
    hidden_columns: set[int]

    def head(self) -> Generator[NumberedRow]:
        """The first rows that are not blank, read with a bounded effort."""

    def rows(self) -> Generator[NumberedRow]:
        """Every row that is not blank."""

    def count_rows(self, *, stop_at: int) -> int: ...


@dataclass
class LoadedSheet:
    """A sheet whose rows are all in memory."""

    name: str
    hidden: bool = False
    hidden_columns: set[int] = field(default_factory=set)
    content: list[NumberedRow] = field(default_factory=list)

    def rows(self) -> Generator[NumberedRow]:
        yield from self.content

    head = rows

    def count_rows(self, *, stop_at: int) -> int:
        return len(self.content)


class MergedRange(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are included."""

    top: int
    bottom: int
    left: int
    right: int


def apply_merges(
    rows: Iterable[NumberedRow], ranges: Collection[MergedRange]
) -> Generator[NumberedRow]:
    """Give each row of a merged range the value that it shows, and drop the values it covers."""
    starting = defaultdict(list)
    for each in ranges:
        starting[each.top].append(each)
    open_ranges: dict[int, tuple[MergedRange, str]] = {}
    for number, cells in rows:
        for each in starting.get(number, ()):
            if each.left < len(cells):
                open_ranges[each.left] = each, cells[each.left]
        for left, (each, value) in list(open_ranges.items()):
            if number > each.bottom:
                del open_ranges[left]
                continue
            cells += [""] * (left + 1 - len(cells))
            width = len(cells[left : each.right + 1])
            cells[left : left + width] = [value, *[""] * (width - 1)]
        yield number, cells


def too_wide(row: int) -> Exception:
    return unreadable(
        _("Row %(row)s has over %(max_columns)s columns. Remove some.")
        % {"row": row, "max_columns": MAX_COLUMNS}
    )
