"""Which columns hold phone numbers, and which of them to send to."""

import re
from collections.abc import Sequence
from enum import IntEnum

from apps.contacts.imports.headings import words_of


class Rank(IntEnum):
    """The lowest rank is the best column."""

    WHATSAPP = 0
    MAIN = 1
    # Another number of the same person, used for rows that have no main number.
    OTHER = 2
    # A fax, or somebody else's phone.
    NEVER = 3


PHONE_WORD = re.compile(
    r"phone(?!tic)|\bmobil(e|nummer)?\b|whatsapp|\btel\b|telefo|telepon|\bcell?\b|celular|"
    r"cellulare|\bmovil\b|\bmob\b|\bhandy|\bportable\b|\bgsm\b|\bfone\b|rufnummer|landline|"
    r"\bfax\b|\bpager\b|\btelex\b|\bisdn\b|\bcallback$|\b(no|nomor) (hp|wa)\b|"
    r"\b(contact|alt|alternat\w+|second(ary)?|other|home|work|office) (number|no)\b|"
    r"телефон|мобильн|هاتف|جوال|फोन|मोबाइल|电话|電話|手机|手機|携帯|전화"
)
# These headings mean a phone column only if it holds numbers and no column has a clearer heading.
VAGUE = frozenset(("number", "numbers", "numero", "nummer", "contact", "to", "recipient", "номер"))

_NEVER = re.compile(r"fax|pager|telex|isdn|\btty\b|assistant|company main|emergency|shipping")
_OTHER = re.compile(
    r"\b(home|work|business|office|other|primary|car|radio|callback|landline|fixe|fijo|fixo|"
    r"address|billing|alt|alternat\w+|second(ary)?|[2-9])\b"
)
# In Google Contacts, such a column gives the kind of the number in the next column.
KIND_OF_NUMBER = re.compile(r"phone \d+ (label|type)")


def looks_like_phone(cell: str) -> bool:
    """Also true of a number that a spreadsheet has mangled. Of several values, checks the first."""
    cell = cell.partition(":::")[0]
    if re.fullmatch(r"\d[.,]?\d*[eE]\+?\d\d", cell):
        return True
    is_date = re.match(r"\d{4}[-/.]\d\d?[-/.]\d\d?\b|\d\d?[-/.]\d\d?[-/.]\d{4}\b", cell)
    digits = sum(map(str.isdecimal, cell))
    return not is_date and 7 <= digits <= 20 and sum(map(str.isalpha, cell)) <= 3


def mostly_international(values: Sequence[str]) -> bool:
    """Whether these are phone numbers whatever their heading says."""
    return 2 * sum(value[0] == "+" and looks_like_phone(value) for value in values) > len(values)


def rank_of(heading: str) -> Rank:
    words = words_of(heading)
    if _NEVER.search(words):
        return Rank.NEVER
    if _OTHER.search(words):
        return Rank.OTHER
    return Rank.WHATSAPP if "whatsapp" in words else Rank.MAIN


def best_of(headings: Sequence[str], positions: Sequence[int]) -> list[int]:
    """The candidates for the main phone column. If there are several, the user must choose."""
    ranks = {position: rank_of(headings[position]) for position in positions}
    best = min(ranks.values(), default=Rank.NEVER)
    found = [position for position in positions if ranks[position] == best != Rank.NEVER]
    return found[:1] if best == Rank.OTHER else found
