"""The text that Excel shows for a number, given the cell's format code.

Dates are the exception: their order depends on the reader's computer, so they are given year first.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

# The formats that a workbook refers to by number alone.
BUILT_IN = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    9: "0%",
    10: "0.00%",
    37: "#,##0 ;(#,##0)",
    38: "#,##0 ;(#,##0)",
    39: "#,##0.00;(#,##0.00)",
    40: "#,##0.00;(#,##0.00)",
    **dict.fromkeys((*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)), "yyyy-mm-dd"),
}

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[([<>=]{1,2})(-?\d+(?:\.\d+)?)\]")
_PLACEHOLDERS = {"0": "0", "#": "", "?": ""}
_LAST_DATE = 2_900_000
# Wide enough for the largest number that a cell can hold.
_EXACT = Context(prec=800, rounding=ROUND_HALF_UP)


@dataclass(frozen=True)
class _Section:
    """One of a format's parts between semicolons."""

    tokens: tuple[str, ...]
    condition: tuple[str, Decimal] | None

    def fits(self, number: Decimal) -> bool:
        if self.condition is None:
            return True
        signs, bound = self.condition
        return ("<" if number < bound else ">" if number > bound else "=") in signs


def shown_number(value: str, code: str = "", *, date1904: bool = False) -> str:
    """`value` is the number as it is stored."""
    if not code:
        return plain_number(value)
    sections, is_date = _parse(code)
    if is_date:
        return _date(value, date1904)
    # A spreadsheet keeps fifteen digits. What it stores beyond them is noise.
    number = Decimal(f"{float(value):.15g}")
    if "E" in (plain := plain_number(value)):
        return plain
    section, signed = _choose(sections, number)
    text = _fill(section.tokens, abs(number))
    return f"-{text}" if signed and number < 0 and text else text


def shown_text(text: str, code: str) -> str:
    """The text of a cell, or "" if its format hides the content."""
    return "" if code == ";;;" else text


def plain_number(value: str) -> str:
    text = value if value.isdecimal() else f"{Decimal(f'{float(value):.15g}'):f}"
    # Saved as CSV, a long number keeps six digits and is padded with zeros. Show it as rounded.
    if len(text) >= 12 and text.isdecimal() and not text[6:].strip("0"):
        return f"{Decimal(text).normalize():E}"
    return text


def _date(value: str, date1904: bool) -> str:
    days = float(value)
    if not 0 <= days < _LAST_DATE:
        return plain_number(value)
    epoch = datetime(1904, 1, 1) if date1904 else datetime(1899, 12, 30)  # noqa: DTZ001 (no zones)
    moment = epoch + timedelta(seconds=round(days * 86400))
    return f"{moment:%H:%M:%S}" if days < 1 else moment.isoformat(" ").removesuffix(" 00:00:00")


@lru_cache(maxsize=256)
def _parse(code: str) -> tuple[list[_Section], bool]:
    parts: list[list[str]] = [[]]
    for symbol in _TOKEN.findall(code[:255]):
        if symbol == ";":
            parts.append([])
        else:
            parts[-1].append(symbol)
    sections = []
    for tokens in parts:
        found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
        sections.append(_Section(tuple(tokens), (found[1], Decimal(found[2])) if found else None))
    return sections, any(symbol.lower() in ("d", "m", "y", "h") for symbol in parts[0])


def _choose(sections: list[_Section], number: Decimal) -> tuple[_Section, bool]:
    """The section for this number, and whether a minus sign has to be added."""
    if sections[0].condition:
        return next((each for each in sections if each.fits(number)), sections[-1]), True
    position = 1 if number < 0 else 2 if number == 0 else 0
    if position < len(sections) and "@" not in sections[position].tokens:
        return sections[position], False
    return sections[0], True


def _fill(tokens: tuple[str, ...], number: Decimal) -> str:
    places = [i for i, symbol in enumerate(tokens) if symbol in _PLACEHOLDERS]
    if not places:
        plain = f"{number:f}"
        return "".join(plain if t.lower() in ("general", "@") else _literal(t) for t in tokens)
    # Scientific notation and fractions would lose digits that the cell still has.
    if {"e", "E"} & set(tokens[places[0] :]) or ("/" in tokens and "?" in tokens):
        return f"{number:f}"
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole_places = [i for i in places if i < point]
    decimal_places = [i for i in places if i > point]
    # A comma between digits groups them. One after the last digit divides by a thousand.
    grouped = "," in tokens[places[0] : min(point, places[-1])]
    shift = 2 * tokens.count("%") - 3 * tokens[places[-1] :].count(",")
    step = Decimal(1).scaleb(-len(decimal_places))
    whole, _, decimals = f"{number.scaleb(shift).quantize(step, context=_EXACT):f}".partition(".")
    whole, decimals = whole.lstrip("0"), decimals.rstrip("0")
    if grouped and whole:
        whole = f"{int(whole):,}"

    text = ["" if symbol == "," else _literal(symbol) for symbol in tokens]
    for i in reversed(whole_places):
        # The first placeholder takes all the remaining digits.
        digits = whole if i == whole_places[0] else whole[-1:]
        text[i], whole = digits or _PLACEHOLDERS[tokens[i]], whole.removesuffix(digits)
    if not whole_places:
        text[point] = whole + "."
    for position, i in enumerate(decimal_places):
        text[i] = decimals[position : position + 1] or _PLACEHOLDERS[tokens[i]]
    return "".join(text).strip()


def _literal(symbol: str) -> str:
    if len(symbol) == 1:
        return symbol
    if symbol.startswith("[$"):
        # A currency sign and its locale, as in [$€-407].
        return symbol[2:-1].partition("-")[0]
    return {'"': symbol[1:-1], "\\": symbol[1:]}.get(symbol[0], "")
