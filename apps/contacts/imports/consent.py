"""Which columns hold consent, and what their cells say."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from enum import Enum, auto
from functools import lru_cache

from dateutil import parser as dates
from django.utils.translation import gettext as _

from apps.contacts.batch import could_consent_at
from apps.contacts.imports.errors import BadRow
from apps.contacts.imports.headings import words_of
from apps.contacts.models import Consent

OPTED_IN, OPTED_OUT = Consent.OPTED_IN.value, Consent.OPTED_OUT.value


class Kind(Enum):
    OPT_IN = auto()
    OPT_OUT = auto()
    # Consent to email, SMS, calls or post, which says nothing about WhatsApp.
    OTHER_CHANNEL = auto()
    UNCLEAR = auto()


# Headings are compared without their spaces. The non-English words were written by a model.
_FILLER = "(?:whatsapp|wa|marketing|broadcasts?|campaigns?|promotions?|messages?|status|is|has|of|"
_FILLER += r"from|to|for|flag|\d)*"
_OPT_IN = re.compile(
    f"{_FILLER}(?:consent(?:ed|given)?|opt(?:ed)?in|subscribed|consenti?mi?ento|consentement|"
    f"einwilligung|persetujuan|(?:allows?|accepts?)(?=whatsapp|marketing|broadcast|campaign|promo))"
    f"{_FILLER}"
)
_OPT_OUT = re.compile(
    f"{_FILLER}(?:opt(?:ed)?out|unsub(?:scribed?)?|donot(?:contact|disturb|message|send)|dnc|dnd|"
    f"suppressed|blacklist(?:ed)?|blocklist(?:ed)?|nomarketing|descadastrado|desuscrito|"
    f"desabonne|desinscrit|abgemeldet)(?:date|time|at|on)?{_FILLER}"
)
_ABOUT_CONSENT = re.compile(
    r"consen[st]|\bopt(ed|s)? ?(in|out)|subscri|unsub|marketing|newsletter|broadcast|promo|permis|"
    r"\ballow|\baccept|\bagree|\bdo ?n(ot| t)\b|\bdn[cd]\b|\bstop|\bblock|black ?list|suppress|"
    r"gdpr|lgpd|rgpd|dsgvo|contactable|(can|may|ok to|no) (contact|message|send)|\boffers\b|"
    r"\baceita|\bacepta|autoriz|publicid|suscri|inscri|abonn|\bbaja\b|bloquead|einwillig|werbung|"
    r"^whatsapp$|widerspr|setuju|langganan|согласи|рассылк|موافق|सहमति"
)
_OTHER_CHANNEL = re.compile(r"\b(e ?mails?|mail(ing)?|sms|calls?|post(al)?|fax|push|rcs)\b")
_DETAIL = re.compile(r"\b(date|time|at|ip|source|reason|code|id|level|timestamp)$")

_YES = {"yes", "y", "true", "t", "1", "x", "✓", "✔", "si", "sí", "sim", "oui", "ja", "ya", "да"}
_YES |= {"evet", "हाँ", "हां", "نعم", "wahr", "vrai", "verdadero", "verdadeiro"}
_NO = {"no", "n", "false", "f", "0", "não", "nao", "non", "nein", "tidak", "нет", "hayır"}
_NO |= {"नहीं", "لا", "falsch", "faux", "falso"}
_STATES = {
    **dict.fromkeys(("optedin", "optin", "subscribed", "granted"), OPTED_IN),
    **dict.fromkeys(("optedout", "optout", "unsubscribed", "stop", "donotcontact"), OPTED_OUT),
    **dict.fromkeys(("revoked", "withdrawn", "declined", "denied"), OPTED_OUT),
    **dict.fromkeys(("", "unknown", "n/a", "pending", "notsubscribed", "neversubscribed"), ""),
}
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}")
# dateutil fills a date's missing parts from these. They differ, which exposes an incomplete date.
_DEFAULTS = (datetime(2001, 1, 1, tzinfo=UTC), datetime(2002, 3, 3, tzinfo=UTC))


def kind_of(heading: str, values: Sequence[str] = ()) -> Kind | None:
    """None if neither the heading nor these values of the column suggest consent."""
    words = words_of(heading)
    if _OPT_IN.fullmatch(words.replace(" ", "")):
        return Kind.OPT_IN
    if _OPT_OUT.fullmatch(words.replace(" ", "")):
        return Kind.OPT_OUT
    said = [_word(value) for value in values]
    has_answers = 2 * sum(w in _YES or w in _NO or w in _STATES for w in said) >= len(said)
    by_heading = _ABOUT_CONSENT.search(words) and has_answers and not _DETAIL.search(words)
    if not (by_heading or {"optedout", "optout", "unsubscribed", "stop"}.intersection(said)):
        return None
    is_elsewhere = _OTHER_CHANNEL.search(words) and "whatsapp" not in words
    return Kind.OTHER_CHANNEL if is_elsewhere else Kind.UNCLEAR


def read_consent(opt_ins: Iterable[str], opt_outs: Iterable[str]) -> str:
    """The consent that a row's cells give together. One clear opt-out outweighs the others."""
    said = {_state(cell, yes=OPTED_IN, no=OPTED_OUT) for cell in opt_ins}
    for cell in opt_outs:
        # An opt-out column may hold the date of each opt-out. It never opts anybody in.
        state = OPTED_OUT if _DATE.match(cell) else _state(cell, yes=OPTED_OUT, no="")
        said.add("" if state == OPTED_IN else state)
    if OPTED_OUT in said:
        return OPTED_OUT
    if None in said:
        raise BadRow(_("It is unclear whether the person consented. Write yes or no, or nothing."))
    return OPTED_IN if OPTED_IN in said else ""


def read_time(text: str) -> datetime:
    if (at := _parse_time(text[:50])) is None:
        raise BadRow(_("Write the time of consent as in 2026-01-31, year first."))
    if not could_consent_at(at):
        raise BadRow(_("The time of consent is not between 1990 and now."))
    return at


@lru_cache(maxsize=4096)
def _parse_time(text: str) -> datetime | None:
    """None if the date is incomplete, or differs between day-first and month-first order."""
    try:
        try:
            readings = {datetime.fromisoformat(text)}
        except ValueError:
            year_first = bool(re.match(r"\d{4}", text))
            readings = {
                dates.parse(
                    text, default=default, dayfirst=day_first and not year_first, ignoretz=True
                )
                for day_first, default in zip((True, False), _DEFAULTS, strict=True)
            }
        [at] = readings
        return at.replace(tzinfo=at.tzinfo or UTC).astimezone(UTC)
    except (ValueError, ArithmeticError):
        return None


def _word(cell: str) -> str:
    return cell.lower().replace(" ", "").replace("_", "").replace("-", "")


def _state(cell: str, *, yes: str, no: str) -> str | None:
    word = _word(cell)
    return yes if word in _YES else no if word in _NO else _STATES.get(word)
