"""Every example of Meta's webhooks that is at hand beside the project."""

import json
from pathlib import Path

import pytest
import time_machine

from apps.core.scope import system_scope
from apps.webhooks.models import DeadLetter
from tests.support.api import ok, refusal
from tests.support.messages import offer, text

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "meta" / "webhooks"
PERSON = "+447700900123"

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="Meta's examples are not at hand.")


@pytest.fixture
def shop(open_shop, acme):
    with time_machine.travel(1797840100, tick=True):
        number = {"id": "300000000000001", "display_phone_number": "+1 202-555-0100"}
        yield open_shop(acme, waba_id="200000000000001", numbers=[number])


def post(meta, *names):
    for name in names:
        assert meta.post((FOLDER / f"{name}.json").read_bytes()).status_code == 200
        meta.flush()


def test_none_is_a_dead_letter(shop, open_shop, rival, meta):
    open_shop(rival, waba_id="200000000000002", numbers=[{"id": "300000000000002"}])
    names = sorted((path.stem for path in FOLDER.glob("*.json")), reverse=True)

    post(meta, *names)

    with system_scope():
        # The statuses are about messages that were never sent from here.
        left = DeadLetter.objects.exclude(state="parked")
        assert [(each.field, each.reason) for each in left] == []
    received = {each["wamid"]: each["type"] for each in shop.messages(direction="inbound")}
    for name in (name for name in names if name.startswith("message-")):
        [entry] = json.loads((FOLDER / f"{name}.json").read_text())["entry"]
        [message] = entry["changes"][0]["value"]["messages"]
        assert received[message["id"]] == message["type"]


def test_history_and_echoes_are_kept_but_cost_nothing_and_open_no_window(shop, meta):
    post(meta, "history", "smb_message_echoes", "smb_app_state_sync")

    assert [(each["direction"], each["content"]["body"]) for each in shop.messages()] == [
        ("outbound", "We close at six."),
        ("inbound", "When do you close?"),
    ]
    assert refusal(shop.api.post("/messages", text(PERSON))) == (422, "window_closed")
    assert shop.money() == ("10.000000", "0.000000")
    assert [each["name"] for each in ok(shop.api.get("/contacts"))["results"]] == ["Mira Okafor"]


@pytest.mark.parametrize("news", ["message-system-number-change", "user_id_update"])
def test_a_person_with_a_new_number_stays_one_contact_and_stays_opted_out(shop, meta, news):
    post(meta, "message-text", "user_preferences", news)

    [contact] = ok(shop.api.get("/contacts"))["results"]
    assert contact["phone"] == "+447700900789"
    assert refusal(shop.api.post("/messages", offer(contact["phone"])))[1] == "recipient_suppressed"
