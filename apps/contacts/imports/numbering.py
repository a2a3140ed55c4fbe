"""Fast checks against countries' numbering plans. A regex is far faster than full validation."""

import re
from functools import cache
from typing import NamedTuple

import phonenumbers
from phonenumbers import NumberParseException, PhoneMetadata

# Meta's test numbers are in no numbering plan.
_META_TEST_NUMBER = re.compile(r"1555\d{7}")


class NumberingPlan(NamedTuple):
    calling_code: str
    national_prefix: str | None
    mobile: re.Pattern[str]


@cache
def plan_of(country: str) -> NumberingPlan:
    plan = PhoneMetadata.metadata_for_region(country)
    assert plan is not None
    pattern = plan.mobile.national_number_pattern if plan.mobile else None
    return NumberingPlan(
        str(plan.country_code), plan.national_prefix, re.compile(pattern or "(?!)")
    )


def is_national_mobile(digits: str, country: str) -> bool:
    return bool(plan_of(country).mobile.fullmatch(digits))


def mobile_country(digits: str) -> str:
    """The main country of the digits' calling code, if they are a mobile number there. Else ""."""
    for size in (1, 2, 3):
        if digits[0] != "0" and (country := _main_country(digits[:size])):
            return country if plan_of(country).mobile.fullmatch(digits, size) else ""
    return ""


def country_of(digits: str) -> str:
    """The country in which "+" and these digits is a valid number, or nothing."""
    if country := mobile_country(digits):
        return country
    if _META_TEST_NUMBER.fullmatch(digits):
        return "US"
    try:
        number = phonenumbers.parse(f"+{digits}")
    except NumberParseException:
        return ""
    country = phonenumbers.region_code_for_number(number) or ""
    is_valid = country in phonenumbers.SUPPORTED_REGIONS and phonenumbers.is_valid_number(number)
    return country if is_valid else ""


@cache
def _main_country(code: str) -> str | None:
    country = phonenumbers.region_code_for_country_code(int(code))
    return country if country in phonenumbers.SUPPORTED_REGIONS else None
