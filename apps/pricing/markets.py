"""Which country a recipient is in, and which of Meta's markets prices it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import phonenumbers
from phonenumbers import COUNTRY_CODE_TO_REGION_CODE

from apps.core import sql
from apps.pricing.models import OTHER_MARKET


class Destination(NamedTuple):
    country: str  # ISO 3166 alpha-2, or blank if the number belongs to no country
    market: str


def find_destinations(addresses: Sequence[str]) -> list[Destination]:
    """For each "+E164" number or business-scoped user id. One query."""
    return list(defer_destinations(addresses)) if addresses else []


def defer_destinations(addresses: Sequence[str]) -> Iterator[Destination]:
    # "+9" stands for every prefix that begins with 9, and "IN" for India's.
    prefixes = sql.defer(
        """
        SELECT prefix, country, market FROM pricing_marketprefix
        WHERE '+' || left(prefix, 1) = ANY(%(starts)s) OR country = ANY(%(starts)s)
        ORDER BY prefix DESC, country
        """,
        {"starts": list({address[:2].upper() for address in addresses})},
        prepare=True,
    )
    return _match(addresses, prefixes)


def _match(addresses: Sequence[str], rows: Iterable[Any]) -> Iterator[Destination]:
    by_prefix = {f"+{prefix}": market for prefix, _, market in rows}
    by_country = {country: market for _, country, market in rows}
    lengths = sorted({len(prefix) for prefix in by_prefix}, reverse=True)
    # Countries that share a prefix can be given different markets.
    by_both = {(f"+{prefix}", country): market for prefix, country, market in rows}

    def find(address: str) -> Destination:
        if not address.startswith("+"):
            country = address[:2].upper()
            return Destination(country, by_country.get(country, OTHER_MARKET))
        country = _country_of(address)
        for length in lengths:
            if market := by_prefix.get(prefix := address[:length]):
                return Destination(country, by_both.get((prefix, country), market))
        return Destination(country, OTHER_MARKET)

    yield from map(find, addresses)


def _country_of(phone: str) -> str:
    for length in (1, 2, 3):
        code = int(phone[1 : 1 + length])
        if regions := COUNTRY_CODE_TO_REGION_CODE.get(code):
            break
    else:
        return ""
    country = regions[0]
    # Only a shared calling code needs the library's patterns, which are slow.
    if len(regions) > 1 and (national := phone[1 + length :]):
        number = phonenumbers.PhoneNumber(
            country_code=code,
            national_number=int(national),
            italian_leading_zero=national.startswith("0"),
        )
        country = phonenumbers.region_code_for_number(number) or country
    return country if country.isalpha() else ""
