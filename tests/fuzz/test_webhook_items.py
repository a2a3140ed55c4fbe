import json
from itertools import count
from uuid import uuid4

from apps.core.scope import system_scope
from apps.webhooks.items import split
from apps.webhooks.models import DeadLetter, InboundWebhook
from tests.support.audit import assert_books_agree
from tests.support.fuzzing import damaged_bytes, damaged_json, fuzz
from tests.support.messages import change, envelope, pricing, status

WA_ID, USER_ID, NOW = "919876500002", "IN.1234567890", "1797840000"
# Stands for an id that is new each time, so that an item is not passed over as a repeat.
FRESH = "wamid.fresh"
CONTENTS = {
    "text": {"body": "STOP"},
    "image": {"id": "77", "mime_type": "image/png", "sha256": "00", "caption": "Look"},
    "document": {"id": "78", "mime_type": "application/pdf", "filename": "a.pdf"},
    "button": {"text": "Yes", "payload": "yes"},
    "interactive": {"type": "button_reply", "button_reply": {"id": "1", "title": "Yes"}},
    "location": {"latitude": 1.5, "longitude": 2, "name": "Shop"},
    "reaction": {"message_id": "wamid.1", "emoji": "👍"},
    "system": {"type": "user_changed_number", "wa_id": "919876500003", "user_id": "IN.99"},
}


def said(kind, **fields):
    who = {"from": WA_ID, "from_user_id": USER_ID}
    return {"id": FRESH, **who, "timestamp": NOW, "type": kind, kind: CONTENTS[kind], **fields}


def samples(account, message):
    def of(field="messages", **value):
        return change(account, field, **value)

    contacts = [{"wa_id": WA_ID, "user_id": USER_ID, "profile": {"name": "Mira"}}]
    person = {"wa_id": WA_ID, "timestamp": NOW}
    thread = {"id": WA_ID, "context": {"wa_id": WA_ID}, "messages": [said("text")]}
    card = {"phone_number": WA_ID, "full_name": "Mira"}
    errors = [{"code": 131026, "message": "No", "error_data": {"details": "Not there"}}]
    offer = {"message_template_name": "offer", "message_template_language": "en"}
    return [
        *(of(contacts=contacts, messages=[said(kind)]) for kind in CONTENTS),
        of(messages=[said("text", context={"id": message["wamid"]}, referral={"source_id": "1"})]),
        of(statuses=[status(message, "delivered", pricing={**pricing(), "billable": True})]),
        of(statuses=[status(message, "failed", errors=errors)]),
        of(errors=errors),
        of("smb_message_echoes", message_echoes=[said("text", to=WA_ID)]),
        of("history", history=[{"metadata": {"progress": 100}, "threads": [thread]}]),
        of(
            "smb_app_state_sync", state_sync=[{"type": "contact", "action": "add", "contact": card}]
        ),
        of("user_preferences", user_preferences=[{**person, "value": "stop"}]),
        of("user_id_update", user_id_update=[{**person, "user_id": {"previous": USER_ID}}]),
        of("message_template_status_update", **offer, event="PAUSED", reason="NONE"),
        of("message_template_quality_update", **offer, new_quality_score="RED"),
        of("template_category_update", **offer, new_category="UTILITY", correct_category="UTILITY"),
        of("phone_number_quality_update", display_phone_number=WA_ID, current_limit="TIER_2K"),
        of("business_capability_update", max_daily_conversations_per_business=2000),
        of("account_update", event="DISABLED_UPDATE", ban_info={"waba_ban_state": "DISABLE"}),
    ]


def test_a_damaged_item_is_applied_or_refused_in_words_and_spares_the_next(shop, meta, subscribe):
    subscribe(shop.company, format="meta")
    serials = count()

    @fuzz(4, damaged=damaged_json(samples(shop.account, shop.dispatch()), 50))
    def post(damaged):
        last = said("text", id=f"wamid.{next(serials)}", timestamp="99999999999")
        body = json.dumps(envelope(shop.account, *damaged, change(shop.account, messages=[last])))
        while FRESH in body:
            body = body.replace(FRESH, f"wamid.{next(serials)}", 1)

        assert meta.post(body.encode()).status_code == 200
        meta.worker.run()

        listing = shop.api.get("/messages", limit=100)
        assert listing.status_code == 200
        assert last["id"] in [each["wamid"] for each in listing.json()["results"]]
        with system_scope():
            assert not InboundWebhook.objects.filter(pending=True).exists()
            crashed = DeadLetter.objects.filter(reason__startswith="Applying it failed")
            reasons = [(each.reason, each.body[:600]) for each in crashed]
            DeadLetter.objects.all().delete()
        assert reasons == []

    post()

    assert_books_agree()


WHOLE = json.dumps(
    {"entry": [{"changes": [{"field": "f", "value": {"messages": [said("text")]}}]}]}
)
SPLINTERS = [b"[" * 1100, b"\\ud83d", b"\xff", b"NaN", b"1e999", b"9" * 5000, b'"', b"null", b"}"]


@fuzz(300, body=damaged_bytes(WHOLE.encode(), SPLINTERS))
def test_damaged_bytes_split_into_items_that_can_be_replayed(body):
    app_id = uuid4()

    for item in split(app_id, body):
        [again] = split(app_id, item.body)
        assert (type(again), again.field) == (type(item), item.field)
