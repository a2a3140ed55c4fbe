"""Parses phone numbers as people type them in spreadsheets, and as spreadsheets mangle them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import phonenumbers
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from phonenumbers import NumberParseException

from apps.contacts.addresses import parse_phone, phone_digits
from apps.contacts.imports import numbering
from apps.contacts.imports.bare_numbers import ColumnCheck, check_column
from apps.contacts.imports.errors import BadRow

# Between several values in one cell, as Google Contacts writes them.
VALUE_SEPARATOR = " ::: "

_PREFIX = re.compile("^(tel:|=)", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"\+?(\d)(?:[.,](\d+))?[eE]\+?(\d{1,3})")
_WHOLE_NUMBER = re.compile(r"(\d{7,}|\d{1,3}(?:,\d{2,3}){2,})(?:[.,]00?)?")
_NOT_DIALLED = re.compile(r"-|#|\d{4}-\d\d-\d\d$|\d+\.\d$")

_MANGLED = gettext_lazy(
    "A spreadsheet %(harm)s, and its digits are lost. Format the column as text and "
    "enter the numbers again from their source."
)
_NO_COUNTRY = gettext_lazy(
    "The number has no country code. Write it with + and the code, or choose a default country."
)
_NOTHING_KNOWN = ColumnCheck()


def read_phone(cell: str, country: str, column: ColumnCheck = _NOTHING_KNOWN) -> str:
    """The number as "+digits". `country`, if known, is assumed for a number without a code."""
    try:
        if cell[0] == "+" and (digits := cell[1:].replace(" ", "")).isdecimal():
            return parse_phone(f"+{digits}")
        text = cell if cell.isdecimal() else _unwrap(cell)
        digits = phone_digits(text)
        if digits.startswith("+"):
            return parse_phone(digits)
        if country:
            return _in_country(digits, country, column)
        return _without_country(text, digits, column)
    except ValueError as error:
        raise BadRow(str(error)) from None


def choose_phone(numbers: Sequence[str], country: str, column: ColumnCheck) -> str:
    """Of one person's numbers, the first mobile, or else the first that can be read."""
    if len(numbers) > 1:
        phones = []
        for number in numbers:
            with suppress(BadRow):
                phones.append(read_phone(number, country, column))
        if phones:
            return next((p for p in phones if numbering.mobile_country(p[1:])), phones[0])
    return read_phone(numbers[0], country, column)


def values_in(cell: str) -> list[str]:
    return [value for part in cell.split(VALUE_SEPARATOR.strip()) if (value := part.strip())]


def judge_cells(cells: Iterable[str]) -> ColumnCheck:
    def written() -> Iterator[str]:
        for cell in cells:
            for value in values_in(cell):
                with suppress(ValueError):
                    yield phone_digits(_unwrap(value))

    return check_column(written())


def read_country(cell: str) -> str:
    """The country that "91", "+91" or "IN" stands for."""
    code = cell.lstrip("+0")
    if code.isdecimal() and len(code) <= 3:
        cell = phonenumbers.region_code_for_country_code(int(code))
    if cell.upper() not in phonenumbers.SUPPORTED_REGIONS:
        raise BadRow(
            _("The country code is neither a calling code, as in +44, nor one such as GB.")
        )
    return cell.upper()


def _unwrap(cell: str) -> str:
    cell = _PREFIX.sub("", cell).strip("\"'")
    if scientific := _SCIENTIFIC.fullmatch(cell):
        digits = scientific[1] + (scientific[2] or "")
        length = int(scientific[3]) + 1
        if len(digits) < length or digits[length:].strip("0"):
            raise BadRow(_MANGLED % {"harm": _("rounded the number to scientific notation")})
        return digits[:length]
    if whole := _WHOLE_NUMBER.fullmatch(cell):
        return whole[1].replace(",", "")
    if _NOT_DIALLED.match(cell):
        raise BadRow(_MANGLED % {"harm": _("took the number for a sum or a date")})
    return cell


def _without_country(text: str, digits: str, column: ColumnCheck) -> str:
    if digits.startswith("00"):
        return parse_phone(digits)
    if digits.startswith("0") or not column.allows(digits):
        raise BadRow(str(_NO_COUNTRY))
    # Hardly any country's national numbers are this long.
    if len(digits) >= 12:
        return parse_phone(text)
    # `text` still has the brackets and spaces that mark some numbers as national.
    if not (phone := _abroad(text) if numbering.country_of(digits) else None):
        raise BadRow(str(_NO_COUNTRY))
    return phone


def _in_country(digits: str, country: str, column: ColumnCheck) -> str:
    code, prefix, mobile = numbering.plan_of(country)
    if mobile.fullmatch(digits):
        return parse_phone(f"+{code}{digits}")
    if prefix and mobile.fullmatch(national := digits.removeprefix(prefix)):
        return parse_phone(f"+{code}{national}")
    abroad = (
        _abroad("+" + digits.removeprefix("00")) if digits[:2] == "00" or digits[0] != "0" else None
    )
    has_code = digits.startswith(("00", code)) or column.allows(digits)
    if abroad and has_code and numbering.mobile_country(abroad[1:]):
        return abroad
    at_home = _at_home(digits, country)
    if at_home and numbering.country_of(at_home[1:]):
        return at_home
    if abroad and numbering.country_of(abroad[1:]):
        if has_code:
            return abroad
    elif at_home:
        return at_home
    elif abroad and (digits.startswith("00") or len(digits) >= 12):
        return abroad
    raise BadRow(
        _(
            "The number fits neither the default country (%s) nor a country code. Check its "
            "digits, and write it with + and the code."
        )
        % country
    )


def _abroad(digits: str) -> str | None:
    try:
        return parse_phone(digits)
    except ValueError:
        return None


def _at_home(digits: str, country: str) -> str | None:
    try:
        number = phonenumbers.parse(digits, country)
    except NumberParseException:
        return None
    return _abroad(phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164))
