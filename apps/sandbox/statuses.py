"""Status webhooks for outbound messages."""

import time
from typing import Literal

from apps.sandbox.errors import ControlError, GraphError, check_code
from apps.sandbox.model import Change, Json, Message
from apps.sandbox.people import contact_of, present
from apps.sandbox.pricing import book_delivery, price
from apps.sandbox.world import World, known


def advance(
    world: World, message: Message, status: str, *, at: float, priced: bool, code: int | None = None
) -> Change:
    """Record a status, and return the change that reports it."""
    conversation = world.conversations[message.conversation_id]
    person = conversation.person
    was_delivered = message.delivered
    message.statuses.append(status)
    if message.pricing and message.delivered and not was_delivered:
        book_delivery(world, conversation, message.pricing, at)

    failed = status == "failed"
    item = present(
        id=message.wamid,
        status=status,
        timestamp=str(int(at)),
        recipient_id=person.wa_id,
        recipient_user_id=not (failed and person.wa_id) and person.user_id,
        biz_opaque_callback_data=message.callback_data,
        pricing=priced and message.pricing,
    )
    value: Json = {"statuses": [item]}
    if failed:
        message.error_code = 131026 if code is None else code
        item["errors"] = [GraphError(message.error_code).as_webhook_item()]
    else:
        value["contacts"] = [contact_of(person)]
    if status == "sent" and at < conversation.free_entry_ends_at:
        item["conversation"] = {
            "id": message.wamid[-32:].lower(),
            "expiration_timestamp": str(int(conversation.free_entry_ends_at)),
            "origin": {"type": "referral_conversion"},
        }
    return world.number_change(world.numbers[conversation.number_id], "messages", value)


def post_status(
    world: World,
    /,
    *,
    wamid: str,
    status: Literal["sent", "delivered", "read", "played", "failed"],
    at: float | None = None,
    code: int | None = None,
    priced: bool | None = None,
    pricing: Json | None = None,
) -> None:
    """Report another status for a message. `pricing` overrides keys of the computed pricing."""
    message = known(world.messages, wamid, "message")
    if not message.outbound:
        raise ControlError("Only outbound messages have statuses.")
    if code is not None:
        check_code(code)
    at = at or time.time()
    if pricing is not None:
        conversation = world.conversations[message.conversation_id]
        message.pricing = price(world, conversation, message.category, at) | pricing
        message.pricing["billable"] = message.pricing["type"] == "regular"
    if priced is None:
        first_proof = status == "read" and not message.delivered
        priced = pricing is not None or first_proof or status in ("sent", "delivered")
    world.notify(advance(world, message, status, at=at, priced=priced, code=code))


def read_conversation(world: World, /, *, conversation_id: str) -> None:
    """The person opens the chat, so what was delivered is now read."""
    for message in known(world.conversations, conversation_id, "conversation").messages:
        if message.outbound and message.delivered and "read" not in message.statuses:
            post_status(world, wamid=message.wamid, status="read")
