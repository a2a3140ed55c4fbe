"""Decides whether a column's numbers without + or 00 begin with a country code.

A single number is often ambiguous: 9607712345 is a mobile in India and, as +960, in the Maldives.
But few national numbers are also valid as international ones. So the column is judged as a whole,
and a number that is still ambiguous is rejected.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import phonenumbers

from apps.contacts.imports import numbering

# Most countries' national numbers have at most this many digits.
_SHORT = 10
# The large countries whose mobile numbers are longer, without the national prefix.
_LONG_PLANS = ("BR", "CN", "DE", "ID")
# National numbers up to this share of the column are treated as typos.
_TOLERANCE = 0.1


@dataclass(frozen=True)
class ColumnCheck:
    # Whether numbers of up to ten digits may be taken as international.
    short_allowed: bool = False
    # A number that is a mobile in one of these countries may be a national one.
    suspects: frozenset[str] = frozenset()

    def allows(self, digits: str) -> bool:
        return (self.short_allowed or len(digits) > _SHORT) and not any(
            numbering.is_national_mobile(digits, country) for country in self.suspects
        )


def check_column(written: Iterable[str]) -> ColumnCheck:
    """`written` has the column's numbers without their punctuation."""
    bare = {digits for digits in written if digits.isdecimal() and not digits.startswith("00")}
    if not bare:
        return ColumnCheck(suspects=frozenset(_LONG_PLANS))
    countries = {digits: numbering.country_of(digits) for digits in bare}
    short = [digits for digits in bare if 7 <= len(digits) <= _SHORT or digits[0] == "0"]
    long = [digits for digits in bare if len(digits) > _SHORT and digits[0] != "0"]

    suspects = set()
    for country in _LONG_PLANS:
        mobiles = [digits for digits in long if numbering.is_national_mobile(digits, country)]
        only_national = [digits for digits in mobiles if not countries[digits]]
        # Every mobile in Brazil's area 51 is also valid in Peru, so no single number can tell.
        all_brazilian = country == "BR" and len(mobiles) == len(bare)
        if all_brazilian or len(only_national) > _TOLERANCE * len(mobiles):
            suspects.add(country)
    if sum(not countries[digits] for digits in short) > _TOLERANCE * len(short):
        return ColumnCheck(False, frozenset(suspects))

    # A list of one country's people may have some with the code and some without.
    certain = Counter(countries[digits] for digits in long if countries[digits])
    suspects |= {country for country, count in certain.items() if 2 * count > certain.total()}
    return ColumnCheck(
        bool(short) and (bool(certain) or not _fit_one_country(short)), frozenset(suspects)
    )


def _fit_one_country(numbers: list[str]) -> bool:
    enough = (1 - _TOLERANCE) * len(numbers)
    return any(
        sum(numbering.is_national_mobile(digits, country) for digits in numbers) >= enough
        for country in phonenumbers.SUPPORTED_REGIONS
    )
