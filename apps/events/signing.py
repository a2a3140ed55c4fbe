"""Endpoints' secrets, and the signature headers of webhook requests."""

import base64
import hmac
import secrets
from datetime import datetime

from standardwebhooks import Webhook

from apps.events.models import Delivery, Endpoint

# The sample code shown on an endpoint's page.
VERIFICATION_EXAMPLES: dict[str, str] = {
    Endpoint.Format.FRANKER: """\
# pip install standardwebhooks
from standardwebhooks import Webhook

# Raises WebhookVerificationError if the request is not ours.
event = Webhook(secret).verify(request.body, request.headers)""",
    Endpoint.Format.META: """\
import hmac

digest = hmac.new(secret.encode(), request.body, "sha256").hexdigest()
signature = request.headers.get("X-Hub-Signature-256", "")
if not hmac.compare_digest(signature.encode(), f"sha256={digest}".encode()):
    raise PermissionError("The signature is wrong.")""",
}


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def signed_headers(delivery: Delivery, *, now: datetime) -> dict[str, str]:
    event_id, in_force = str(delivery.event_id), delivery.endpoint.secrets_at(now)
    signatures = (Webhook(secret).sign(event_id, now, delivery.payload) for secret in in_force)
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Franker-Webhooks",
        "webhook-id": event_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signatures),
    }
    if delivery.endpoint.format == Endpoint.Format.META:
        # This header holds only one signature, so the oldest secret is used until it expires.
        digest = hmac.digest(in_force[0].encode(), delivery.payload.encode(), "sha256")
        headers["X-Hub-Signature-256"] = f"sha256={digest.hex()}"
    return headers
