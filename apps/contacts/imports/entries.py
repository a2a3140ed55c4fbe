"""Turning a row's cells into what they say about a contact."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from operator import itemgetter

from django.utils.translation import gettext as _

from apps.contacts.addresses import Address, parse_user_id
from apps.contacts.book import could_consent_at
from apps.contacts.imports.columns import FIELD, Role, looks_like_phone
from apps.contacts.imports.errors import BadRow
from apps.contacts.imports.phones import read_country, read_phone
from apps.contacts.models import Consent
from apps.contacts.models.contacts import MAX_NAME_LENGTH, MAX_VALUE_LENGTH
from apps.contacts.text import tidy
from apps.core.exports import unmark

_ONLY_A_NUMBER = re.compile(r"[+(\d][\d\s()./+\-\u2010-\u2015]+((x|ext\.?) ?\d+)?")
_YES = frozenset(["yes", "y", "true", "1", "x", "si", "sí", "sim", "oui", "ja", "да"])
_NO = frozenset(["no", "n", "false", "0", "não", "nao", "non", "nein", "нет"])
_STATES = {
    **dict.fromkeys(("optedin", "optin", "subscribed", "granted"), Consent.OPTED_IN.value),
    **dict.fromkeys(("optedout", "optout", "unsubscribed", "stop"), Consent.OPTED_OUT.value),
    **dict.fromkeys(("", "unknown", "n/a", "pending"), ""),
}


@dataclass(slots=True)
class Entry:
    """What a row leaves blank is blank here, and changes nothing."""

    address: Address
    name: str
    fields: dict[str, str]
    labels: str
    lists: str
    consent: str = ""
    consent_source: str = ""
    consent_at: datetime | None = None


class EntryReader:
    def __init__(self, roles: Sequence[str], *, country: str) -> None:
        self.country = country
        self.width = len(roles)
        self._fields = [
            (role.removeprefix(FIELD), position)
            for position, role in enumerate(roles)
            if role.startswith(FIELD)
        ]

        def text_of(*wanted: Role, joint: str = " ") -> Callable[[list[str]], str]:
            positions = [i for role in wanted for i, each in enumerate(roles) if each == role]
            # A role that no column has reads the blank cell that `_tidy` adds.
            if len(positions) <= 1:
                return itemgetter(positions[0] if positions else -1)
            return lambda cells: joint.join(filter(None, (cells[i] for i in positions)))

        self._phone, self._user_id = text_of(Role.PHONE), text_of(Role.USER_ID)
        self._country = text_of(Role.COUNTRY_CODE)
        self._name = text_of(Role.NAME)
        self._name_parts = text_of(Role.FIRST_NAME, Role.LAST_NAME)
        self._labels, self._lists = text_of(Role.LABELS, joint=","), text_of(Role.LISTS, joint=",")
        self._opt_in, self._opt_out = text_of(Role.CONSENT), text_of(Role.OPT_OUT)
        self._source, self._time = text_of(Role.CONSENT_SOURCE), text_of(Role.CONSENT_AT)

    def read(self, row: list[str]) -> Entry:
        if len(row) > self.width and "".join(row[self.width :]).strip():
            raise BadRow(
                _(
                    "The row has more cells than there are headings. Put a value that "
                    "contains the separator in quotation marks, or give the column a "
                    "heading."
                )
            )
        cells = self._tidy(row)
        entry = Entry(
            self._address(cells),
            self._name(cells) or self._name_parts(cells),
            {name: value for name, position in self._fields if (value := cells[position])},
            self._labels(cells),
            self._lists(cells),
        )
        # An address book puts the number where it has no name, and names are not encrypted.
        if _ONLY_A_NUMBER.fullmatch(entry.name) and looks_like_phone(entry.name):
            entry.name = ""
        if len(entry.name) > MAX_NAME_LENGTH:
            raise BadRow(_("The name has over %s characters. Shorten it.") % MAX_NAME_LENGTH)
        for name, value in entry.fields.items():
            if len(value) > MAX_VALUE_LENGTH:
                raise BadRow(
                    _("“%(name)s” has over %(most)s characters. Shorten it.")
                    % {"name": name, "most": f"{MAX_VALUE_LENGTH:,}"}
                )
        if self._opt_in(cells) or self._opt_out(cells):
            self._read_consent(entry, cells)
        return entry

    def read_or_explain(self, row: list[str]) -> Entry | str:
        try:
            return self.read(row)
        except BadRow as problem:
            return str(problem)

    def address_in(self, row: list[str]) -> Address | None:
        try:
            return self._address(self._tidy(row))
        except BadRow:
            return None

    def _tidy(self, row: list[str]) -> list[str]:
        whole = "".join(row)
        if whole.isascii() and whole.isprintable() and "'" not in whole:
            cells = list(map(str.strip, row))
        else:
            cells = [unmark(tidy(cell)) for cell in row]
        return cells + [""] * max(1, self.width + 1 - len(cells))

    def _address(self, cells: list[str]) -> Address:
        phone, user_id, country = self._phone(cells), self._user_id(cells), self._country(cells)
        if not (phone or user_id):
            raise BadRow(_("The row has no phone number."))
        try:
            return Address(
                read_phone(phone, read_country(country) if country else self.country)
                if phone
                else None,
                parse_user_id(user_id) if user_id else None,
            )
        except ValueError as error:
            raise BadRow(str(error)) from None

    def _read_consent(self, entry: Entry, cells: list[str]) -> None:
        refused = _state(self._opt_out(cells), yes=Consent.OPTED_OUT, no="")
        given = _state(self._opt_in(cells), yes=Consent.OPTED_IN, no=Consent.OPTED_OUT)
        entry.consent = refused if refused == Consent.OPTED_OUT else given
        entry.consent_source = self._source(cells)[:MAX_NAME_LENGTH]
        if entry.consent and (text := self._time(cells)):
            try:
                at = datetime.fromisoformat(text)
                entry.consent_at = at.replace(tzinfo=at.tzinfo or UTC).astimezone(UTC)
            except (ValueError, OverflowError):
                raise BadRow(_("Write the time of consent as in 2026-01-31, year first.")) from None
            if not could_consent_at(entry.consent_at):
                raise BadRow(_("The time of consent is not between 1990 and now."))


def _state(cell: str, *, yes: str, no: str) -> str:
    word = cell.lower().replace(" ", "").replace("_", "").replace("-", "")
    if word in _YES or word in _NO:
        return str(yes if word in _YES else no)
    if word not in _STATES:
        raise BadRow(_("It is unclear whether the person consented. Write yes or no, or nothing."))
    return _STATES[word]
