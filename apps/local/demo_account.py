"""The demo's WhatsApp account: made in the sandbox, then connected like any real one."""

from typing import Any

import requests
from django.utils import timezone
from django.utils.crypto import salted_hmac

from apps.core.scope import system_scope
from apps.tenants.audit import SYSTEM
from apps.tenants.models import Tenant
from apps.whatsapp.accounts.connecting import connect_waba
from apps.whatsapp.accounts.meta_apps import register_app
from apps.whatsapp.models import Waba

APP_ID = "800000000000001"
WABA_ID = "800000000000002"
NUMBER = {"id": "800000000000003", "display_phone_number": "+1 202-555-0142"}
TEMPLATES = [
    ("offer", "MARKETING", "Hello {{1}}, everything in the shop is 20% off until Sunday.", "Asha"),
    ("order_update", "UTILITY", "Your order {{1}} has left our shop and arrives tomorrow.", "4021"),
]


def connect_sandbox(*, tenant: Tenant, sandbox_url: str, webhook_origin: str) -> None:
    """Safe to repeat: it points the webhooks at today's port, and refills an emptied sandbox."""
    app_secret, access_token = _secret("app secret"), _secret("access token")
    _control(
        f"{sandbox_url}/_sandbox/add_app",
        app_id=APP_ID,
        app_secret=app_secret,
        webhook_url=f"{webhook_origin}/webhooks/meta/{APP_ID}",
    )
    _control(
        f"{sandbox_url}/_sandbox/add_waba",
        app_id=APP_ID,
        waba_id=WABA_ID,
        access_token=access_token,
        name=tenant.name,
        numbers=[NUMBER],
        templates=[_template(*fields) for fields in TEMPLATES],
    )
    with system_scope():
        if Waba.objects.filter(meta_id=WABA_ID).exists():
            return
        register_app(
            app_id=APP_ID, app_secret=app_secret, verify_token=_secret("verify token"), actor=SYSTEM
        )
    connect_waba(
        waba_id=WABA_ID,
        access_token=access_token,
        tenant_id=tenant.id,
        app_id=APP_ID,
        meta_billed_to=Waba.Payer.PLATFORM,
        actor=SYSTEM,
        now=timezone.now(),
    )


def _template(name: str, category: str, text: str, example: str) -> dict[str, Any]:
    body = {"type": "BODY", "text": text, "example": {"body_text": [[example]]}}
    return {"name": name, "language": "en", "category": category, "components": [body]}


def _secret(purpose: str) -> str:
    """Private to this installation, and the same on every run without being stored."""
    return salted_hmac("demo", purpose, algorithm="sha256").hexdigest()


def _control(url: str, **arguments: Any) -> None:
    with requests.Session() as session:
        session.trust_env = False  # a proxy cannot reach loopback
        session.post(url, json=arguments, timeout=30).raise_for_status()
