"""One real row of each kind that a history is copied from, all of one tenant."""

import time
from typing import NamedTuple
from uuid import UUID, uuid4

from apps.core.scope import system_scope
from apps.events.models import Delivery, Endpoint
from benchmarks import payloads, traffic
from benchmarks.audience import import_audience, make_audience, quote_campaign
from benchmarks.bench import Bench
from benchmarks.figures import verify
from benchmarks.payloads import Sent
from benchmarks.tenants import Company

# What Meta reports of each kind of outbound message.
_FATES = {
    "campaign": payloads.STATUSES,
    "read": payloads.STATUSES,
    "delivered": ("sent", "delivered"),
    "failed": ("failed",),
}


class Specimens(NamedTuple):
    tenant: UUID
    # By kind: those of `_FATES`, and "received".
    messages: dict[str, UUID]
    contact: UUID
    conversation: UUID
    campaign: UUID
    request: UUID
    delivery: UUID


def make_specimens(bench: Bench, company: Company) -> Specimens:
    bench.stub("reset", statuses=False)
    campaign = _launch_campaign(bench, company)
    traffic.await_sent(bench, 1)
    traffic.send(bench, company, len(_FATES) - 1)
    traffic.await_sent(bench, len(_FATES))
    sends = dict(zip(_FATES, map(Sent._make, bench.stub("record")["sends"]), strict=True))
    statuses = [
        payloads.status_request(sends[kind], each) for kind in _FATES for each in _FATES[kind]
    ]
    bench.flood([*statuses, _reply(sends["read"])], connections=1)
    traffic.await_settled(bench)

    def first(table: str, where: str = "true", column: str = "id") -> UUID | None:
        query = f"SELECT (SELECT {column} FROM {table} WHERE tenant_id = %s AND {where} LIMIT 1)"
        return bench.value(query, company.id)

    messages = {kind: UUID(sent.callback_data.partition(":")[0]) for kind, sent in sends.items()}
    messages["received"] = first("messaging_message", "status = 'received'")
    statuses = [first("messaging_message", f"id = '{id}'", "status") for id in messages.values()]
    verify("The specimens", statuses, ["read", "read", "delivered", "failed", "received"])
    bench.wait_for(
        "The campaign", lambda: first("campaigns_campaign", column="status"), "completed"
    )
    bench.wait_for("A logged request", lambda: bool(first("tenants_loggedrequest")), True)
    return Specimens(
        tenant=company.id,
        messages=messages,
        contact=first("messaging_message", f"id = '{messages['campaign']}'", "contact_id"),
        conversation=first("messaging_conversation"),
        campaign=campaign,
        request=first("tenants_loggedrequest"),
        delivery=_log_delivery(bench, company),
    )


def _launch_campaign(bench: Bench, company: Company) -> UUID:
    audience = make_audience(1)
    import_audience(bench, company, audience)
    id = quote_campaign(bench, company, audience)["campaign"]
    bench.api("POST", f"/campaigns/{id}/launch", key=company.key, json={})
    return UUID(id)


def _reply(sent: Sent) -> bytes:
    message = {
        "id": f"wamid.{uuid4().hex}",
        "from": sent.to,
        "timestamp": str(int(time.time())),
        "type": "text",
        "text": {"body": "Is the offer good in the shop as well?"},
    }
    contacts = [{"wa_id": sent.to, "profile": {"name": "Asha"}}]
    return payloads.webhook_request(sent.number_id, contacts=contacts, messages=[message])


@system_scope()
def _log_delivery(bench: Bench, company: Company) -> UUID:
    """Its endpoint is switched off, so that the tenant's new messages cost what the rows' do."""
    endpoint = Endpoint.objects.create(
        tenant_id=company.id, url=bench.meta_url, events=["*"], secret=uuid4().hex, enabled=False
    )
    return Delivery.objects.create(
        tenant_id=company.id,
        endpoint=endpoint,
        event_id=uuid4(),
        type="message.delivered",
        payload=f'{{"data": "{"x" * 700}"}}',
        status=Delivery.Status.DELIVERED,
    ).id
