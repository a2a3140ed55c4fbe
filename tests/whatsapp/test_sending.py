"""Accounts, templates and media as a message meets them."""

from datetime import timedelta

import time_machine
from django.utils import timezone

from tests.support.api import ok
from tests.support.messages import offer, template_of
from tests.support.sandbox import PNG
from tests.support.whatsapp import check, listed, upload


def test_a_message_waits_out_an_expired_token_and_is_sent_once(meta, acme, shop):
    waba_id = shop.account.waba_id
    meta.sandbox.expire_tokens(waba_id)
    message = shop.deliver()
    assert listed(acme, "/wabas")[0]["pause"]["reason"] == "token"

    meta.reconnect(acme, waba_id, meta.sandbox.set_token(waba_id))
    meta.flush()

    assert shop.get(message)["status"] == "delivered"
    assert (len(meta.sandbox.accepted()), shop.money()) == (1, ("9.988200", "0.000000"))


def test_a_message_waits_out_a_payment_problem(meta, acme, shop):
    meta.sandbox.script("webhook:131042")
    message = shop.deliver()
    assert listed(acme, "/wabas")[0]["pause"]["reason"] == "payment"

    check(shop.account, minutes=31)
    meta.flush()

    assert shop.get(message)["status"] == "delivered"
    assert listed(acme, "/suppressions") == []


def test_a_marketing_hold_outlasts_a_time_to_live_that_meta_does_not_heed(meta, shop, later):
    brief = [{"name": name, "message_send_ttl_seconds": 43_200} for name in ("offer", "receipt")]
    meta.sandbox.add_waba(shop.account.waba_id, templates=brief)
    check(shop.account, days=1)
    meta.sandbox.configure(default_outcome="never_delivered")
    messages = [shop.deliver(offer(name=name)) for name in ("offer", "receipt")]

    later(hours=13)

    assert [shop.get(message)["status"] for message in messages] == ["sent", "expired"]


def test_a_shared_tenant_sends_its_own_template_with_its_own_image(meta, open_company, open_shop):
    sharer = open_company("Sharer", plan="shared")
    shop, image = open_shop(sharer, account=meta.connect(None)), ok(upload(sharer))["id"]
    body = {"type": "BODY", "text": "Look, {{1}}!", "example": {"body_text": [["Asha"]]}}
    definition = {"name": "look", "language": "en", "category": "MARKETING", "sample": image}
    components = [{"type": "HEADER", "format": "IMAGE"}, body]
    ok(sharer.api.post("/templates", {**definition, "components": components}))
    meta.flush()

    template = template_of("look")
    parameter = {"type": "image", "image": {"id": image}}
    template["components"].append({"type": "header", "parameters": [parameter]})

    assert shop.deliver(offer(template=template))["status"] == "delivered"


def test_a_scheduled_message_gets_a_copy_of_its_file_that_lasts_until_then(meta, acme, shop):
    parts = [{"type": "HEADER", "format": "IMAGE"}, {"type": "BODY", "text": "Look!"}]
    look = {"name": "look", "language": "en", "components": parts}
    meta.sandbox.add_waba(shop.account.waba_id, templates=[look])
    check(shop.account, days=1)
    parameter = {"type": "image", "image": {"id": ok(upload(acme))["id"]}}
    header = {"type": "header", "parameters": [parameter]}
    template = {"name": "look", "language": {"code": "en"}, "components": [header]}

    def schedule(days):
        send_at = (timezone.now() + timedelta(days=days)).isoformat()
        return acme.api.post("/messages", offer(template=template, send_at=send_at))

    def uploads():
        meta.worker.run()
        return sum(call["path"].endswith("/media") for call in meta.sandbox.calls())

    ok(schedule(1))
    meta.worker.run()
    with time_machine.travel(timezone.now() + timedelta(days=20)):
        assert (schedule(1).status_code, uploads()) == (202, 1)
        assert (schedule(15).status_code, uploads()) == (202, 2)
        assert list(schedule(28).json()["error"]["fields"]) == ["send_at"]


def test_a_received_picture_is_stored_for_its_tenant(acme, shop):
    shop.hear("", type="image", file=PNG, mime_type="image/png")

    [media] = listed(acme, "/media", source="inbound")
    assert acme.api.get(media["url"]).getvalue() == PNG
