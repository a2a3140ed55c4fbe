from datetime import timedelta

import pytest
from django.utils import timezone

from apps.reports.retention import apply_retention
from tests.support.api import ok, refusal
from tests.support.audit import assert_books_agree
from tests.support.messages import offer, phone
from tests.support.races import race


def order(number, **changes):
    return {**offer(phone(number)), "client_reference": f"order-{number}", **changes}


def ids(results):
    return [each.get("id") or each["error"]["code"] for each in results]


def test_a_regrouped_batch_sends_each_message_once(shop):
    one, two = ids(shop.send_all([order(1), order(2)]))
    shop.meta.flush()

    again = shop.send_all([order(2), order(3), order(3), order(1)])
    shop.meta.flush()

    three = again[1]["id"]
    assert ids(again) == [two, three, three, one]
    assert (again[0]["status"], again[0]["client_reference"]) == ("delivered", "order-2")
    assert shop.send(order(1))["id"] == one
    assert len(shop.meta.sandbox.accepted()) == 3
    assert ids(shop.messages(client_reference="order-3")) == [three]
    assert ids(shop.messages(q="order-2")) == [two]
    assert shop.messages(client_reference="ORDER-3") == []
    assert_books_agree()


def test_another_recipient_or_content_is_a_conflict(shop):
    shop.send(order(1))
    other_words = order(1)
    other_words["template"]["components"][0]["parameters"][0]["text"] = "Ben"

    for body in (order(1, to=phone(2)), other_words):
        assert refusal(shop.api.post("/messages", body)) == (409, "idempotency_conflict")
    assert ids(shop.send_all([order(4), order(4, to=phone(5))]))[1] == "idempotency_conflict"
    assert len(shop.messages()) == 2


def test_racing_batches_in_opposite_orders_send_each_message_once(shop):
    bodies = [order(number) for number in range(60)]

    answers = race(lambda n: set(ids(shop.send_all(bodies[:: -1 if n % 2 else 1]))), range(4))

    assert all(answer == set(ids(shop.messages())) for answer in answers)
    assert len(shop.messages()) == 60


def test_a_refusal_does_not_use_the_reference_up(open_shop, acme):
    shop = open_shop(acme, funds=None)
    assert ids(shop.send_all([order(1), order(1)])) == ["insufficient_funds"] * 2

    acme.top_up("1.00")

    assert shop.send(order(1))["status"] == "queued"


def test_a_reference_is_its_tenants_own_and_goes_with_the_content(shop, open_shop, rival):
    first = shop.deliver(order(1))
    assert open_shop(rival).send(order(1))["id"] != first["id"]

    apply_retention(now=timezone.now() + timedelta(days=89))
    assert shop.send(order(1))["id"] == first["id"]
    apply_retention(now=timezone.now() + timedelta(days=91))
    second = shop.send(order(1))
    assert second["id"] != first["id"]

    ok(shop.api.post(f"/contacts/{second['contact']}/erase"))
    assert shop.messages(client_reference="order-1") == []


@pytest.mark.parametrize("reference", ["", " ", 7, "x" * 256])
def test_a_reference_is_text_of_up_to_255_characters(shop, reference):
    answer = shop.api.post("/messages", order(1, client_reference=reference))

    assert list(answer.json()["error"]["fields"]) == ["client_reference"]
