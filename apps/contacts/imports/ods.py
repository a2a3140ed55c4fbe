"""Reading ODS, the format of LibreOffice.

python-calamine is not used: it reports neither a cell's displayed text nor hidden rows, and it
allocates every cell of a repeated row.
"""

import re
from collections import deque

from django.conf import settings
from django.utils.translation import gettext as _

from apps.contacts.imports.archives import Archive, Attributes, parse, refusing_damage
from apps.contacts.imports.errors import unreadable
from apps.contacts.imports.number_formats import plain_number
from apps.contacts.imports.sheets import (
    MAX_CELL_CHARACTERS,
    MAX_COLUMNS,
    HiddenRow,
    LoadedSheet,
    MergedRange,
    apply_merges,
    too_wide,
)
from apps.core.errors import TooLarge

CONTENT = "content.xml"
# All sheets are in one part, which is read to its end and kept in memory.
MAX_UNPACKED_BYTES = 100 * 2**20

_MAX_CELLS = 10_000_000
_CELLS = ("table-cell", "covered-table-cell")
# Comments and drawings have paragraphs too, which are not the cell's.
_NOT_CONTENT = ("annotation", "frame", "custom-shape", "shapes")
_LOSES_DIGITS = re.compile(r"#+|-?\d[.,]?\d*E[+-]?\d+")


def read_sheets(archive: Archive) -> list[LoadedSheet]:
    if archive.size_of(CONTENT) > MAX_UNPACKED_BYTES:
        raise TooLarge(
            _("An ODS file can unpack to %s MB. Save it as XLSX or CSV.")
            % (MAX_UNPACKED_BYTES // 2**20)
        )
    reader = _Reader()
    with refusing_damage():
        deque(parse(archive.open(CONTENT), reader.start, reader.end, reader.add_text), maxlen=0)
    if not reader.sheets:
        raise unreadable(_("This document has no sheets. Upload a spreadsheet."))
    return reader.sheets


class _Reader:
    def __init__(self) -> None:
        self.sheets: list[LoadedSheet] = []
        self._style, self._hidden_styles = "", set[str]()
        self._merged: list[MergedRange] = []
        self._row_number = self._column = self._rows_kept = self._cells_kept = self._skipping = 0
        self._row: Attributes = {}
        self._cell: Attributes = {}
        self._cells: list[str] = []
        self._text, self._in_paragraph = "", False

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._skipping or tag in _NOT_CONTENT:
            self._skipping += 1
        elif tag in _CELLS:
            self._cell, self._text = attributes, ""
        elif tag == "p":
            self._in_paragraph = True
            self.add_text("\n" if self._text else "")
        elif tag in ("s", "tab", "line-break"):
            self.add_text(" ")
        elif tag == "table-row":
            self._row, self._cells, self._column = attributes, [], 0
        elif tag == "table-column":
            end = self._column + _count(attributes, "columns-repeated")
            if _is_hidden(attributes):
                self.sheets[-1].hidden_columns.update(range(self._column, min(end, MAX_COLUMNS)))
            self._column = end
        elif tag == "table":
            hidden = attributes.get("table:style-name") in self._hidden_styles
            self.sheets.append(LoadedSheet(attributes.get("table:name", ""), hidden))
            self._row_number, self._column, self._merged = 1, 0, []
        elif tag == "style":
            self._style = attributes.get("style:name", "")
        elif tag == "table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def add_text(self, text: str) -> None:
        if self._in_paragraph and not self._skipping:
            self._text = (self._text + text)[:MAX_CELL_CHARACTERS]

    def end(self, tag: str) -> None:
        if self._skipping:
            self._skipping -= 1
        elif tag == "p":
            self._in_paragraph = False
        elif tag in _CELLS:
            self._end_cell(self._shown() if tag == "table-cell" else "")
        elif tag == "table-row":
            self._end_row()
        elif tag == "table":
            sheet = self.sheets[-1]
            sheet.content = list(apply_merges(sheet.content, self._merged))

    def _shown(self) -> str:
        cell, text = self._cell, self._text
        if date := cell.get("office:date-value"):
            return date.replace("T", " ").removesuffix(" 00:00:00")
        if truth := cell.get("office:boolean-value"):
            return truth.upper()
        if number := cell.get("office:value"):
            plain = plain_number(number)
            return plain if "E" in plain or _LOSES_DIGITS.fullmatch(text) else text
        return text

    def _end_cell(self, value: str) -> None:
        repeats = _count(self._cell, "columns-repeated")
        if value:
            if self._column + repeats > MAX_COLUMNS:
                raise too_wide(self._row_number)
            self._cells += [""] * (self._column - len(self._cells)) + [value] * repeats
            if (rows := _count(self._cell, "rows-spanned")) > 1:
                top, left = self._row_number, self._column
                self._merged.append(MergedRange(top, top + rows - 1, left, left))
        self._column += repeats

    def _end_row(self) -> None:
        first, repeats = self._row_number, _count(self._row, "rows-repeated")
        self._row_number += repeats
        if not "".join(self._cells).strip():
            return
        self._rows_kept += repeats
        self._cells_kept += repeats * len(self._cells)
        if self._rows_kept > settings.IMPORT_MAX_ROWS + 1 or self._cells_kept > _MAX_CELLS:
            raise TooLarge(_("The workbook has too many cells. Split it, or save it as CSV."))
        kind = HiddenRow if _is_hidden(self._row) else list
        self.sheets[-1].content += [(first + n, kind(self._cells)) for n in range(repeats)]


def _count(attributes: Attributes, name: str) -> int:
    if not 1 <= (count := int(attributes.get(f"table:number-{name}", 1))) <= 2**24:
        raise ValueError("An impossible count.")
    return count


def _is_hidden(attributes: Attributes) -> bool:
    return attributes.get("table:visibility", "visible") != "visible"
