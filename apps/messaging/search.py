"""Searching a tenant's messages. Their text is encrypted, so it is not searched."""

import re
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet

from apps.contacts.audiences import find_contacts
from apps.contacts.models import Contact
from apps.core.search import SHORT_ID_LENGTH, id_matches
from apps.messaging.bodies.references import own_id
from apps.messaging.models import ClientReference, Direction, Message, Status, Wamid
from apps.messaging.models.enums import ERROR
from apps.whatsapp.models import Number

# A list of ids, unlike a subquery, lets the planner use the index of messages by contact.
_MOST_CONTACTS = 1000
_MOST_SHORT_IDS = 100
# A wamid's ending, as pages show it. It needs the dots or Base64 padding, or it could be a name.
_SHORT_WAMID = re.compile(rf"(?:…|\.\.\.|(?=.*=$))([\w+/=.-]{{{SHORT_ID_LENGTH}}})", re.ASCII)


def find_messages(
    *,
    tenant_id: UUID,
    q: str = "",
    errors: bool = False,
    waba_id: str = "",
    client_reference: str = "",
    **fields: Any,
) -> QuerySet[Message]:
    """`q` is an id, wamid, client reference, phone number or name. `fields` go to `filter`."""
    messages = Message.objects.filter(tenant_id=tenant_id, applied_to=None, **fields)
    if client_reference:
        messages = messages.filter(id__in=_with_reference(tenant_id, client_reference))
    if errors:
        messages = messages.filter(status__in=ERROR)
    if waba_id:
        # Joining the numbers would make the planner sort all of the tenant's messages.
        numbers = Number.objects.filter(waba__meta_id=waba_id).values_list("id", flat=True)
        messages = messages.filter(number_id__in=list(numbers))
    if fields.get("direction") == Direction.INBOUND:
        # Redundant, but `status` has an index and `direction` does not.
        messages = messages.filter(status=Status.RECEIVED)
    return messages.filter(_matching(tenant_id, q)) if q else messages


def contacts_matching(*, tenant_id: UUID, q: str) -> QuerySet[Contact]:
    return find_contacts(tenant_id=tenant_id, description={"filter": {"search": q}}, field="q")


def _matching(tenant_id: UUID, q: str) -> Q:
    if id := own_id(q):
        return Q(id=id)
    if q.startswith("wamid."):
        numbers = Number.objects.filter(Q(tenant_id=tenant_id) | Q(tenant_id=None))
        known = Wamid.objects.filter(id__in=[Wamid.key(number.id, q) for number in numbers])
        return Q(id__in=[wamid.message_id for wamid in known])
    contacts = contacts_matching(tenant_id=tenant_id, q=q).order_by("-id")
    contact_ids = list(contacts.values_list("id", flat=True)[:_MOST_CONTACTS])
    return Q(contact_id__in=contact_ids) | Q(
        id__in=[*_with_short_id(tenant_id, q), *_with_reference(tenant_id, q)]
    )


def _with_reference(tenant_id: UUID, reference: str) -> list[UUID]:
    used = ClientReference.objects.filter(id=ClientReference.key(tenant_id, reference))
    return list(used.values_list("message_id", flat=True))


def _with_short_id(tenant_id: UUID, q: str) -> list[UUID]:
    """This scans the tenant's messages, because an index for it would slow every send."""
    condition = id_matches(q)
    if ending := _SHORT_WAMID.fullmatch(q):
        condition |= Q(wamid__endswith=ending[1])
    if not condition:
        return []
    found = Message.objects.filter(condition, tenant_id=tenant_id)
    return list(found.values_list("id", flat=True)[:_MOST_SHORT_IDS])
