"""What each column of a file holds, as far as its heading tells."""

from functools import lru_cache

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.contacts.imports import consent, phone_columns
from apps.contacts.imports.headings import FIELD, words_of
from apps.contacts.models.groups import BUILT_IN_FIELDS, MAX_GROUP_NAME_LENGTH
from apps.contacts.text import field_name


class Role(models.TextChoices):
    PHONE = "phone", _("Phone number")
    OTHER_PHONE = "other_phone", _("Phone number to use if the first is missing")
    PHONE_KIND = "phone_kind", _("Kind of the number in the next column")
    COUNTRY_CODE = "country_code", _("Country code of the number")
    USER_ID = "user_id", _("WhatsApp user id")
    NAME = "name", _("Name")
    FIRST_NAME = "first_name", _("First name")
    MIDDLE_NAME = "middle_name", _("Middle name")
    LAST_NAME = "last_name", _("Last name")
    LABELS = "labels", _("Labels")
    LISTS = "lists", _("Lists")
    CONSENT = "consent", _("Opted in (yes or no)")
    OPT_OUT = "opt_out", _("Opted out (yes or no)")
    CONSENT_SOURCE = "consent_source", _("Source of consent")
    CONSENT_AT = "consent_at", _("Time of consent")
    IGNORE = "ignore", _("Do not import")
    # The import cannot start while a column has this.
    UNDECIDED = "undecided", _("Choose…")


# The roles that several columns may have.
REPEATABLE = frozenset(
    (
        *(Role.OTHER_PHONE, Role.PHONE_KIND, Role.LABELS, Role.LISTS),
        *(Role.CONSENT, Role.OPT_OUT, Role.IGNORE, Role.UNDECIDED),
    )
)


# Headings in lower case, without accents, spaces or punctuation.
_HEADINGS = {
    Role.PHONE: "phone phonenumber phoneno mobile mobilenumber mobileno mobilephone cellphone "
    "telephone whatsapp whatsappnumber waid msisdn e164 contactnumber contactno",
    Role.COUNTRY_CODE: "countrycode dialcode dialingcode diallingcode callingcode isd isdcode ddi "
    "phonecountrycode defaultaddresscountrycode",
    Role.USER_ID: "bsuid whatsappuserid",
    Role.NAME: "name fullname contactname customername clientname displayname nome nomecompleto "
    "nombre nombrecompleto nom naam nama isim adsoyad имя фио الاسم नाम 姓名 名前 氏名 이름",
    Role.FIRST_NAME: "firstname givenname forename fname vorname prenom voornaam billingfirstname",
    Role.MIDDLE_NAME: "middlename additionalname",
    Role.LAST_NAME: "lastname surname familyname lname nachname apellido apellidos sobrenome "
    "cognome achternaam фамилия billinglastname",
    Role.LABELS: "labels label tags tag groups group segment segments etiquetas etiqueta "
    "etiquettes groupmembership categories",
    Role.LISTS: "lists list",
    Role.CONSENT_SOURCE: "consentsource optinsource",
    Role.CONSENT_AT: "consentat consentdate consenttime optindate",
    # The columns added to the download of rejected rows, ignored when it is uploaded again.
    Role.IGNORE: "rejectedrow rejectedbecause rejectedbyimport",
}
_ROLES = {
    words_of(word).replace(" ", ""): role
    for role, words in _HEADINGS.items()
    for word in words.split()
}
_CONSENT_ROLES = {consent.Kind.OPT_IN: Role.CONSENT, consent.Kind.OPT_OUT: Role.OPT_OUT}
# These headings mean the name column only if the file has no other.
VAGUE_NAMES = frozenset(("customer", "client", "contact", "cliente", "kunde"))


@lru_cache(maxsize=1024)
def role_of(heading: str) -> Role | None:
    if heading.startswith(FIELD):
        return None
    # Other systems export a "User ID" of their own. Only our export's spelling is WhatsApp's.
    if heading.strip().lower() == "user_id":
        return Role.USER_ID
    words = words_of(heading)
    if phone_columns.KIND_OF_NUMBER.fullmatch(words):
        return Role.PHONE_KIND
    if role := _ROLES.get(words.replace(" ", "")):
        return role
    return _CONSENT_ROLES.get(kind) if (kind := consent.kind_of(heading)) else None


def suggests_phone(heading: str) -> bool:
    if role := role_of(heading):
        return role == Role.PHONE
    return not heading.startswith(FIELD) and bool(
        phone_columns.PHONE_WORD.search(words_of(heading))
    )


def heading_of_field(name: str) -> str:
    """A custom field's export heading, prefixed if an import could mistake it for another role."""
    is_vague = name in phone_columns.VAGUE | VAGUE_NAMES
    is_known = role_of(name) or suggests_phone(name) or consent.kind_of(name)
    return FIELD + name if is_vague or is_known else name


def as_field(heading: str) -> str:
    name = field_name(heading.removeprefix(FIELD))[:MAX_GROUP_NAME_LENGTH].rstrip("_")
    return FIELD + name if name and name not in BUILT_IN_FIELDS else Role.IGNORE
