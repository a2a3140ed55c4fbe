"""Reading XLS, the format of Excel 97 to 2003.

It uses xlrd, because python-calamine reports neither a cell's format nor hidden rows.
"""

import io
import struct
from collections.abc import Iterator
from typing import IO

import xlrd
from django.utils.translation import gettext as _
from xlrd.compdoc import CompDocError

from apps.contacts.imports.archives import refusing_damage
from apps.contacts.imports.errors import unreadable
from apps.contacts.imports.number_formats import BUILT_IN, shown_number, shown_text
from apps.contacts.imports.sheets import (
    MAX_CELL_CHARACTERS,
    MAX_COLUMNS,
    MAX_SHEETS,
    HiddenRow,
    LoadedSheet,
    MergedRange,
    NumberedRow,
    apply_merges,
    too_wide,
)
from apps.core.errors import TooLarge

SIGNATURE = b"\xd0\xcf\x11\xe0"
# The whole workbook is loaded into memory.
MAX_BYTES = 20 * 2**20

# An XLSX file with a password is a stream of this name, in the container that XLS uses.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_DAMAGE = (xlrd.XLRDError, CompDocError, struct.error, AssertionError, AttributeError, TypeError)


def read_sheets(file: IO[bytes]) -> list[LoadedSheet]:
    file.seek(0)
    if len(content := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise TooLarge(
            _("An XLS file can have %s MB. Save it as XLSX or CSV.") % (MAX_BYTES // 2**20)
        )
    with refusing_damage():
        try:
            book = xlrd.open_workbook(
                file_contents=content,
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
                logfile=io.StringIO(),
            )
            return [_load(book, index) for index in range(min(book.nsheets, MAX_SHEETS))]
        except _DAMAGE as error:
            if _ENCRYPTED in content or "encrypted" in str(error):
                raise unreadable(
                    _("This workbook has a password. Save a copy without one.")
                ) from None
            raise ValueError from error


def _load(book: xlrd.Book, index: int) -> LoadedSheet:
    sheet = book.sheet_by_index(index)
    merged = [
        MergedRange(top + 1, end, left, stop - 1) for top, end, left, stop in sheet.merged_cells
    ]
    loaded = LoadedSheet(
        sheet.name,
        hidden=bool(sheet.visibility),
        hidden_columns={i for i, info in sheet.colinfo_map.items() if info.hidden},
        content=list(apply_merges(_rows(book, sheet), merged)),
    )
    book.unload_sheet(index)
    return loaded


def _rows(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Iterator[NumberedRow]:
    codes = {id: each.format_str for id, each in book.format_map.items()} | BUILT_IN | {0: ""}

    def text_of(row: int, column: int) -> str:
        cell = sheet.cell(row, column)
        code = codes.get(book.xf_list[cell.xf_index].format_key) or ""
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return shown_number(repr(cell.value), code, date1904=bool(book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return shown_text(cell.value[:MAX_CELL_CHARACTERS], code)

    for row in range(sheet.nrows):
        filled = [column for column, value in enumerate(sheet.row_values(row)) if value != ""]
        if not filled:
            continue
        if filled[-1] >= MAX_COLUMNS:
            raise too_wide(row + 1)
        cells = [""] * (filled[-1] + 1)
        for column in filled:
            cells[column] = text_of(row, column)
        if "".join(cells).strip():
            info = sheet.rowinfo_map.get(row)
            yield row + 1, HiddenRow(cells) if info and info.hidden else cells
