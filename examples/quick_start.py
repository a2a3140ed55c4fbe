"""Sends a template, then reads the balance. Needs `requests` and FRANKER_API_KEY."""

import os
import uuid

import requests

api = os.environ.get("FRANKER_URL", "http://127.0.0.1:8000") + "/api/v1"
headers = {"Authorization": f"Bearer {os.environ['FRANKER_API_KEY']}"}

template = {
    "name": "offer",
    "language": {"code": "en"},
    "components": [{"type": "body", "parameters": [{"type": "text", "text": "Asha"}]}],
}
message = requests.post(
    f"{api}/messages",
    json={"to": "+919876500001", "type": "template", "template": template},
    # Use the same key when you retry, and the message is sent once.
    headers={**headers, "Idempotency-Key": str(uuid.uuid4())},
    timeout=30,
)
if not message.ok:
    raise SystemExit(message.json()["error"]["message"])
print(message.json()["id"], message.json()["status"])

balance = requests.get(f"{api}/balance", headers=headers, timeout=30).json()
print(balance["available"], balance["currency"])
