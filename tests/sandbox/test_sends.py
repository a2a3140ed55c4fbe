import copy
import time

import pytest

from tests.sandbox.business import Business, error_of, template_content, wamid_of
from tests.sandbox.samples import BOOKING, BOOKING_PARTS, LINK, MESSAGES, booking, buttons, menu
from tests.support.sandbox import PHONE


@pytest.mark.parametrize("to", ["+919876500001", "+447700900123"])
def test_a_template_is_sent_delivered_and_priced(business, to):
    response = business.offer(to, biz_opaque_callback_data="ours:1")

    assert response.json()["contacts"] == [{"input": to, "wa_id": to[1:]}]
    sent, delivered = business.statuses()
    assert (sent["status"], delivered["status"]) == ("sent", "delivered")
    assert delivered["id"] == wamid_of(response)
    assert delivered["biz_opaque_callback_data"] == "ours:1"
    assert delivered["pricing"] == {
        "billable": True,
        "pricing_model": "PMP",
        "type": "regular",
        "category": "marketing",
    }


def test_every_type_is_delivered_inside_the_window(chatting):
    for kind, content in MESSAGES:
        assert chatting.send(kind, content).ok, kind
        assert chatting.status_names() == ["sent", "delivered"]


@pytest.mark.parametrize(
    ("kind", "content", "code", "details"),
    [
        ("text", {"body": "x" * 4097}, 100, "text['body'] must be at most 4096"),
        ("text", {}, 100, "text['body'] is required"),
        ("image", {**LINK, "id": "1"}, 100, "exactly one of id and link"),
        ("image", {"id": "1"}, 100, "image['id'] is not a media id"),
        ("audio", {**LINK, "caption": "Listen"}, 100, "audio['caption']"),
        ("location", {"latitude": 91, "longitude": 0}, 100, "location['latitude']"),
        ("contacts", [{"name": {}}], 100, "contacts[0]['name']['formatted_name']"),
        ("interactive", buttons("A", "B", "C", "D"), 100, "1 to 3 elements"),
        ("interactive", buttons("A", "A"), 131009, "Duplicate button title"),
        ("interactive", menu(6, 5), 131009, "at most 10 rows"),
        ("hologram", {}, 100, "type must be one of"),
    ],
)
def test_invalid_content_is_refused_with_the_field_named(chatting, kind, content, code, details):
    response = chatting.send(kind, content)

    assert error_of(response) == (400, code)
    assert details in response.json()["error"]["error_data"]["details"]
    assert chatting.statuses() == []


def test_text_a_day_after_the_last_inbound_is_accepted_and_then_fails(sandbox, business):
    sandbox.write_in(business.number_id, "Hello", at=time.time() - 86_401)

    assert business.say("Too late").ok

    (failed,) = business.statuses()
    assert (failed["status"], failed["errors"][0]["code"]) == ("failed", 131047)
    assert failed.keys().isdisjoint({"pricing", "recipient_user_id"})


def test_a_reaction_is_only_ever_sent(chatting):
    chatting.send("reaction", {"message_id": "wamid.X", "emoji": "👍"})

    (sent,) = chatting.statuses()
    assert sent["status"] == "sent"
    assert "pricing" not in sent


def test_a_template_is_filled_in_by_name(sandbox):
    Business(sandbox, templates=[BOOKING]).send("template", booking())

    assert sandbox.accepted()[0]["content"] == {
        "name": "booking",
        "header": {"type": "image", "image": LINK},
        "body": "Hello Asha, see you on Monday.",
        "buttons": [
            {"type": "quick_reply", "text": "Confirm", "payload": "confirm-42"},
            {"type": "url", "text": "Manage", "url": "https://shop.example/42"},
        ],
    }


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (template_content("missing"), (404, 132001)),
        (template_content("offer", "Asha") | {"language": {"code": "fr"}}, (404, 132001)),
        (template_content("offer"), (400, 132000)),
        (template_content("offer", "Asha", "extra"), (400, 132000)),
        (template_content("offer", ""), (400, 131008)),
        (template_content("offer", "two\nlines"), (400, 132018)),
        (template_content("offer", "x" * 1000), (400, 132005)),
        (template_content("login_code", "123456"), (400, 131008)),
        (booking(header=None), (400, 132012)),
        (booking(url=None), (400, 131008)),
        (booking(reply=BOOKING_PARTS["reply"] | {"sub_type": "url"}), (400, 132018)),
        (booking(body=template_content("", "Asha", "Monday")["components"][0]), (400, 100)),
    ],
)
def test_parameters_must_match_the_template(sandbox, business, content, error):
    sandbox.add_waba(business.waba_id, templates=[BOOKING])

    assert error_of(business.send("template", content)) == error


@pytest.mark.parametrize(
    ("status", "code"), [("PAUSED", 132015), ("DISABLED", 132016), ("PENDING", 132001)]
)
def test_only_an_approved_template_is_sent(sandbox, business, status, code):
    sandbox.change_template(business.waba_id, "offer", status=status)

    assert business.offer().json()["error"]["code"] == code


@pytest.mark.parametrize(
    ("dialled", "wa_id"),
    [
        ("+5531987654321", "553187654321"),
        ("+525512345678", "5215512345678"),
        ("+541123456789", "5491123456789"),
    ],
)
def test_a_variant_of_a_number_is_the_same_person(sandbox, business, dialled, wa_id):
    sandbox.write_in(business.number_id, "Olá", phone=wa_id)

    assert business.say("Hello", dialled).json()["contacts"][0]["wa_id"] == wa_id
    assert business.status_names() == ["sent", "delivered"]


def test_a_person_without_a_phone_writes_and_is_answered(sandbox, business):
    sandbox.write_in(business.number_id, "Olá", user_id="BR.77", username="teo")
    (inbound,) = business.changes()

    response = business.say("Hello", to=None, recipient="BR.77")

    assert inbound["value"]["contacts"] == [{"profile": {"username": "teo"}, "user_id": "BR.77"}]
    assert "from" not in inbound["value"]["messages"][0]
    assert response.json()["contacts"] == [{"input": "BR.77", "user_id": "BR.77"}]
    delivered = business.statuses()[1]
    assert (delivered.get("recipient_id"), delivered["recipient_user_id"]) == (None, "BR.77")


def test_an_authentication_code_needs_a_phone(business):
    button = BOOKING_PARTS["url"] | {"index": 0}
    content = template_content("login_code", "42", more=[button])

    assert business.send("template", content).ok
    assert error_of(business.send("template", content, None, recipient="BR.77")) == (400, 131062)


def test_a_number_cannot_write_to_itself_or_to_nonsense(business):
    assert error_of(business.offer("+12025550100")) == (400, 131021)
    assert error_of(business.offer("+0123456789")) == (400, 131009)


def test_only_a_received_message_can_be_marked_read(sandbox, business):
    def mark(wamid):
        body = {"messaging_product": "whatsapp", "status": "read", "message_id": wamid}
        return business.post(f"{business.number_id}/messages", **body)

    assert mark(sandbox.write_in(business.number_id, "Hi")["wamid"]).json() == {"success": True}
    assert error_of(mark(wamid_of(business.offer()))) == (400, 131009)
    assert len(sandbox.sends()) == 1


def test_the_record_keeps_refused_and_repeated_sends(sandbox, business):
    sandbox.script("response:130429")
    for _ in range(3):
        business.offer(biz_opaque_callback_data="same")

    record = [
        (s["to"], s["callback_data"], s["accepted"], s["error_code"]) for s in sandbox.sends()
    ]
    assert record == [(PHONE, "same", False, 130429)] + [(PHONE, "same", True, None)] * 2


def spoiled(value):
    """Copies of a JSON value, each with one part replaced by junk."""
    yield from (None, [], {"x": -1}, "\0", 1e300)
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(1):
            for junk in spoiled(value[key]):
                variant = copy.copy(value)
                variant[key] = junk
                yield variant


def test_no_malformed_message_crashes_the_sandbox(sandbox, chatting):
    sandbox.add_waba(chatting.waba_id, templates=[BOOKING])
    for kind, content in [*MESSAGES[5:], ("template", booking())]:
        for variant in spoiled(content):
            assert chatting.send(kind, variant).status_code < 500, variant
    for body in (b"{", b"[]", b'{"to": "\\ud800"}', b'{"a":' * 300 + b"1" + b"}" * 300):
        headers = {"Content-Type": "application/json"}
        response = chatting.request(
            "POST", f"{chatting.number_id}/messages", data=body, headers=headers
        )
        assert error_of(response) == (400, 100)
