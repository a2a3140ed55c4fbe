"""The conversations in the inbox."""

from datetime import datetime, timedelta
from typing import Any

from apps.contacts.addresses import Address
from apps.core.scope import system_scope
from apps.local.demo import cast
from apps.local.demo.accounts import Sandbox
from apps.local.demo.traffic import Traffic, new_wamid, template_body
from apps.messaging.inbox import conversations
from apps.messaging.models import Conversation, Source
from apps.messaging.receiving import routing
from apps.messaging.receiving.inbound import Arrival
from apps.tenants.models import Tenant
from apps.whatsapp.accounts.lookup import numbers_of

_TO_TYPE = timedelta(seconds=40)


def hold_chat(chat: cast.Chat, *, tenant: Tenant, traffic: Traffic, sandbox: Sandbox) -> None:
    customer, number, wamid = chat.customer, numbers_of(tenant.id).get(), ""
    if chat.template:
        traffic.accept(tenant, [template_body(customer.phone, *chat.template)])
        wamid = traffic.deliver(surely=True)[0].wamid
    for line in chat.lines:
        traffic.clock.skip(_TO_TYPE)
        now = traffic.clock.now()
        if line.kind == "reply":
            _read(_conversation_with(customer, tenant), now=now)
            body = {"to": customer.phone, "text": {"body": line.text}}
            traffic.accept(tenant, [body], Source.INBOX)
            wamid = traffic.deliver(surely=True)[0].wamid
            continue
        arrival = Arrival(
            number=number,
            wamid=new_wamid(),
            address=Address(phone=customer.phone),
            at=now,
            type=line.kind,
            object=_content(line, previous=wamid),
            profile_name=customer.name,
            quotes=wamid if line.quotes or line.kind == "reaction" else "",
        )
        if line is chat.lines[-1] and not chat.closed:
            arrival.wamid = _put_on_phone(arrival, sandbox)
        routing.receive([arrival], now=now)
        wamid = arrival.wamid
    if chat.closed:
        _read(_conversation_with(customer, tenant), now=traffic.clock.now())


@system_scope()
def file_chat(chat: cast.Chat, *, tenant: Tenant) -> None:
    """Call it after the commit, which is when a reply moves and reopens its conversation."""
    changes: dict[str, Any] = {"state": Conversation.State.CLOSED} if chat.closed else {}
    if any(line.kind == "reply" for line in chat.lines):
        agent = conversations.assignable(tenant.id).get(user__email=cast.AGENT.email)
        changes["assignee_id"] = agent.id
    id = _conversation_with(chat.customer, tenant).id
    conversations.change_conversation(tenant_id=tenant.id, id=id, **changes)


def _conversation_with(customer: cast.Customer, tenant: Tenant) -> Conversation:
    return conversations.find_conversations(tenant_id=tenant.id, q=customer.phone).get()


def _read(conversation: Conversation, *, now: datetime) -> None:
    conversations.mark_read(tenant_id=conversation.tenant_id, id=conversation.id, now=now)
    # The sandbox never saw these messages, and would refuse their receipt.
    Conversation.objects.filter(id=conversation.id).update(receipt_due_at=None)


def _content(line: cast.Line, *, previous: str) -> dict[str, Any]:
    if line.kind == "reaction":
        return {"message_id": previous, "emoji": line.text}
    if line.kind == "location":
        return {"latitude": 51.5226, "longitude": -0.0857, "name": "Office", "address": line.text}
    return {"body": line.text}


def _put_on_phone(arrival: Arrival, sandbox: Sandbox) -> str:
    """So that the window is open there too, and a visitor's answer arrives."""
    written = sandbox.control(
        "write_in",
        number_id=arrival.number.meta_id,
        phone=arrival.address.phone,
        name=arrival.profile_name,
        text=arrival.text,
        at=arrival.at.timestamp(),
    )
    return written["wamid"]
