"""Reading vCard 2.1, 3.0 and 4.0, as a table with a row for each card."""

import io
import quopri
import re
from collections.abc import Generator, Iterator
from itertools import islice
from typing import IO, NamedTuple

from apps.contacts.imports.phones import VALUE_SEPARATOR
from apps.contacts.imports.sheets import MAX_CELL_CHARACTERS, NumberedRow

# The properties that become custom fields, and their headings.
_FIELDS = {"EMAIL": "Email", "ORG": "Company", "TITLE": "Job title", "BDAY": "Birthday"}
_WANTED = {"FN", "N", "TEL", "CATEGORIES", *_FIELDS}
_HEADINGS = ["Name", "Phone", "Labels", *_FIELDS.values()]
# What is kept of one property. A photo is far longer, and is not needed.
_MAX_LINE_CHARACTERS = 20_000
_MAX_PROPERTIES = 200
_PROPERTY = re.compile(r'(?:[\w-]+\.)?([\w-]+)((?:[^:"]|"[^"]*")*):(.*)', re.DOTALL)
_PART = re.compile(r"(?:\\.|[^;\\])*")


class _Property(NamedTuple):
    name: str
    # In upper case.
    parameters: str
    value: str


def is_vcard(start: bytes) -> bool:
    return (
        start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff\r\n ")[:11].upper()
        == b"BEGIN:VCARD"
    )


class VcardSheet:
    """The first row has the headings, so the number of a row is that of its card plus one."""

    name = ""
    hidden = False

    def __init__(self, file: IO[bytes], encoding: str) -> None:
        self.file, self.encoding = file, encoding
        self.hidden_columns: set[int] = set()

    def rows(self) -> Generator[NumberedRow]:
        yield 1, list(_HEADINGS)
        yield from enumerate(map(_row, self._cards()), 2)

    head = rows

    def count_rows(self, *, stop_at: int) -> int:
        return 1 + sum(1 for _card in islice(self._cards(), stop_at))

    def _cards(self) -> Iterator[list[_Property]]:
        card: list[_Property] | None = None
        for match in filter(None, map(_PROPERTY.match, self._unfolded_lines())):
            name, parameters = match[1].upper(), match[2].upper()
            if name == "BEGIN":
                if card is not None:
                    yield card
                card = []
            elif name in _WANTED and card is not None and len(card) < _MAX_PROPERTIES:
                card.append(_Property(name, parameters, self._decode(match[3], parameters)))
        if card is not None:
            yield card

    def _unfolded_lines(self) -> Iterator[str]:
        self.file.seek(0)
        text = io.TextIOWrapper(self.file, self.encoding, errors="replace")
        try:
            whole, is_quoted = "", False
            while line := text.readline(_MAX_LINE_CHARACTERS):
                line = line.rstrip("\n").removeprefix("\ufeff")
                if is_quoted and whole.endswith("="):
                    whole = (whole[:-1] + line)[:_MAX_LINE_CHARACTERS]
                elif line.startswith((" ", "\t")):
                    whole = (whole + line[1:])[:_MAX_LINE_CHARACTERS]
                else:
                    yield whole
                    whole, is_quoted = line, "QUOTED-PRINTABLE" in line.partition(":")[0].upper()
            yield whole
        finally:
            if not self.file.closed:
                text.detach()

    def _decode(self, value: str, parameters: str) -> str:
        if "QUOTED-PRINTABLE" not in parameters:
            return value
        raw = quopri.decodestring(value.encode())
        charset = re.search(r"CHARSET=([\w-]+)", parameters)
        try:
            return raw.decode(charset[1] if charset else "utf-8")
        except (LookupError, ValueError):
            return raw.decode("cp1252", errors="replace")


def _row(card: list[_Property]) -> list[str]:
    def values(name: str) -> list[str]:
        return [each.value for each in card if each.name == name and each.value.strip(" ;")]

    # N has the family name, the given name and further names, in that order.
    family, given, middle = (*_parts("".join(values("N")[:1])), "", "")[:3]
    name = _text("".join(values("FN")[:1])) or " ".join(filter(None, (given, middle, family)))
    cells = [name, _phones(card), ",".join(map(_text, values("CATEGORIES")))]
    cells += [", ".join(filter(None, _parts(";".join(values(each))))) for each in _FIELDS]
    return [cell[:MAX_CELL_CHARACTERS] for cell in cells]


def _phones(card: list[_Property]) -> str:
    """The number that WhatsApp marked as its own, else the mobiles, else all but fax and pager."""
    lines = [each for each in card if each.name == "TEL" and each.value.strip()]
    for each in lines:
        if whatsapp := re.search(r"WAID=(\d+)", each.parameters):
            return f"+{whatsapp[1]}"
    lines = [each for each in lines if not re.search("FAX|PAGER", each.parameters)]
    mobiles = [each for each in lines if re.search("CELL|IPHONE|MOBILE", each.parameters)]
    preferred_first = sorted(mobiles or lines, key=lambda each: "PREF" not in each.parameters)
    return VALUE_SEPARATOR.join(_text(each.value) for each in preferred_first)


def _parts(value: str) -> list[str]:
    parts, position = [], 0
    while position <= len(value) and (part := _PART.match(value, position)):
        parts.append(_text(part[0]))
        position = part.end() + 1
    return parts


def _text(value: str) -> str:
    return re.sub(r"\\(.)", lambda escape: " " if escape[1] in "nN" else escape[1], value).strip()
