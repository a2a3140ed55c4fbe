"""Reading XLSX, a row at a time.

The usual libraries keep a sheet's cells, or at least its shared strings, in memory: several hundred
megabytes for a million contacts. This keeps the strings in a temporary file and nothing of a sheet.
"""

import posixpath
import re
import tempfile
import zipfile
from array import array
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from os import pread
from typing import IO

from django.utils.translation import gettext as _

from apps.contacts.imports.archives import (
    CHUNK_BYTES,
    Attributes,
    open_archive,
    parse,
    refusing_damage,
)
from apps.contacts.imports.errors import unreadable

MAX_COLUMNS = 200

# A request reads this much of a part: of a sheet to find its table, and of the styles.
_HEAD_CHUNKS = 4 * 2**20 // CHUNK_BYTES
_MAX_ROW_BYTES = 2**20
_MAX_CELL_CHARACTERS = 2000
_MAX_SHARED_STRINGS = 15_000_000
_DATE_FORMAT_IDS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_VALUE = re.compile(rb"[^>]</(?:\w+:)?[vt]>")


class _Text:
    """Gathers the value of a cell or shared string, without its formula or reading aids."""

    def __init__(self) -> None:
        self.value = ""
        self._open = self._phonetic = False

    def start(self, tag: str) -> None:
        self._open = tag in ("v", "t") and not self._phonetic
        self._phonetic |= tag == "rPh"

    def end(self, tag: str) -> None:
        self._open = False
        self._phonetic &= tag != "rPh"

    def add(self, text: str) -> None:
        if self._open:
            self.value = (self.value + text)[:_MAX_CELL_CHARACTERS]

    def take(self) -> str:
        value, self.value = self.value, ""
        if "_x" in value:
            units = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
            return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return value


class _SharedStrings:
    """Parsed only as far as they are asked for, so that a preview is quick."""

    def __init__(self, part: IO[bytes], spool: IO[bytes]) -> None:
        self._spool, self._ends, self._text = spool, array("I", [0]), _Text()
        self._chunks = parse(part, lambda tag, _: self._text.start(tag), self._end, self._text.add)

    def _end(self, tag: str) -> None:
        self._text.end(tag)
        if tag == "si":
            self._ends.append(self._ends[-1] + self._spool.write(self._text.take().encode()))

    def __getitem__(self, index: int) -> str:
        if not 0 <= index < _MAX_SHARED_STRINGS:
            raise IndexError(index)
        while index + 1 >= len(self._ends) and next(self._chunks, False) is None:
            self._spool.flush()
        start, end = self._ends[index], self._ends[index + 1]
        return pread(self._spool.fileno(), end - start, start).decode()


class Workbook:
    def __init__(self, archive: zipfile.ZipFile, spool: IO[bytes]) -> None:
        self.archive = archive
        links = [link for tag, link in self._tags("xl/_rels/workbook.xml.rels") if "Id" in link]
        paths = {link["Id"]: posixpath.join("/xl", link["Target"])[1:] for link in links}
        kinds = {link["Type"].rpartition("/")[2]: paths[link["Id"]] for link in links}
        self.sheets: list[Worksheet] = []
        self._epoch = datetime(1899, 12, 30)  # noqa: DTZ001 (a spreadsheet knows no zones)
        for tag, attributes in self._tags("xl/workbook.xml"):
            if tag == "sheet" and attributes.get("state", "visible") == "visible":
                [link_id] = (value for key, value in attributes.items() if key.endswith(":id"))
                self.sheets.append(Worksheet(self, attributes["name"], paths[link_id]))
            elif tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self._epoch += timedelta(days=1462)
        self._date_styles = self._find_date_styles(kinds["styles"]) if "styles" in kinds else set()
        self._strings: _SharedStrings | list[str] = []
        if "sharedStrings" in kinds:
            self._strings = _SharedStrings(archive.open(kinds["sharedStrings"]), spool)

    def _tags(self, path: str) -> Iterator[tuple[str, Attributes]]:
        tags: list[tuple[str, Attributes]] = []
        chunks = parse(self.archive.open(path), lambda *tag: tags.append(tag))
        for _chunk in islice(chunks, _HEAD_CHUNKS):
            yield from tags
            tags.clear()

    def _find_date_styles(self, path: str) -> set[str]:
        is_date = dict.fromkeys(map(str, _DATE_FORMAT_IDS), True)
        formats: list[str] = []
        for tag, attributes in self._tags(path):
            if tag == "numFmt":
                code = _FORMAT_LITERALS.sub("", attributes["formatCode"][:255].lower())
                is_date[attributes["numFmtId"]] = bool(re.search("[dmyh]", code))
            elif tag == "cellXfs":
                formats = []
            elif tag == "xf":
                formats.append(attributes.get("numFmtId", "0"))
        return {str(style) for style, format in enumerate(formats) if is_date.get(format)}

    def text_of(self, value: str, cell: Attributes) -> str:
        kind = cell.get("t", "n")
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        if kind != "n":
            return value
        if cell.get("s") in self._date_styles and 0 <= float(value) < 2_900_000:
            moment = self._epoch + timedelta(seconds=round(float(value) * 86400))
            text = moment.isoformat(" ").removesuffix(" 00:00:00")
            return f"{moment:%H:%M:%S}" if float(value) < 1 else text
        return _number_text(value)


def _number_text(value: str) -> str:
    # A spreadsheet keeps fifteen digits. What it stores beyond them is noise.
    text = value if value.isdecimal() else f"{Decimal(f'{float(value):.15g}'):f}"
    # CSV keeps six digits of a long number. Opened again, those are padded with zeros.
    if len(text) >= 12 and text.isdecimal() and not text[6:].strip("0"):
        return f"{Decimal(text).normalize():E}"
    return text


class Worksheet:
    def __init__(self, workbook: Workbook, name: str, path: str) -> None:
        self.workbook, self.name, self.path = workbook, name, path

    def head(self) -> Generator[tuple[int, list[str]]]:
        """Its first rows. A small table is often followed by a million formatted, empty ones."""
        return self.rows(chunks=_HEAD_CHUNKS)

    def rows(self, *, chunks: int | None = None) -> Generator[tuple[int, list[str]]]:
        """Each row that is not blank, with its number."""
        text, done = _Text(), list[tuple[int, list[tuple[int, str, Attributes]]]]()
        cells: list[tuple[int, str, Attributes]] = []
        cell: Attributes = {}
        row = column = 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal row, column, cell, cells
            text.start(tag)
            if tag == "c":
                cell, place = attributes, attributes.get("r")
                column = _column_number(place.rstrip("0123456789")) if place else column + 1
            elif tag == "row":
                number = int(attributes.get("r", row + 1))
                if not row < number < 2**31:
                    raise ValueError("The rows are out of order.")
                row, column, cells = number, 0, []

        def end(tag: str) -> None:
            nonlocal cells
            text.end(tag)
            if tag == "c" and (value := text.take()):
                if column > MAX_COLUMNS or len(cells) > MAX_COLUMNS:
                    raise unreadable(
                        _("Row %(row)s has over %(max_columns)s columns. Remove some.")
                        % {"row": row, "max_columns": MAX_COLUMNS}
                    )
                cells.append((column, value, cell))
            elif tag == "row" and cells:
                done.append((row, cells))
                cells = []

        with refusing_damage():
            part = self.workbook.archive.open(self.path)
            for _chunk in islice(parse(part, start, end, text.add), chunks):
                for number, filled in done:
                    values = [""] * max(position for position, _, _ in filled)
                    for position, value, attributes in filled:
                        values[position - 1] = self.workbook.text_of(value, attributes)
                    if "".join(values).strip():
                        yield number, values
                done.clear()

    def count_rows(self, *, stop_at: int) -> int:
        """Those with a value, found without parsing, which would take thirty times as long."""
        count, rest = 0, b""
        with refusing_damage(), self.workbook.archive.open(self.path) as part:
            while count < stop_at and (chunk := part.read(2**20)):
                *rows, rest = (rest[-_MAX_ROW_BYTES:] + chunk).split(b"row>")
                count += sum(map(bool, map(_VALUE.search, rows)))
        return count


@lru_cache(maxsize=MAX_COLUMNS)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("Not a column.")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


@contextmanager
def open_workbook(file: IO[bytes]) -> Iterator[Workbook]:
    with tempfile.TemporaryFile() as spool:
        with refusing_damage():
            workbook = Workbook(open_archive(file), spool)
        yield workbook
