import json

from tests.support.api import ok
from tests.support.audit import assert_books_agree
from tests.support.fuzzing import damaged_json, fuzz
from tests.support.messages import offer, template_of, text
from tests.support.sandbox import PHONE

LINK = {"link": "https://example.com/a.png"}
ROW = {"id": "1", "title": "One", "description": "First"}
OBJECTS = {
    "image": {**LINK, "caption": "Look"},
    "document": {"id": "1234", "filename": "a.pdf"},
    "audio": {**LINK, "voice": True},
    "location": {"latitude": 1.5, "longitude": "2", "name": "Shop", "address": "Pune"},
    "contacts": [{"name": {"formatted_name": "Asha"}, "phones": [{"phone": PHONE}]}],
    "reaction": {"message_id": "wamid.1", "emoji": "👍"},
}
ACTIONS = {
    "button": {"buttons": [{"type": "reply", "reply": {"id": "1", "title": "Yes"}}]},
    "list": {"button": "Open", "sections": [{"title": "All", "rows": [ROW]}]},
    "cta_url": {"name": "cta_url", "parameters": {"display_text": "Go", "url": LINK["link"]}},
}
WORDS = {"header": {"type": "text", "text": "Hi"}, "body": {"text": "?"}, "footer": {"text": "!"}}
CODE = template_of("code", "123456")
CODE["components"].append(
    {"type": "button", "sub_type": "url", "index": 0, "parameters": [{"type": "text", "text": "1"}]}
)
SAMPLES = [
    offer(priority="high", biz_opaque_callback_data="order 7", expires_at="2199-01-01T00:00:00Z"),
    {"recipient": "IN.1234567890", "type": "template", "template": template_of("receipt")},
    {"to": PHONE, "type": "template", "template": CODE, "send_at": "2020-01-01T00:00:00Z"},
    text(context={"message_id": "wamid.1"}, fallback_template=template_of()),
    *({"to": PHONE, "type": kind, kind: content} for kind, content in OBJECTS.items()),
    *(
        {"to": PHONE, "type": "interactive", "interactive": {"type": kind, "action": a, **WORDS}}
        for kind, a in ACTIONS.items()
    ),
]


def test_a_damaged_body_is_refused_in_words_or_else_sent(open_shop, acme, meta, staff, settings):
    settings.PAIR_BURST = settings.BREAKER_MIN_CALLS = 10**6
    shop = open_shop(acme, funds="100000.00")
    ok(staff.post("/whatsapp/quota-tier", {"tenant": acme.id, "tier": 4}))
    shop.hear()

    @fuzz(3, bodies=damaged_json(SAMPLES, 40))
    def post(bodies):
        # One at a time, since a body that is not even JSON would take a whole batch with it.
        for body in bodies:
            response = shop.api.post("/messages", json.dumps(body))
            assert response.status_code in (202, 400, 422), response.content
            assert response.status_code == 202 or response.json()["error"]["message"]
        meta.flush()
        assert shop.api.get("/messages", limit=40).status_code == 200

    post()

    assert shop.messages(status="delivered")
    assert [each for each in shop.messages(status="queued") if not each["send_at"]] == []
    assert_books_agree()
