"""Bodies for POST /messages, and webhooks as Meta writes them."""

import time

from tests.support.sandbox import PHONE


def phone(position):
    """An Indian number, whose marketing costs 0.0118 and whose other messages cost 0.0014."""
    return f"+9198765{position:05}"


def template_of(name="offer", value="Asha"):
    components = [{"type": "body", "parameters": [{"type": "text", "text": value}]}]
    return {"name": name, "language": {"code": "en"}, "components": components}


def offer(to=PHONE, *, name="offer", value="Asha", **fields):
    return {"to": to, "type": "template", "template": template_of(name, value), **fields}


def text(to=PHONE, body="Hello", **fields):
    return {"to": to, "type": "text", "text": {"body": body}, **fields}


def pricing(category="marketing", type="regular"):
    return {"pricing_model": "PMP", "type": type, "category": category}


def status(message, name, *, attempt=1, code=None, **fields):
    """One member of `statuses`, about a message as the API gave it."""
    errors = {"errors": [{"code": code, "title": "Failed"}]} if code else {}
    return {
        "id": message["wamid"] or f"wamid.{message['id']}",
        "status": name,
        "timestamp": str(int(time.time())),
        "biz_opaque_callback_data": f"{message['id']}:{attempt}",
        **errors,
        **fields,
    }


def change(account, field="messages", **value):
    metadata = {"phone_number_id": account.phone_number_id}
    return {"field": field, "value": {"metadata": metadata, **value}}


def envelope(account, *changes):
    entry = {"id": account.waba_id, "changes": list(changes)}
    return {"object": "whatsapp_business_account", "entry": [entry]}
