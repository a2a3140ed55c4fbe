"""The conditions `above` and `below` on a custom field, whose values are all stored as text."""

import re
from decimal import Decimal
from typing import Any

from django.db import models
from django.db.models import Case, Func, Q, Value, When, lookups
from django.db.models.functions import Cast, Replace
from django.utils.translation import gettext as _

_UNIT = r"(?:[$€£¥₹₦%]|R\$|Rs\.?|[A-Z]{3})"
# Commas group thousands, also in India's way: 1,000.50 and 1,00,000.
_WITH_POINT = r"(?:[0-9]{1,30}|[1-9][0-9]{0,2}(?:,[0-9]{2,3}){0,8},[0-9]{3})(?:\.[0-9]{1,30})?"
# Only the unambiguous forms: 1.000,50 and 2,5 and 1.000.000.
_WITH_COMMA = (
    r"(?:(?:[0-9]{1,30}|[1-9][0-9]{0,2}(?:[. ][0-9]{3}){1,9}),[0-9]{1,2}"
    r"|[1-9][0-9]{0,2}(?:(?:\.[0-9]{3}){2,9}|(?: [0-9]{3}){1,9}))"
)
# These patterns are for Python and PostgreSQL alike. The first group is the number.
_POINT, _COMMA = (
    rf"^-?(?:{_UNIT} ?)?-?({digits})(?: ?{_UNIT})?$" for digits in (_WITH_POINT, _WITH_COMMA)
)
_DATE = r"^[0-9]{4}[-/][0-9]{2}(?:[-/][0-9]{2}(?:[T ].*)?)?$"
_TIME = r"^[0-9]{2}:[0-9]{2}(?::[0-9]{2})?$"
# Ambiguous: in much of the world 1.500 is 1,500, and a fraction rarely ends with a zero.
_POINT_OR_THOUSANDS = r"[1-9][0-9]{0,2}\.[0-9]{2}0"


def read_number(text: str) -> Decimal | None:
    if found := re.match(_POINT, text):
        digits = found[1].replace(",", "")
    elif found := re.match(_COMMA, text):
        digits = re.sub("[. ]", "", found[1]).replace(",", ".")
    else:
        return None
    return Decimal(f"-{digits}" if "-" in text else digits)


def problem_with(value: str) -> str:
    """Why this value is unsafe to compare with, or "" if it is safe."""
    if re.fullmatch(_POINT_OR_THOUSANDS, value):
        readings = {
            "value": value,
            "whole": value.replace(".", ""),
            "part": value.rstrip("0").rstrip("."),
        }
        return _("“%(value)s” can be read two ways. Write %(whole)s or %(part)s.") % readings
    looks_numeric = re.match(r"\W*[0-9]", value)
    if looks_numeric and read_number(value) is None and not re.match(f"{_DATE}|{_TIME}", value):
        return _("Write a number as in 1000 or 12.50, and a date as in 2027-01-31.")
    return ""


def compare(held: Any, value: str, *, above: bool) -> Q:
    """A number is compared only with numbers, a date with dates, and other text with any text."""
    lookup = lookups.GreaterThan if above else lookups.LessThan
    if (number := read_number(value)) is not None:
        return Q(lookup(_as_number(held), number))
    if re.match(_DATE, value):
        dashed = Replace(held, Value("/"), Value("-"), output_field=models.TextField())
        return Q(lookups.Regex(held, _DATE), lookup(dashed, value.replace("/", "-")))
    return ~Q(lookups.Exact(held, "")) & Q(lookup(held, value))


def _as_number(held: Any) -> Any:
    """`read_number` in SQL."""
    text: Any = models.TextField()
    decimal: Any = models.DecimalField(max_digits=70, decimal_places=30)

    def digits(pattern: str, old: str, new: str) -> When:
        found = Func(held, Value(pattern), function="substring", output_field=text)
        plain = Func(found, Value(old), Value(new), function="translate", output_field=text)
        return When(lookups.Regex(held, pattern), then=Cast(plain, decimal))

    sign = Case(When(lookups.Contains(held, "-"), then=-1), default=1, output_field=decimal)
    return sign * Case(digits(_POINT, ",", ""), digits(_COMMA, ",. ", "."))
