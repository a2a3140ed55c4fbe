"""Erasing a person: their data goes, while the books and their opt-outs stay."""

from collections.abc import Collection
from uuid import UUID

from django.db.models import Q

from apps.contacts import hooks
from apps.contacts.book import Book, edit
from apps.contacts.log import Action, Log, Origin, entries_of
from apps.contacts.models import ContactChange, RejectedRow
from apps.events import outbox
from apps.tenants import audit


def erase_person(*, tenant_id: UUID, keys: Collection[UUID], actor: audit.Actor) -> int:
    """Erase whoever has these keys, or had them when deleted. Returns the count of contacts."""
    origin = Origin.of(actor)

    def remove(book: Book) -> set[UUID]:
        for card in list(book.cards.values()):
            book.remove(card)
        return {*keys, *book.by_key}

    all_keys = edit(remove, tenant_id=tenant_id, origin=origin, keys=keys)
    contact_ids = _former_contacts(tenant_id, all_keys)

    log = Log(tenant_id, origin)
    log.erased(contact_ids)
    log.write()
    entries = entries_of(contact_ids).filter(tenant_id=tenant_id)
    entries.exclude(action=Action.ERASED).update(before=None, after=None)
    RejectedRow.objects.filter(tenant_id=tenant_id, key__in=all_keys).delete()
    outbox.forget_contacts(tenant_id=tenant_id, contact_ids=contact_ids)
    for contact_id in contact_ids:
        hooks.contact_erased(tenant_id=tenant_id, contact_id=contact_id, keys=tuple(all_keys))
    if contact_ids:
        audit.record(
            action="contact.erased", actor=actor, tenant_id=tenant_id, contacts=contact_ids
        )
    return len(contact_ids)


def _former_contacts(tenant_id: UUID, keys: set[UUID]) -> list[UUID]:
    """Each contact that the person has been and that is not erased yet. Adds to `keys` theirs."""
    removals = ContactChange.objects.filter(
        tenant_id=tenant_id, action__in=[Action.DELETED, Action.MERGED], before__isnull=False
    )
    found: set[UUID] = set()
    while more := list(
        removals.filter(Q(former_keys__overlap=list(keys)) | Q(merged_into__in=found)).exclude(
            contact_id__in=found
        )
    ):
        found.update(entry.contact_id for entry in more)
        keys.update(key for entry in more for key in entry.former_keys or ())
    return sorted(found)
