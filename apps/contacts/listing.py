"""Loads contacts, suppressions and log entries with their related data, in few queries."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from django.http import StreamingHttpResponse
from django.utils import timezone

from apps.contacts import groups, suppression
from apps.contacts.imports.columns import heading_of_field
from apps.contacts.models import (
    Consent,
    Contact,
    ContactList,
    CustomField,
    Identity,
    Label,
    Suppression,
)
from apps.contacts.recipients import read_address
from apps.core import exports
from apps.core.errors import InvalidRequest

_HEADER = ["phone", "user_id", "name", "labels", "lists", "consent", "consent_source", "consent_at"]


def add_details(contacts: Sequence[Contact], *, tenant_id: UUID, now: datetime) -> None:
    """Fill in each contact's `labels`, `lists` and `suppressed`."""
    _add_groups(contacts, tenant_id)
    rules = suppression.in_force(tenant_id=tenant_id, now=now)
    keys = [key for contact in contacts for key in contact.keys]
    suppressed = set(rules.filter(key__in=keys).values_list("key", flat=True))
    for contact in contacts:
        contact.suppressed = not suppressed.isdisjoint(contact.keys)


def _add_groups(contacts: Sequence[Contact], tenant_id: UUID) -> None:
    for model, source, target in (
        (Label, "label_ids", "labels"),
        (ContactList, "list_ids", "lists"),
    ):
        used = {id for contact in contacts for id in getattr(contact, source)}
        known = groups.groups_of(model, tenant_id).in_bulk(used)
        for contact in contacts:
            own = [known[id] for id in getattr(contact, source) if id in known]
            setattr(contact, target, sorted(own, key=lambda group: group.name.lower()))


def export_contacts(contacts: QuerySet[Contact], *, tenant_id: UUID) -> StreamingHttpResponse:
    """A CSV file that can be imported again without changing anything.

    Suppressed contacts are exported as opted out, so that no other tool treats them as subscribers.
    """
    names = [field.name for field in groups.groups_of(CustomField, tenant_id)]

    def to_rows(batch: list[Contact]) -> Iterator[list[Any]]:
        _add_groups(batch, tenant_id)
        keys = [contact.keys[0] for contact in batch]
        rules = suppression.opt_outs(tenant_id=tenant_id, keys=keys, now=timezone.now())
        for contact in batch:
            yield [
                contact.phone,
                contact.user_id,
                contact.name,
                ", ".join(label.name for label in contact.labels),
                ", ".join(each.name for each in contact.lists),
                *_consent(contact, rules.get(contact.keys[0])),
                *(contact.fields.get(name) for name in names),
            ]

    return exports.csv_response(
        filename="contacts.csv",
        header=[*_HEADER, *map(heading_of_field, names)],
        rows=exports.in_batches(contacts.defer("name_hashes"), to_rows, tenant_id=tenant_id),
    )


def _consent(contact: Contact, rule: Suppression | None) -> tuple[str, str, datetime | None]:
    if rule and contact.consent != Consent.OPTED_OUT:
        return Consent.OPTED_OUT.value, suppression.CONSENT_SOURCE_OF[rule.source], rule.at
    return contact.consent, contact.consent_source, contact.consent_at


def suppressions_of(*, tenant_id: UUID, now: datetime, address: str = "") -> QuerySet[Suppression]:
    """The suppressions in force, with `contact_id`. A contact's other identities are left out."""
    identities = Identity.objects.filter(tenant_id=tenant_id)
    contacts = Contact.objects.filter(id=OuterRef("contact_id"))
    rules: Any = suppression.in_force(tenant_id=tenant_id, now=now)
    rules = rules.annotate(
        contact_id=Subquery(identities.filter(key=OuterRef("key")).values("contact_id"))
    ).alias(first_key=Subquery(contacts.values("keys__0")))
    if not address:
        return rules.filter(Q(contact_id=None) | Q(key=F("first_key")))
    try:
        return rules.filter(key=read_address(address).key)
    except ValueError as error:
        raise InvalidRequest.about("q", str(error)) from None


def add_contacts(rows: Sequence[Any], *, tenant_id: UUID) -> None:
    """Give each row the `contact` that its `contact_id` names, or None if that is gone."""
    known = Contact.objects.filter(tenant_id=tenant_id).in_bulk({row.contact_id for row in rows})
    for row in rows:
        row.contact = known.get(row.contact_id)
