"""A phone number as people write it in a spreadsheet, and as spreadsheets spoil it."""

import re
from functools import cache

import phonenumbers
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from phonenumbers import NumberParseException, PhoneMetadata

from apps.contacts.addresses import parse_phone, phone_digits
from apps.contacts.imports.errors import BadRow

_PREFIX = re.compile("^(tel:|=)", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"\+?(\d)(?:[.,](\d+))?[eE]\+?(\d{1,3})")
_WHOLE_NUMBER = re.compile(r"(\d{7,}|\d{1,3}(?:,\d{2,3}){2,})(?:[.,]00?)?")
_NOT_DIALLED = re.compile(r"-|#|\d{4}-\d\d-\d\d$|\d+\.\d$")

_SPOILT = gettext_lazy(
    "A spreadsheet %(harm)s, and its digits are lost. Format the column as text and "
    "enter the numbers again from their source."
)
_NO_COUNTRY = gettext_lazy(
    "The number has no country code. Write it with + and the code, or choose a default country."
)


def read_phone(cell: str, country: str) -> str:
    """The number as "+digits". `country` is where a number without a code is, if that is known."""
    try:
        if cell[0] == "+" and (digits := cell[1:].replace(" ", "")).isdecimal():
            return parse_phone(digits)
        digits = phone_digits(cell if cell.isdecimal() else _unwrap(cell))
        if digits.startswith("+"):
            return parse_phone(digits)
        return _in_country(digits, country) if country else _without_country(digits)
    except ValueError as error:
        raise BadRow(str(error)) from None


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
            raise BadRow(_SPOILT % {"harm": _("rounded the number to scientific notation")})
        return digits[:length]
    if whole := _WHOLE_NUMBER.fullmatch(cell):
        return whole[1].replace(",", "")
    if _NOT_DIALLED.match(cell):
        raise BadRow(_SPOILT % {"harm": _("took the number for a sum or a date")})
    return cell


def _without_country(digits: str) -> str:
    if digits.startswith("00"):
        return parse_phone(digits)
    if digits.startswith("0"):
        raise BadRow(str(_NO_COUNTRY))
    # No country's own numbers are this long. Meta's test numbers begin with 1555.
    if len(digits) >= 12 or digits.startswith("1555"):
        return parse_phone(digits)
    # A national number often passes for another country's, so it has to fit that one exactly.
    phone = _abroad(digits)
    if phone and (_is_mobile(phone) or (len(digits) == 11 and _is_valid(phone))):
        return phone
    raise BadRow(str(_NO_COUNTRY))


def _in_country(digits: str, country: str) -> str:
    code, prefix, mobile = _plan(country)
    if mobile.fullmatch(digits):
        return parse_phone(code + digits)
    if prefix and mobile.fullmatch(national := digits.removeprefix(prefix)):
        return parse_phone(code + national)
    abroad = _abroad(digits) if digits.startswith("00") or digits[0] != "0" else None
    if abroad and (len(digits) >= 11 or digits.startswith(code)) and _is_mobile(abroad):
        return abroad
    at_home = _at_home(digits, country)
    if abroad and not (at_home and _is_valid(at_home)) and _is_valid(abroad):
        return abroad
    if at_home:
        return at_home
    if abroad and (digits.startswith("00") or len(digits) >= 12):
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


def _is_valid(phone: str) -> bool:
    return _is_mobile(phone) or phonenumbers.is_valid_number(phonenumbers.parse(phone))


def _is_mobile(phone: str) -> bool:
    """In the main country of its calling code. A pattern is far quicker than a full check."""
    for size in (2, 3, 4):
        if country := _main_country(phone[1:size]):
            return bool(_plan(country)[2].fullmatch(phone, size))
    return False


@cache
def _main_country(code: str) -> str | None:
    country = phonenumbers.region_code_for_country_code(int(code))
    return country if country in phonenumbers.SUPPORTED_REGIONS else None


@cache
def _plan(country: str) -> tuple[str, str | None, re.Pattern[str]]:
    """A country's calling code, its national prefix, and what its mobile numbers look like."""
    plan = PhoneMetadata.metadata_for_region(country)
    assert plan is not None
    pattern = plan.mobile.national_number_pattern if plan.mobile else None
    return str(plan.country_code), plan.national_prefix, re.compile(pattern or "(?!)")
