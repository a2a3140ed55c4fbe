import time
from itertools import permutations

from apps.messaging.billing import charging
from apps.messaging.dispatch import recording
from tests.support.messages import change, envelope, offer, phone, pricing, status, text


def test_every_order_of_contradictory_statuses_ends_the_same(shop, meta):
    stories = [
        ("sent", {"pricing": pricing("marketing")}),
        ("delivered", {"pricing": pricing("utility")}),
        ("read", {}),
        ("failed", {"code": 131026}),
    ]
    orders = list(permutations(stories))
    shop.send_all(offer(phone(position)) for position in range(len(orders)))
    meta.worker.run()
    messages = shop.messages()

    for step in [0, 1, 2, 3] * 2:
        shop.report(
            *(
                status(message, order[step][0], **order[step][1])
                for message, order in zip(messages, orders, strict=True)
            )
        )

    assert {(each["status"], each["charged"], each["error"]) for each in shop.messages()} == {
        ("read", "0.001400", None)
    }
    assert shop.money() == ("9.966400", "0.000000")


def test_a_failure_releases_the_hold_and_a_late_sent_does_not_revive_it(shop):
    message = shop.dispatch()

    shop.report(status(message, "failed", code=131026))
    shop.report(status(message, "sent", pricing=pricing()))

    assert (shop.get(message)["status"], shop.get(message)["error"]["code"]) == ("failed", "131026")
    assert shop.money() == ("10.000000", "0.000000")


def test_pricing_from_sent_serves_a_delivery_that_has_none(shop):
    message = shop.dispatch()

    shop.report(status(message, "sent", pricing=pricing("utility")))
    assert shop.money() == ("10.000000", "0.011800")

    shop.report(status(message, "played"))
    assert (shop.get(message)["status"], shop.get(message)["charged"]) == ("read", "0.001400")


def test_a_free_message_costs_nothing(shop):
    message = shop.dispatch()

    free = pricing("referral_conversion", "free_entry_point")
    shop.report(status(message, "delivered", pricing=free))

    assert shop.get(message)["status"] == "delivered"
    assert shop.money() == ("10.000000", "0.000000")


def test_without_pricing_the_estimate_is_charged_after_an_hour_and_corrected_later(shop, later):
    message = shop.dispatch()
    shop.report(status(message, "delivered"))

    later(minutes=59)
    assert shop.money() == ("10.000000", "0.011800")

    later(minutes=2)
    assert shop.get(message)["price_estimated"]
    assert shop.money() == ("9.988200", "0.000000")

    shop.report(status(message, "read", pricing=pricing("utility")))
    assert not shop.get(message)["price_estimated"]
    assert shop.money() == ("9.998600", "0.000000")


def test_a_message_that_cannot_be_reviewed_holds_no_other_up(shop, later, monkeypatch, caplog):
    messages = [shop.dispatch(offer(phone(position))) for position in range(3)]
    shop.report(*(status(message, "delivered") for message in messages))
    price_request, odd = charging.price_request, messages[0]["id"]

    def crash_on_one(message, *args, **kwargs):
        return 1 / 0 if str(message.id) == odd else price_request(message, *args, **kwargs)

    with monkeypatch.context() as patch:
        patch.setattr(charging, "price_request", crash_on_one)
        later(minutes=61)
    assert shop.money() == ("9.976400", "0.011800")
    assert [str(each.message_id) for each in caplog.records if each.exc_info] == [odd]

    later(minutes=6)
    assert shop.money() == ("9.964600", "0.000000")


def test_a_charge_above_the_funds_never_touches_other_holds(open_shop, acme):
    shop = open_shop(acme, funds="0.003")
    dear, other = (shop.dispatch(offer(phone(n), name="receipt")) for n in (1, 2))

    shop.report(status(dear, "delivered", pricing=pricing("marketing")))

    assert shop.get(dear)["charged"] == "0.001600"
    assert shop.get(other)["held"] == "0.001400"
    assert shop.money() == ("0.001400", "0.001400")


def test_a_status_days_old_still_counts(shop):
    message = shop.dispatch()
    six_days_ago = str(int(time.time()) - 6 * 86400)

    shop.report(status(message, "delivered", timestamp=six_days_ago, pricing=pricing()))

    assert shop.get(message)["charged"] == "0.011800"


def test_a_status_may_beat_the_sends_own_response(shop, meta, monkeypatch):
    record = recording.record_results

    def record_after_the_webhooks(*args, **kwargs):
        meta.flush()
        assert shop.messages()[0]["status"] == "delivered"
        return record(*args, **kwargs)

    monkeypatch.setattr(recording, "record_results", record_after_the_webhooks)
    message = shop.deliver()

    assert (message["status"], message["charged"]) == ("delivered", "0.011800")
    assert message["accepted_at"] <= message["delivered_at"]


def test_an_early_status_without_our_callback_data_is_parked_until_its_wamid_is_known(
    shop, meta, later, monkeypatch
):
    record = recording.record_results

    def record_after_a_bare_status(results, **kwargs):
        meta.sandbox.take_webhooks()
        shop.report({"id": results[0].wamid, "status": "delivered", "pricing": pricing()})
        return record(results, **kwargs)

    monkeypatch.setattr(recording, "record_results", record_after_a_bare_status)
    message = shop.deliver()
    assert message["status"] == "accepted"

    later(seconds=2)
    assert shop.get(message)["charged"] == "0.011800"


def test_an_earlier_attempts_failure_cannot_end_a_later_one(shop, meta, later):
    first = shop.dispatch()
    shop.report(status(first, "failed", code=131016), status(first, "failed", code=131016))
    later(seconds=5, flush=False)

    shop.report(status(first, "failed", code=131026), status(first, "failed", code=131016))
    later(minutes=1)

    assert len(meta.sandbox.sends()) == 2
    assert shop.get(first)["status"] == "delivered"
    assert shop.get(first)["wamid"] != first["wamid"]


def test_proof_of_delivery_stops_a_retry_that_is_still_waiting(shop, meta, later):
    message = shop.dispatch()

    shop.report(status(message, "failed", code=131016))
    shop.report(status(message, "delivered", pricing=pricing()))
    later(minutes=5)

    assert len(meta.sandbox.sends()) == 1
    assert shop.money() == ("9.988200", "0.000000")


def test_a_status_counts_only_from_the_number_that_sent_the_message(shop, open_shop, rival, meta):
    message, other = shop.dispatch(), open_shop(rival).account
    forged = status(message, "delivered", pricing=pricing())

    meta.post(envelope(other, change(other, statuses=[forged])))
    meta.flush()

    assert shop.get(message)["status"] == "accepted"


def test_a_hold_ends_with_the_time_to_live_at_meta(shop, later):
    marketing = shop.dispatch()
    code = offer(phone(2), name="code", value="123456")
    button = {"type": "button", "sub_type": "url", "index": 0}
    code["template"]["components"] += [
        {**button, "parameters": [{"type": "text", "text": "123456"}]}
    ]
    authentication = shop.dispatch(code)

    later(minutes=11)
    assert [shop.get(each)["status"] for each in (marketing, authentication)] == [
        "accepted",
        "expired",
    ]
    later(days=30)
    assert shop.get(marketing)["error"]["code"] == "ttl_expired"
    assert shop.money() == ("10.000000", "0.000000")


def test_a_worker_that_dies_in_flight_leaves_unknown_not_a_second_send(
    shop, meta, later, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(recording, "record_results", lambda *args, **kwargs: [])
        message = shop.dispatch()
    assert message["status"] == "sending"

    later(minutes=6)

    assert shop.get(message)["status"] == "unknown"
    assert len(meta.sandbox.sends()) == 1


def test_a_reaction_has_no_hold_and_ends_at_sent(shop, later):
    heard = shop.hear()
    body = text()
    del body["text"]
    body |= {"type": "reaction", "reaction": {"message_id": heard["id"], "emoji": "👍"}}

    assert shop.send(body)["held"] == "0.000000"
    later(seconds=1)
    later(days=31)

    assert shop.messages(direction="outbound")[0]["status"] == "sent"
    assert shop.meta.sandbox.sends()[0]["body"]["reaction"]["message_id"] == heard["wamid"]
