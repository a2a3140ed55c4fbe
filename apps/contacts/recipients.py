"""Parses an address that a tenant gives us, in that tenant's scope.

WhatsApp still knows many people by numbers that current numbering plans no longer have. So a number
that `addresses` refuses is still accepted if the tenant already has it, which includes every
address that Meta reported.
"""

from collections.abc import Iterable
from contextlib import suppress
from uuid import UUID

from apps.contacts.addresses import Address, is_user_id, parse_phone, phone_as_written, phone_key
from apps.contacts.models import ContactChange, Identity, Suppression
from apps.core.scope import current_tenant_id


def read_address(text: str) -> Address:
    """A phone number or a user id, whichever the text is. Raises ValueError."""
    return Address(user_id=text.strip()) if is_user_id(text) else Address(read_phone(text))


def read_phone(text: str) -> str:
    """The number as "+digits". Raises ValueError. Only a number that fails to parse is queried."""
    try:
        return parse_phone(text)
    except ValueError:
        tenant_id = current_tenant_id()
        if tenant_id and (known := known_phones(tenant_id=tenant_id, texts=[text])):
            return known[text]
        raise


def known_phones(*, tenant_id: UUID, texts: Iterable[str]) -> dict[str, str]:
    """Each text that is the number of a contact, a deleted contact or an opt-out, as "+digits"."""
    phones = {}
    for text in texts:
        with suppress(ValueError):
            phones[text] = phone_as_written(text)
    if not (keys := [phone_key(phone) for phone in phones.values()]):
        return {}
    known: set[UUID] = set()
    for model in (Identity, Suppression):
        rows = model.objects.filter(tenant_id=tenant_id, key__in=keys)
        known.update(rows.values_list("key", flat=True))
    if missing := [key for key in keys if key not in known]:
        deletions = ContactChange.objects.filter(
            tenant_id=tenant_id,
            action__in=[ContactChange.Action.DELETED, ContactChange.Action.MERGED],
            before__isnull=False,
            former_keys__overlap=missing,
        )
        for former_keys in deletions.values_list("former_keys", flat=True):
            known.update(former_keys or ())
    return {text: phone for text, phone in phones.items() if phone_key(phone) in known}
