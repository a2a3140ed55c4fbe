import json
import re

from django.test import Client
from django.utils import timezone

from apps.core import sql
from apps.core.scope import system_scope
from apps.messaging.inbound import storing
from apps.webhooks import settling
from apps.webhooks.models import DeadLetter, InboundWebhook
from tests.fixtures.meta import VERIFY_TOKEN
from tests.support.api import ok
from tests.support.messages import change, envelope, pricing, status


def set_aside():
    with system_scope():
        return list(DeadLetter.objects.order_by("id"))


def replay_all():
    with system_scope():
        return settling.replay(ids=[each.id for each in set_aside()], now=timezone.now())


def said(wamid, words="Hi", **fields):
    return {"id": wamid, "from": "919876500001", "type": "text", "text": {"body": words}, **fields}


def test_verification_echoes_the_challenge_as_plain_text_for_the_right_token(meta):
    def verify(token, app_id=meta.app_id):
        query = {"hub.mode": "subscribe", "hub.verify_token": token, "hub.challenge": "<b>7</b>"}
        return Client().get(f"/webhooks/meta/{app_id}", query)

    response = verify(VERIFY_TOKEN)

    assert (response.status_code, response.content) == (200, b"<b>7</b>")
    assert response["Content-Type"].startswith("text/plain")
    assert [verify(token).status_code for token in ("wrong", "", "é")] == [403] * 3
    assert [verify(VERIFY_TOKEN, app_id).status_code for app_id in ("1", "%00")] == [403] * 2


def test_an_unsigned_webhook_is_refused_and_not_stored(meta):
    for signature in (None, "", "sha256=", "sha256=é", "sha256=" + "0" * 64):
        headers = {} if signature is None else {"X-Hub-Signature-256": signature}
        response = Client().post(
            f"/webhooks/meta/{meta.app_id}", b"{}", content_type="application/json", headers=headers
        )
        assert response.status_code == 403, signature

    with system_scope():
        assert not InboundWebhook.objects.exists()


def test_the_signature_is_over_the_bytes_as_they_came(shop, meta):
    body = envelope(shop.account, change(shop.account, messages=[said("wamid.1", "café 🙂")]))

    assert meta.post(json.dumps(body, indent=3).encode()).status_code == 200
    meta.flush()

    assert shop.messages()[0]["content"] == {"body": "café 🙂"}


def test_an_apps_events_apply_only_to_its_own_wabas(shop, meta, staff):
    ok(staff.post("/meta-apps", {"app_id": "77", "app_secret": "other", "verify_token": "v"}))
    message = shop.dispatch()
    body = envelope(
        shop.account,
        change(shop.account, statuses=[status(message, "delivered", pricing=pricing())]),
        {"field": "account_update", "value": {"event": "ACCOUNT_DELETED"}},
    )

    assert meta.post(body, secret="other").status_code == 403
    assert meta.post(body, app_id="77", secret="other").status_code == 200
    meta.flush()

    assert shop.get(message)["status"] == "accepted"
    assert shop.deliver()["status"] == "delivered"
    assert [each.state for each in set_aside()] == ["dead", "dead"]


def test_a_body_of_3_mb_is_taken_and_a_far_larger_one_is_not(shop, meta):
    messages = [said(f"wamid.{n}", "x" * 3050) for n in range(1000)]
    raw = json.dumps(envelope(shop.account, change(shop.account, messages=messages))).encode()
    assert len(raw) > 3_000_000

    assert meta.post(raw).status_code == 200
    assert meta.post(raw * 2).status_code == 413
    meta.flush()

    assert len(shop.messages()) == 1000


def test_odd_items_become_dead_letters_and_their_neighbours_are_applied(shop, meta):
    message = shop.dispatch()
    statuses = [
        None,
        {"id": ["x"], "status": "sent"},
        status(message, "teleported"),
        status(message, "sent", timestamp="yesterday"),
        status(message, "sent", attempt=9),
        status(message, "delivered", pricing=pricing()),
    ]
    messages = ["x", said("wamid.\x00"), {"id": "wamid.2"}, said("wamid.3", "half \ud83d, \x00")]
    body = envelope(
        shop.account,
        7,
        {"field": "messages", "value": []},
        change(shop.account, statuses=statuses, messages=messages),
    )
    body["entry"][:0] = ["nonsense", {"id": "1", "changes": None}]

    for raw in (b"\xff not JSON", b"[]", body):
        assert meta.post(raw).status_code == 200
    meta.flush()

    assert shop.get(message)["charged"] == "0.011800"
    assert shop.messages(direction="inbound")[0]["content"] == {"body": "half \ufffd, \x00"}
    assert [each.state for each in set_aside()] == ["dead"] * 14
    assert (replay_all(), len(set_aside())) == (0, 14)


def test_an_item_that_is_nested_too_deeply_is_a_dead_letter_that_says_so(shop, meta):
    messages = [said(f"wamid.{depth}", f"<{depth}>") for depth in (55, 56, 252, 990)]
    thread = {"id": "<990>", "messages": [said("wamid.old") | {"from": "<990>"}]}
    value = change(shop.account, messages=messages, history=[{"threads": [thread]}])
    body = json.dumps(envelope(shop.account, value))

    meta.post(re.sub(r'"<(\d+)>"', lambda m: "[" * int(m[1]) + "]" * int(m[1]), body).encode())
    meta.flush()

    assert [each["wamid"] for each in shop.messages()] == ["wamid.55"]
    too_deep = "The item is nested more than 64 levels deep."
    assert [each.reason for each in set_aside()] == [too_deep] * 4


def test_an_item_that_crashes_us_is_isolated_and_can_be_replayed(shop, meta, monkeypatch):
    content = storing._content

    def crash_on_one(message, arrival, quoted):
        return 1 / 0 if arrival.wamid == "wamid.3" else content(message, arrival, quoted)

    messages = [said(f"wamid.{n}") for n in range(6)]
    with monkeypatch.context() as patch:
        patch.setattr(storing, "_content", crash_on_one)
        meta.post(envelope(shop.account, change(shop.account, messages=messages)))
        meta.flush()
    assert len(shop.messages()) == 5
    assert "ZeroDivisionError" in set_aside()[0].reason

    assert (replay_all(), set_aside(), len(shop.messages())) == (1, [], 6)


def test_an_item_too_large_for_the_database_does_not_block_the_queue(shop, meta, monkeypatch):
    monkeypatch.setattr(storing, "_content", lambda *_: sql.rows("SELECT repeat('x', 2000000000)"))
    delivered = status(shop.dispatch(), "delivered", pricing=pricing())

    value = change(shop.account, messages=[said("wamid.1")], statuses=[delivered])
    meta.post(envelope(shop.account, value))
    meta.flush()

    assert [each.state for each in set_aside()] == ["dead"]
    assert shop.money() == ("9.988200", "0.000000")


def test_an_error_without_a_code_is_a_dead_letter_that_says_so(shop, meta):
    meta.post(envelope(shop.account, change(shop.account, errors=[{"title": "Oops"}])))
    meta.flush()

    assert "errors.0.code" in set_aside()[0].reason


def test_a_repeated_message_is_stored_once(shop, meta):
    body = envelope(shop.account, change(shop.account, messages=[said("wamid.1")] * 2))

    for _ in range(2):
        meta.post(body)
        meta.flush()

    assert len(shop.messages()) == 1


def test_a_status_for_no_message_of_ours_waits_an_hour_and_is_then_a_dead_letter(shop, later):
    shop.report({"id": "wamid.stranger", "status": "delivered"})
    later(minutes=30)
    assert [each.state for each in set_aside()] == ["parked"]

    later(minutes=31)
    assert [each.state for each in set_aside()] == ["dead"]


def test_a_type_that_we_do_not_know_is_kept_and_opens_the_window(shop, meta):
    message = said("wamid.1", type="hologram", hologram={"depth": 3})

    meta.post(envelope(shop.account, change(shop.account, messages=[message])))
    meta.flush()

    assert [(each["type"], each["content"]) for each in shop.messages()] == [
        ("hologram", {"depth": 3})
    ]
