"""How a person is reached: a phone number, a business-scoped user id, or both."""

import re
from dataclasses import dataclass, field
from functools import cache
from uuid import UUID

import phonenumbers
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from phonenumbers import NumberParseException, PhoneMetadata, ValidationResult

from apps.core.crypto import lookup_hash

MAX_PHONE_LENGTH = 40
# Without its national prefix, hardly any country's own number has more digits than this.
_LONGEST_NATIONAL = 11
# Meta's test numbers are in no numbering plan.
_META_TEST_PREFIX = "1555"

_PUNCTUATION = re.compile(
    r"[\s().\-/\u00ad\u200b-\u200f\u2010-\u2015\u202a-\u202e\u2060-\u2069\u2212]"
)
_USER_ID = re.compile(r"[A-Z]{2}\.(ENT\.)?[A-Za-z0-9]{1,128}")
_WA_ID = re.compile(r"\+?([1-9][0-9]{4,14})")
# A whole JSON string that is a phone number with + or a user id, or else Meta's `wa_id`.
_IN_JSON = re.compile(rf'(?:"\+|"wa_id":")([0-9]{{5,15}})"|"({_USER_ID.pattern})"')
_FIRST_GROUP = re.compile(r"(\()?(\d+)")
_CALLING_CODES = frozenset(map(str, phonenumbers.COUNTRY_CODE_TO_REGION_CODE))

_NOT_A_NUMBER = gettext_lazy(
    "This is not a phone number. Use digits with the country code, as in +14155550123."
)
_NO_COUNTRY = gettext_lazy(
    "The number does not begin with a country code. Write it as in +14155550123."
)
_MAY_BE_NATIONAL = gettext_lazy(
    "This may be a number without its country code. Write it with + and the code, as in "
    "+14155550123."
)
_TOO_SHORT = gettext_lazy("The number has too few digits for its country.")
_TOO_LONG = gettext_lazy("The number has too many digits for its country.")
_WRONG_COUNT = gettext_lazy("The number has the wrong count of digits for its country.")


@dataclass(frozen=True, slots=True)
class Address:
    """`phone` is "+digits" as dialled. `keys` are what the person is looked up by."""

    phone: str | None = None
    user_id: str | None = None
    keys: tuple[UUID, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        keys = (phone_key(self.phone),) if self.phone else ()
        object.__setattr__(
            self, "keys", (*keys, lookup_hash(self.user_id)) if self.user_id else keys
        )

    @property
    def key(self) -> UUID:
        return self.keys[0]

    def __str__(self) -> str:
        return self.phone or self.user_id or ""


def phone_key(phone: str) -> UUID:
    return lookup_hash(canonical_phone(phone))


def canonical_phone(phone: str) -> str:
    """Normalise the numbers that WhatsApp writes in two ways to one form."""
    if len(phone) == 14:
        if phone.startswith(("+521", "+549")):
            return phone[:3] + phone[4:]
        # Without its ninth digit, a number that goes on with 2 to 5 is somebody's landline.
        if phone.startswith("+55") and phone[5] == "9" and phone[6] not in "2345":
            return phone[:5] + phone[6:]
    return phone


def parse_address(text: str) -> Address:
    """A phone number or a user id, whichever the text is."""
    return Address(user_id=text.strip()) if is_user_id(text) else Address(parse_phone(text))


def address_of(wa_id: object, user_id: object) -> Address:
    """The address in Meta's `wa_id` and user id. A missing or malformed part is left out."""
    phone = None
    if digits := _WA_ID.fullmatch(str(wa_id)):
        try:
            phone = parse_phone(f"+{digits[1]}")
        except ValueError:
            # Meta reported the number, so it exists even if our numbering plans disagree.
            phone = f"+{digits[1]}"
    return Address(phone, str(user_id).strip() if is_user_id(str(user_id)) else None)


def keys_in_json(*, json: bytes) -> list[UUID]:
    found = set(_IN_JSON.findall(json.decode(errors="replace")))
    return [phone_key(f"+{digits}") if digits else lookup_hash(id) for digits, id, _kind in found]


def is_user_id(text: str) -> bool:
    return bool(_USER_ID.fullmatch(text.strip()))


def parse_user_id(text: str) -> str:
    if not _USER_ID.fullmatch(user_id := text.strip()):
        raise ValueError(_("A user id is a country, a dot and up to 128 letters and digits."))
    return user_id


def parse_phone(text: str) -> str:
    """Parse an international number to "+digits". One that could be national needs + or 00.

    For a tenant's input, use `recipients.read_phone`, which also accepts numbers known from Meta.
    """
    written = phone_digits(text)
    digits = written.removeprefix("+").removeprefix("00")
    code = next((digits[:size] for size in (2, 1, 3) if digits[:size] in _CALLING_CODES), None)
    if code is None:
        raise ValueError(str(_NO_COUNTRY))
    if written == digits and _looks_national(text.strip(), digits, code):
        raise ValueError(str(_MAY_BE_NATIONAL))
    phone = complete_phone(code, digits[len(code) :])
    if written == digits and len(digits) <= _LONGEST_NATIONAL and not _exists(phone):
        raise ValueError(str(_MAY_BE_NATIONAL))
    return phone


def phone_as_written(text: str) -> str:
    """A number with + or 00, or in digits alone, as "+digits". Numbering plans are not checked."""
    written = phone_digits(text)
    if not (written.startswith(("+", "00")) or text.strip().isdecimal()):
        raise ValueError(str(_MAY_BE_NATIONAL))
    return "+" + written.removeprefix("+").removeprefix("00")


def _looks_national(text: str, digits: str, code: str) -> bool:
    """Whether the spacing or brackets of a number without + leave its country in doubt."""
    if text.isdecimal():
        return False
    first = _FIRST_GROUP.search(text)
    assert first is not None
    code_stands_apart = int(first[2]) == int(code)
    if len(digits) > _LONGEST_NATIONAL:
        return not (code_stands_apart or _exists(f"+{digits}"))
    if len(digits) < _LONGEST_NATIONAL or first[1] or not code_stands_apart:
        return True
    # A Brazilian mobile looks the same: a two-digit area code, then nine digits starting with 9.
    return len(code) == 2 and digits[2] == "9" and _exists(f"+55{digits}")


def _exists(phone: str) -> bool:
    """Whether the number is in a range that its country has assigned."""
    try:
        valid = phonenumbers.is_valid_number(phonenumbers.parse(phone))
    except NumberParseException:
        return False
    return valid or phone.startswith(_META_TEST_PREFIX, 1)


def phone_digits(text: str) -> str:
    """The text without its punctuation: ASCII digits, after a + if it had one."""
    digits = text.removeprefix("+")
    if len(text) > MAX_PHONE_LENGTH:
        raise ValueError(str(_NOT_A_NUMBER))
    if digits.isascii() and digits.isdecimal():
        return text
    text = _PUNCTUATION.sub("", text).replace("＋", "+")
    digits = text.removeprefix("+")
    if not digits.isdecimal():
        raise ValueError(str(_NOT_A_NUMBER))
    return text if digits.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def complete_phone(code: str, national: str) -> str:
    """Join a calling code and the rest, which may still begin with a national prefix."""
    if code == "52" and len(national) == 11 and national[0] == "1":
        # Mexico dropped this 1 in 2019, and WhatsApp still writes it.
        national = national[1:]
    lengths, prefix = _numbering_plan(code)
    # A full parse costs twenty times as much, and is needed only to strip a prefix.
    if len(national) in lengths and not (prefix and (m := prefix.match(national)) and m.end()):
        phone = f"+{code}{national}"
    else:
        phone = _parse_fully(given := f"+{code}{national}")
        # Refuse two national prefixes: each parse would strip one and give a different number.
        if phone != given and _parse_fully(phone) != phone:
            raise ValueError(str(_WRONG_COUNT))
    if len(phone) > 16:
        raise ValueError(str(_TOO_LONG))
    return phone


@cache
def _numbering_plan(code: str) -> tuple[frozenset[int], re.Pattern[str] | None]:
    region = phonenumbers.region_code_for_country_code(int(code))
    plan = PhoneMetadata.metadata_for_region_or_calling_code(int(code), region)
    assert plan is not None
    assert plan.general_desc is not None
    prefix = plan.national_prefix_for_parsing
    return frozenset(plan.general_desc.possible_length), re.compile(prefix) if prefix else None


def _parse_fully(phone: str) -> str:
    try:
        number = phonenumbers.parse(phone)
    except NumberParseException:
        raise ValueError(str(_TOO_LONG if len(phone) > 16 else _TOO_SHORT)) from None
    match phonenumbers.is_possible_number_with_reason(number):
        case ValidationResult.IS_POSSIBLE:
            return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
        case ValidationResult.TOO_LONG:
            raise ValueError(str(_TOO_LONG))
        case ValidationResult.INVALID_LENGTH:
            raise ValueError(str(_WRONG_COUNT))
    raise ValueError(str(_TOO_SHORT))
