"""Reading XLSX, a row at a time.

The usual libraries keep a sheet's cells, or at least its shared strings, in memory: several hundred
megabytes for a million contacts. This reader streams the sheet and keeps the strings on disk.
"""

import posixpath
import re
from array import array
from collections.abc import Generator, Iterator
from functools import lru_cache
from itertools import islice
from os import pread
from typing import IO

from apps.contacts.imports.archives import CHUNK_BYTES, Archive, Attributes, parse, refusing_damage
from apps.contacts.imports.number_formats import BUILT_IN, shown_number, shown_text
from apps.contacts.imports.sheets import (
    MAX_CELL_CHARACTERS,
    MAX_COLUMNS,
    HiddenRow,
    MergedRange,
    NumberedRow,
    apply_merges,
    too_wide,
)

# The most that an HTTP request reads of one part, such as the styles or the top of a sheet.
_HEAD_CHUNKS = 4 * 2**20 // CHUNK_BYTES
_MAX_ROW_BYTES = 2**20
_MAX_SHARED_STRINGS = 15_000_000
_MAX_MERGED_RANGES = 200_000
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_VALUE = re.compile(rb"[^>]</(?:\w+:)?[vt]>")
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3})(\d{1,9}):([A-Z]{1,3})(\d{1,9})")

# Its column from 1, its stored value, and its attributes.
_Cell = tuple[int, str, Attributes]


class _Text:
    """Collects the value of a cell or shared string, without its formula or phonetic text."""

    def __init__(self) -> None:
        self.value = ""
        self._open = self._phonetic = False

    def start(self, tag: str) -> None:
        self._open = (tag == "t" and not self._phonetic) or (tag == "v" and not self.value)
        self._phonetic |= tag == "rPh"
        if tag == "is":
            # Some programs write a cell's text twice: inline and as a value.
            self.value = ""

    def end(self, tag: str) -> None:
        self._open = False
        self._phonetic &= tag != "rPh"

    def add(self, text: str) -> None:
        if self._open:
            self.value = (self.value + text)[:MAX_CELL_CHARACTERS]

    def take(self) -> str:
        value, self.value = self.value, ""
        if "_x" in value:
            units = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
            return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return value


class _SharedStrings:
    """Parsed lazily, up to the highest index requested, so that a preview is quick."""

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
    def __init__(self, archive: Archive, spool: IO[bytes]) -> None:
        self.archive = archive
        main = self._links("")[1].get("officeDocument", "xl/workbook.xml")
        paths, kinds = self._links(main)
        self.sheets: list[Worksheet] = []
        self._date1904 = False
        for tag, attributes in self._tags(main):
            if tag == "sheet":
                [link_id] = (value for key, value in attributes.items() if key.endswith(":id"))
                hidden = attributes.get("state", "visible") != "visible"
                self.sheets.append(Worksheet(self, attributes["name"], paths[link_id], hidden))
            elif tag == "workbookPr":
                self._date1904 |= _is_set(attributes, "date1904")
        self._formats = self._find_formats(kinds["styles"]) if "styles" in kinds else {}
        self._strings: _SharedStrings | list[str] = []
        if "sharedStrings" in kinds:
            self._strings = _SharedStrings(archive.open(kinds["sharedStrings"]), spool)

    def _links(self, part: str) -> tuple[dict[str, str], dict[str, str]]:
        """The paths of the parts that `part` links to: by link id, and (if present) by kind."""
        folder, name = posixpath.split(part)
        index = f"{folder}/_rels/{name}.rels"
        tags = self._tags(index) if index in self.archive else ()
        paths, kinds = {}, {}
        for link in (attributes for tag, attributes in tags if tag == "Relationship"):
            path = paths[link["Id"]] = posixpath.join(folder, link["Target"].replace("\\", "/"))
            if path in self.archive:
                kinds[link["Type"].rpartition("/")[2]] = path
        return paths, kinds

    def _tags(self, path: str) -> Iterator[tuple[str, Attributes]]:
        tags: list[tuple[str, Attributes]] = []
        chunks = parse(self.archive.open(path), lambda *tag: tags.append(tag))
        for _chunk in islice(chunks, _HEAD_CHUNKS):
            yield from tags
            tags.clear()

    def _find_formats(self, path: str) -> dict[str, str]:
        """The format code of each cell style that has one."""
        codes = {str(id): code for id, code in BUILT_IN.items()}
        used: list[str] = []
        for tag, attributes in self._tags(path):
            if tag == "numFmt" and attributes["formatCode"].lower() != "general":
                codes[attributes["numFmtId"]] = attributes["formatCode"][:255]
            elif tag == "cellXfs":
                used = []
            elif tag == "xf":
                used.append(attributes.get("numFmtId", "0"))
            elif tag == "dxfs":
                # The formats from here on are conditional ones, which may reuse the ids.
                break
        return {str(style): codes[id] for style, id in enumerate(used) if id in codes}

    def text_of(self, value: str, cell: Attributes) -> str:
        kind, code = cell.get("t", "n"), self._formats.get(cell.get("s", "0"), "")
        if kind == "n":
            return shown_number(value, code, date1904=self._date1904)
        if kind == "s":
            value = self._strings[int(value)]
        elif kind == "b":
            value = "TRUE" if value in ("1", "true") else "FALSE"
        return shown_text(value, code)


class Worksheet:
    def __init__(self, workbook: Workbook, name: str, path: str, hidden: bool) -> None:
        self.workbook, self.name, self.path, self.hidden = workbook, name, path, hidden
        self.hidden_columns: set[int] = set()

    def head(self) -> Generator[NumberedRow]:
        """Reads a bounded amount: a small table is often followed by a million empty rows."""
        return self._stored_rows(chunks=_HEAD_CHUNKS)

    def rows(self) -> Generator[NumberedRow]:
        ranges = self._merged_ranges()
        return apply_merges(self._stored_rows(), ranges) if ranges else self._stored_rows()

    def _stored_rows(self, *, chunks: int | None = None) -> Generator[NumberedRow]:
        text, done = _Text(), list[tuple[int, bool, list[_Cell]]]()
        cells: list[_Cell] = []
        cell: Attributes = {}
        row = column = 0
        hidden = False

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal row, column, cell, cells, hidden
            text.start(tag)
            if tag == "c":
                cell, place = attributes, attributes.get("r")
                column = _column_number(place.rstrip("0123456789")) if place else column + 1
            elif tag == "is":
                cell["t"] = "inlineStr"
            elif tag == "row":
                number = int(attributes.get("r", row + 1))
                if not row < number < 2**31:
                    raise ValueError("The rows are out of order.")
                row, column, cells, hidden = number, 0, [], _is_hidden(attributes, "ht")
            elif tag == "col" and _is_hidden(attributes, "width"):
                first, last = max(1, int(attributes["min"])), int(attributes["max"])
                self.hidden_columns.update(range(first - 1, min(last, MAX_COLUMNS)))

        def end(tag: str) -> None:
            nonlocal cells
            text.end(tag)
            if tag == "c" and (value := text.take()):
                if column > MAX_COLUMNS or len(cells) > MAX_COLUMNS:
                    raise too_wide(row)
                cells.append((column, value, cell))
            elif tag == "row" and cells:
                done.append((row, hidden, cells))
                cells = []

        with refusing_damage():
            part = self.workbook.archive.open(self.path)
            for _chunk in islice(parse(part, start, end, text.add), chunks):
                for number, is_hidden, filled in done:
                    values = [""] * max(position for position, _, _ in filled)
                    for position, value, attributes in filled:
                        values[position - 1] = self.workbook.text_of(value, attributes)
                    if "".join(values).strip():
                        yield number, HiddenRow(values) if is_hidden else values
                done.clear()

    def count_rows(self, *, stop_at: int) -> int:
        """Count the rows that have a value, by regex. Parsing would take thirty times as long."""
        count, rest = 0, b""
        with refusing_damage(), self.workbook.archive.open(self.path) as part:
            while count < stop_at and (chunk := part.read(2**20)):
                *rows, rest = (rest[-_MAX_ROW_BYTES:] + chunk).split(b"row>")
                count += sum(map(bool, map(_VALUE.search, rows)))
        return count

    def _merged_ranges(self) -> list[MergedRange]:
        """Merged ranges are listed after the rows, so a regex pass finds them beforehand."""
        ranges, rest = [], b""
        with refusing_damage(), self.workbook.archive.open(self.path) as part:
            while chunk := part.read(2**20):
                tags, _, rest = (rest[-_MAX_ROW_BYTES:] + chunk).rpartition(b">")
                for left, top, right, bottom in _MERGED.findall(tags):
                    first, last = sorted(_column_number(c.decode()) - 1 for c in (left, right))
                    ranges.append(MergedRange(int(top), int(bottom), first, last))
                if len(ranges) > _MAX_MERGED_RANGES:
                    raise ValueError("Too many merged cells.")
        return ranges


def _is_set(attributes: Attributes, name: str) -> bool:
    return attributes.get(name) in ("1", "true")


def _is_hidden(attributes: Attributes, size: str) -> bool:
    return _is_set(attributes, "hidden") or attributes.get(size) in ("0", "0.0")


@lru_cache(maxsize=MAX_COLUMNS)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("Not a column.")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
