"""Accounts, templates and media as a message meets them."""

from tests.support.api import ok
from tests.support.messages import offer, template_of
from tests.support.whatsapp import PNG, check, listed, upload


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


def test_a_received_picture_is_stored_for_its_tenant(acme, shop):
    shop.hear("", type="image", file=PNG, mime_type="image/png")

    [media] = listed(acme, "/media", source="inbound")
    assert acme.api.get(media["url"]).getvalue() == PNG
