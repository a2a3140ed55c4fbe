import copy
import threading
from contextlib import suppress
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from apps.core.errors import InvalidRequest
from apps.messaging.bodies.requests import parse_request
from apps.whatsapp.graph import GraphClient
from tests.support.api import ok, refusal
from tests.support.messages import offer, template_of, text
from tests.support.pages import picture
from tests.support.races import race
from tests.support.sandbox import PHONE

LINK = "https://files.example/a"
BODY = {"text": "Choose"}


def button(id, title):
    return {"type": "reply", "reply": {"id": id, "title": title}}


def rows(count, start=0):
    return [{"id": f"row-{n}", "title": "Row"} for n in range(start, start + count)]


EXAMPLES = {
    "text": {"body": "Hello", "preview_url": True},
    "image": {"link": LINK, "caption": "A box"},
    "video": {"link": LINK},
    "audio": {"link": LINK, "voice": True},
    "document": {"link": LINK, "filename": "a.pdf"},
    "sticker": {"link": LINK},
    "location": {"latitude": 51.5, "longitude": "-0.12", "name": "Side entrance"},
    "contacts": [{"name": {"formatted_name": "Help desk", "first_name": "Help"}}],
    "interactive/button": {
        "type": "button",
        "header": {"type": "image", "image": {"link": LINK}},
        "body": BODY,
        "action": {"buttons": [button("yes", "Yes"), button("no", "No")]},
    },
    "interactive/list": {
        "type": "list",
        "body": BODY,
        "footer": {"text": "Thanks"},
        "action": {"button": "Open", "sections": [{"title": "All", "rows": rows(2)}]},
    },
    "interactive/cta_url": {
        "type": "cta_url",
        "body": BODY,
        "action": {"name": "cta_url", "parameters": {"display_text": "Pay", "url": LINK}},
    },
}


def example(name):
    kind = name.partition("/")[0]
    return {"to": PHONE, "type": kind, kind: copy.deepcopy(EXAMPLES[name])}


def test_every_type_reaches_meta_as_it_was_given(shop, meta):
    shop.hear()

    shop.send_all(map(example, EXAMPLES))
    meta.flush()

    sent = [send["body"] for send in meta.sandbox.accepted()]
    assert [body[body["type"]] for body in sent] == list(EXAMPLES.values())
    assert {each["status"] for each in shop.messages(direction="outbound")} == {"delivered"}


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("text", "to", "12345"),
        ("text", "to", None),
        ("text", "to", ["+919876500001"]),
        ("text", "type", "telegram"),
        ("text", "type", {}),
        ("text", "text", "Hello"),
        ("text", "text.body", " "),
        ("text", "text.body", "x" * 4097),
        ("text", "text.body", "a\x00b"),
        ("text", "text.preview_url", "yes"),
        ("text", "priority", "urgent"),
        ("text", "sendAt", "2030-01-01T00:00:00Z"),
        ("text", "send_at", "tomorrow"),
        ("text", "send_at", "2030-01-01T00:00:00"),
        ("text", "send_at", "2190-01-01T00:00:00Z"),
        ("text", "expires_at", "2020-01-01T00:00:00Z"),
        ("text", "biz_opaque_callback_data", "x" * 513),
        ("text", "fallback_template", "offer"),
        ("image", "image.link", "file:///a.png"),
        ("image", "image.id", "123"),
        ("image", "image.caption", "x" * 1025),
        ("audio", "audio.caption", "Listen"),
        ("location", "location.latitude", 91),
        ("location", "location.longitude", "nan"),
        ("location", "location.longitude", "1_0"),
        ("location", "location.latitude", "٣"),
        ("location", "location.latitude", True),
        ("contacts", "contacts", []),
        ("contacts", "contacts.0.name.formatted_name", None),
        ("interactive/button", "interactive.action.buttons", [button(n, n) for n in "abcd"]),
        ("interactive/button", "interactive.action.buttons.1.reply.title", "Yes"),
        ("interactive/button", "interactive.action.buttons.0.reply.title", "x" * 21),
        ("interactive/list", "interactive.footer.text", "x" * 61),
        ("interactive/list", "interactive.action.sections.0.rows.1.description", "x" * 73),
        (
            "interactive/list",
            "interactive.action.sections",
            [{"title": "A", "rows": rows(6)}, {"title": "B", "rows": rows(5, 6)}],
        ),
        ("interactive/cta_url", "interactive.action.parameters.url", "javascript:alert(1)"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_field_is_named(name, path, value):
    holder = body = example(name)
    *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in parents:
        holder = holder[step]
    holder[last] = value

    with pytest.raises(InvalidRequest) as raised:
        parse_request(body, now=timezone.now())

    assert list(raised.value.fields) == [path]


@pytest.mark.parametrize("value", ["", "two\nlines"])
def test_a_bad_template_value_is_refused_before_the_hold(shop, value):
    response = shop.api.post("/messages", offer(value=value))

    assert refusal(response) == (400, "invalid_request")
    assert list(response.json()["error"]["fields"]) == ["template.components.0.parameters.0.text"]
    assert (shop.messages(), shop.money()) == ([], ("10.000000", "0.000000"))


def test_an_uploaded_file_is_sent_by_its_tenant_alone(shop, open_shop, rival, meta):
    png = SimpleUploadedFile("a.png", b"\x89PNG\r\n\x1a\n" + bytes(20), "image/png")
    body = {
        "to": PHONE,
        "type": "image",
        "image": {"id": ok(shop.api.upload("/media", {"file": png}))["id"]},
    }
    shop.hear()
    open_shop(rival).hear()

    assert shop.deliver(body)["status"] == "delivered"
    assert list(rival.api.post("/messages", body).json()["error"]["fields"]) == ["image.id"]


def test_overlapping_batches_may_name_new_files_in_any_order(shop, monkeypatch):
    ids = [ok(shop.api.upload("/media", {"file": picture()}))["id"] for _ in range(2)]
    bodies = [{"to": PHONE, "type": "image", "image": {"id": id}} for id in ids]
    shop.hear()
    upload, in_step = GraphClient.upload_media, threading.Barrier(2)

    def together(*arguments, **options):
        with suppress(threading.BrokenBarrierError):
            in_step.wait(timeout=0.5)
        return upload(*arguments, **options)

    monkeypatch.setattr(GraphClient, "upload_media", together)

    batches = race(shop.send_all, [bodies, bodies[::-1]])

    assert [each["status"] for batch in batches for each in batch] == ["queued"] * 4


def test_a_reply_can_quote_a_message_that_has_not_left_yet(shop, meta):
    shop.hear()
    first = shop.send(text(body="First"))

    second = shop.deliver(text(body="Second", context={"message_id": first["id"]}))

    assert second["quotes"] == first["id"]
    assert meta.sandbox.sends()[1]["body"]["context"] == {"message_id": shop.get(first)["wamid"]}


def test_with_several_numbers_the_sender_must_be_named(shop, open_shop, acme):
    open_shop(acme)

    assert list(acme.api.post("/messages", offer()).json()["error"]["fields"]) == ["from"]


def test_without_a_number_the_refusal_says_so(acme):
    assert refusal(acme.api.post("/messages", offer())) == (422, "no_sender")


def test_marketing_to_the_united_states_is_refused_under_a_setting(shop, settings):
    american, canadian = "+12025550123", "+14165550123"

    assert refusal(shop.api.post("/messages", offer(american))) == (422, "marketing_to_us")
    assert shop.send(offer(american, name="receipt"))["status"] == "queued"
    assert shop.send(offer(canadian))["status"] == "queued"
    settings.BLOCK_US_MARKETING = False
    assert shop.send(offer(american))["status"] == "queued"


def test_the_window_runs_from_the_messages_own_timestamp(shop, later):
    shop.hear(at=timezone.now() - timedelta(hours=23))
    shop.hear(at=timezone.now() - timedelta(hours=30))
    assert shop.send(text())["category"] == "service"

    later(minutes=61)

    assert refusal(shop.api.post("/messages", text())) == (422, "window_closed")


def test_the_fallback_template_is_used_only_outside_the_window(shop):
    body = text(fallback_template=template_of())

    outside = shop.deliver(body)
    shop.hear()
    inside = shop.deliver(body)

    assert (outside["type"], outside["charged"]) == ("template", "0.011800")
    assert (inside["type"], inside["status"]) == ("text", "delivered")


def test_a_window_that_closes_while_waiting_fails_the_message_or_brings_its_fallback(shop, later):
    shop.hear()
    tomorrow = (timezone.now() + timedelta(hours=25)).isoformat()
    plain = shop.send(text(send_at=tomorrow))
    backed = shop.send(text(send_at=tomorrow, fallback_template=template_of()))

    later(hours=26)

    assert shop.get(plain)["error"]["code"] == "window_closed"
    assert (shop.get(backed)["type"], shop.get(backed)["status"]) == ("template", "delivered")
    assert shop.money() == ("9.988200", "0.000000")


def test_when_meta_finds_the_window_closed_we_close_it_too(shop, meta, later):
    shop.hear(at=timezone.now() - timedelta(hours=1))
    meta.sandbox.script("webhook:131047")

    message = shop.deliver(text(fallback_template=template_of()))
    later(seconds=5)

    assert (shop.get(message)["type"], shop.get(message)["status"]) == ("template", "delivered")
    assert refusal(shop.api.post("/messages", text())) == (422, "window_closed")


def test_a_received_message_can_be_marked_as_read(shop, meta):
    heard = shop.hear()

    assert ok(shop.api.post(f"/messages/{heard['id']}/read"))["read_at"]
    assert refusal(shop.api.post(f"/messages/{shop.send()['id']}/read")) == (422, "not_inbound")


def test_a_reaction_to_a_message_over_30_days_old_is_refused(shop):
    old = shop.hear(at=timezone.now() - timedelta(days=31))
    shop.hear()
    reaction = {"message_id": old["id"], "emoji": "👍"}

    response = shop.api.post(
        "/messages", {"to": old["from"], "type": "reaction", "reaction": reaction}
    )

    assert list(response.json()["error"]["fields"]) == ["reaction.message_id"]


@pytest.mark.parametrize("id", ["1234567890", "media-1.A_b"])
def test_on_its_own_number_a_tenant_may_give_any_media_id_of_metas(shop, meta, id):
    person = shop.hear()["from"]

    shop.dispatch({"to": person, "type": "image", "image": {"id": id}})

    assert meta.sandbox.sends()[0]["body"]["image"] == {"id": id}


def test_a_null_media_id_beside_a_link_counts_as_absent(shop, meta):
    image = {"id": None, "link": "https://example.com/a.png"}

    shop.dispatch({"to": shop.hear()["from"], "type": "image", "image": image})

    assert meta.sandbox.sends()[0]["body"]["image"] == image
