"""What each column of a file holds, as far as its heading tells."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.contacts.models.groups import BUILT_IN_FIELDS, MAX_GROUP_NAME_LENGTH
from apps.contacts.text import field_name

FIELD = "field:"


class Role(models.TextChoices):
    PHONE = "phone", _("Phone number")
    COUNTRY_CODE = "country_code", _("Country code of the number")
    USER_ID = "user_id", _("WhatsApp user id")
    NAME = "name", _("Name")
    FIRST_NAME = "first_name", _("First name")
    LAST_NAME = "last_name", _("Last name")
    LABELS = "labels", _("Labels")
    LISTS = "lists", _("Lists")
    CONSENT = "consent", _("Opted in (yes or no)")
    OPT_OUT = "opt_out", _("Opted out (yes or no)")
    CONSENT_SOURCE = "consent_source", _("Source of consent")
    CONSENT_AT = "consent_at", _("Time of consent")
    IGNORE = "ignore", _("Do not import")


# Headings in lower case, without accents, spaces or punctuation.
_HEADINGS = {
    Role.PHONE: "phone phonenumber phoneno mobile mobilenumber mobileno mobilephone cellphone "
    "telephone whatsapp whatsappnumber waid msisdn e164 contactnumber contactno",
    Role.COUNTRY_CODE: "countrycode dialcode dialingcode diallingcode callingcode isd isdcode ddi",
    Role.USER_ID: "bsuid whatsappuserid",
    Role.NAME: "name fullname contactname customername clientname displayname nome nomecompleto "
    "nombre nombrecompleto nom naam nama isim adsoyad имя фио الاسم नाम 姓名 名前 氏名 이름",
    Role.FIRST_NAME: "firstname givenname forename fname vorname prenom voornaam",
    Role.LAST_NAME: "lastname surname familyname lname nachname apellido apellidos sobrenome "
    "cognome achternaam фамилия",
    Role.LABELS: "labels label tags tag groups group segment segments etiquetas etiqueta "
    "etiquettes",
    Role.LISTS: "lists list",
    Role.CONSENT: "consent optin optedin subscribed marketingconsent whatsappoptin",
    Role.OPT_OUT: "optout optedout unsubscribed donotcontact",
    Role.CONSENT_SOURCE: "consentsource optinsource",
    Role.CONSENT_AT: "consentat consentdate consenttime optindate",
    # The columns that the download of rejected rows adds, so that it can be mended and uploaded.
    Role.IGNORE: "rejectedrow rejectedbecause",
}
_PHONE_WORD = re.compile(
    r"phone|\bmobil(e|nummer)?\b|whats ?app|\btel\b|telefo|telepon|\bcell?\b|celular|cellulare|"
    r"\bmovil\b|\bmob\b|\bhandy|\bportable\b|\bgsm\b|\bfone\b|rufnummer|телефон|мобильн|هاتف|جوال|"
    r"फोन|मोबाइल|电话|電話|手机|手機|携帯|전화"
)
# These head a phone column only if it has numbers in it and no other does.
_VAGUE = frozenset(("number", "numbers", "numero", "nummer", "contact", "to", "recipient", "номер"))
_VAGUE_NAMES = frozenset(("customer", "client", "contact", "cliente", "kunde"))


def _words(heading: str) -> str:
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading[:200]))
    return field_name(letters).replace("_", " ")


_ROLES = {_words(word): role for role, words in _HEADINGS.items() for word in words.split()}


@lru_cache(maxsize=1024)
def role_of(heading: str) -> Role | None:
    words = _words(heading)
    if heading.startswith(FIELD):
        return None
    # Other systems export a "User ID" of their own. Only our export's spelling is WhatsApp's.
    if heading.strip().lower() == "user_id":
        return Role.USER_ID
    return _ROLES.get(words.replace(" ", ""))


def suggests_phone(heading: str) -> bool:
    if role := role_of(heading):
        return role == Role.PHONE
    return not heading.startswith(FIELD) and bool(_PHONE_WORD.search(_words(heading)))


def looks_like_phone(cell: str) -> bool:
    """Even one that a spreadsheet has spoilt."""
    if re.fullmatch(r"\d[.,]?\d*[eE]\+?\d\d", cell):
        return True
    is_date = re.match(r"\d{4}[-/.]\d\d?[-/.]\d\d?\b|\d\d?[-/.]\d\d?[-/.]\d{4}\b", cell)
    digits = sum(map(str.isdecimal, cell))
    return not is_date and 7 <= digits <= 20 and sum(map(str.isalpha, cell)) <= 3


def heading_of_field(name: str) -> str:
    """Marked if it might be taken for something else when the file is read back."""
    plain = not (role_of(name) or suggests_phone(name) or name in _VAGUE | _VAGUE_NAMES)
    return name if plain else FIELD + name


def as_field(heading: str) -> str:
    name = field_name(heading.removeprefix(FIELD))[:MAX_GROUP_NAME_LENGTH].rstrip("_")
    return FIELD + name if name and name not in BUILT_IN_FIELDS else Role.IGNORE


def phone_candidates(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns that may be the one to send to. More than one is for the user to settle."""

    def has_numbers(position: int) -> bool:
        return any(looks_like_phone(row[position]) for row in rows)

    named = [i for i, heading in enumerate(headings) if suggests_phone(heading)]
    vague = [i for i, heading in enumerate(headings) if _words(heading) in _VAGUE]
    filled = list(filter(has_numbers, named))
    exact = [i for i in named if role_of(headings[i])]
    whatsapp = [i for i in filled if "whatsapp" in _words(headings[i]).replace(" ", "")]
    return whatsapp or filled or list(filter(has_numbers, vague)) or exact[:1]


def guess_roles(
    headings: Sequence[str], rows: Sequence[Sequence[str]], phone: int | None
) -> list[str]:
    """A column that has no other role becomes a custom field."""
    known = [role_of(heading) for heading in headings]
    named = Role.NAME in known
    if named and Role.LAST_NAME in known and Role.FIRST_NAME not in known:
        known[known.index(Role.NAME)], named = Role.FIRST_NAME, False
    nameless = not {Role.NAME, Role.FIRST_NAME, Role.LAST_NAME} & set(known)

    roles: list[str] = []
    for position, (heading, known_role) in enumerate(zip(headings, known, strict=True)):
        values = [row[position] for row in rows if row[position]]
        role: str
        if position == phone:
            role = Role.PHONE
        elif suggests_phone(heading) and (known_role or any(map(looks_like_phone, values))):
            # A custom field is not encrypted, and so is no place for a phone number.
            role = Role.IGNORE
        elif known_role == Role.USER_ID and values and not any("." in value for value in values):
            role = Role.IGNORE
        elif named and known_role in (Role.FIRST_NAME, Role.LAST_NAME):
            role = as_field(heading)
        elif nameless and _words(heading) in _VAGUE_NAMES:
            role = Role.NAME
        else:
            role = known_role or as_field(heading)
        if role in roles and role not in (Role.LABELS, Role.LISTS, Role.IGNORE):
            role = as_field(f"{heading} {position + 1}")
        roles.append(str(role))
    return roles
