"""Whose a message is. On a shared number, whatever is in doubt waits for staff."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from uuid import UUID

from django.utils.translation import gettext as _

from apps.contacts.addresses import Address
from apps.contacts.keywords import apply_keyword
from apps.core import sql
from apps.core.errors import Refusal
from apps.events.alerts import clear_alert, raise_alert
from apps.messaging.accepting import shared
from apps.messaging.models import UnroutedMessage, Wamid
from apps.messaging.receiving.inbound import Arrival, quoted_messages, store_arrivals
from apps.messaging.receiving.windows import Chat
from apps.tenants import audit
from apps.tenants.models import Tenant

_ALERT = "message.unrouted"


def receive(arrivals: Sequence[Arrival], *, now: datetime) -> None:
    """Needs the system scope."""
    owned = [(each.number.tenant_id, each) for each in arrivals if each.number.tenant_id]
    # What the platform's own Business app wrote is no tenant's.
    open_to_all = [e for e in arrivals if e.number.shared and not (e.outbound or e.historic)]
    quoted = quoted_messages(open_to_all)
    stored = Wamid.objects.in_bulk([each.key for each in open_to_all])
    waiting = UnroutedMessage.objects.filter(wamid_key__in=[each.key for each in open_to_all])
    seen = {*stored, *waiting.values_list("wamid_key", flat=True)}
    for arrival in open_to_all:
        if arrival.key in seen:
            continue
        if original := quoted.get(arrival.key):
            tenant_ids = {original.tenant_id}
        else:
            tenant_ids = shared.recent_writers(
                number_id=arrival.number.id, person_keys=arrival.address.keys, now=now
            )
        if len(tenant_ids) == 1:
            owned.append((tenant_ids.pop(), arrival))
        else:
            _set_aside(arrival, candidates=tenant_ids, now=now)
    store_arrivals(owned, now=now)
    # The answer must come from the number that they wrote to.
    shared.note_chosen(_chats([pair for pair in owned if pair[1].number.shared]), now=now)


def assign(*, unrouted: UnroutedMessage, tenant: Tenant, actor: audit.Actor, now: datetime) -> None:
    if tenant.plan != Tenant.Plan.SHARED:
        raise Refusal(_("Only a tenant on the shared plan can be given a shared number's message."))
    owned = [(tenant.id, arrival_of(unrouted))]
    store_arrivals(owned, now=now)
    shared.note_chosen(_chats(owned), now=now)
    audit.record(action="message.assigned", actor=actor, tenant_id=tenant.id)
    discard([unrouted.id])


def discard(ids: Sequence[UUID]) -> None:
    UnroutedMessage.objects.filter(id__in=ids).delete()
    if not UnroutedMessage.objects.exists():
        clear_alert(tenant_id=None, kind=_ALERT)


def arrival_of(unrouted: UnroutedMessage) -> Arrival:
    data = unrouted.arrival
    parsed = {"address": Address(*data["address"]), "at": datetime.fromisoformat(data["at"])}
    return Arrival(number=unrouted.number, **{**data, **parsed})


def _chats(owned: Sequence[tuple[UUID, Arrival]]) -> list[Chat]:
    return [Chat(id, each.number.id, key) for id, each in owned for key in each.address.keys]


def _set_aside(arrival: Arrival, *, candidates: set[UUID], now: datetime) -> None:
    data = {each.name: getattr(arrival, each.name) for each in fields(arrival)}
    del data["number"]
    unrouted = UnroutedMessage(
        number=arrival.number,
        wamid_key=arrival.key,
        person_key=arrival.address.key,
        candidates=sorted(map(str, candidates)),
        arrival={**data, "address": [arrival.address.phone, arrival.address.user_id]},
    )
    sql.insert([unrouted], then="ON CONFLICT DO NOTHING")
    # An opt-out covers the whole number, so it need not wait to learn whose it is.
    apply_keyword(
        tenant_id=None,
        number=arrival.number,
        keys=arrival.address.keys,
        text=arrival.text,
        at=min(arrival.at, now),
    )
    raise_alert(
        tenant_id=None,
        kind=_ALERT,
        title=_("A message to a shared number needs a tenant"),
        body=_("It could be meant for several tenants, or for none. Assign or discard it."),
        link="/admin/messaging/unroutedmessage/",
    )
