from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psycopg

from apps.local.processes import wait_until
from apps.messaging.dispatch.loop import run_dispatcher
from apps.pricing.current_rates import load_rate_table
from tests.support.api import ok, refusal
from tests.support.messages import offer, phone, pricing, status, template_of, text
from tests.support.races import race


def test_a_template_is_held_sent_delivered_and_charged_the_cards_price(shop, meta):
    message = shop.send(offer())

    assert (message["status"], message["held"]) == ("queued", "0.011800")
    assert shop.money() == ("10.000000", "0.011800")

    meta.flush()

    [sent] = meta.sandbox.accepted()
    assert (
        shop.get(message).items()
        >= {
            "status": "delivered",
            "direction": "outbound",
            "source": "api",
            "from": shop.number_id,
            "to": "+919876500001",
            "category": "marketing",
            "content": template_of(),
            "wamid": sent["wamid"],
            "waba_id": shop.account.waba_id,
            "held": "0.000000",
            "charged": "0.011800",
            "error": None,
        }.items()
    )
    assert shop.money() == ("9.988200", "0.000000")


def test_the_fee_is_held_and_charged_on_top(shop, staff):
    ok(staff.post("/fee-rules", {"tenant": None, "percent": "10", "flat": "0.001"}))

    assert shop.send(offer(phone(2)))["held"] == "0.013980"
    assert shop.deliver()["charged"] == "0.013980"


def test_a_tenant_that_pays_meta_itself_pays_only_the_fee(open_shop, acme, staff):
    shop = open_shop(acme, meta_billed_to="tenant")
    ok(staff.post("/fee-rules", {"tenant": acme.id, "percent": "0", "flat": "0.002"}))

    assert shop.deliver()["charged"] == "0.002000"


def test_200_concurrent_sends_from_two_wabas_on_funds_for_50_send_50(open_shop, acme, meta):
    shop = open_shop(acme, funds="0.59")
    numbers = [shop.number_id, open_shop(acme, funds=None).number_id]

    def post(position):
        body = offer(phone(position), **{"from": numbers[position % 2]})
        return acme.api.post("/messages", body).status_code

    assert Counter(race(post, range(200))) == {202: 50, 402: 150}
    meta.flush()

    assert len(meta.sandbox.sends()) == 50
    assert Counter(each["status"] for each in shop.messages()) == {"delivered": 50, "blocked": 150}
    assert shop.money() == ("0.000000", "0.000000")


def test_several_dispatchers_send_each_message_once(shop, meta):
    meta.sandbox.configure(latency_ms=20)
    shop.send_all(offer(phone(position)) for position in range(300))

    assert sum(race(lambda _: run_dispatcher(), range(3))) == 300
    assert len({send["to"] for send in meta.sandbox.sends()}) == 300


def test_a_batch_answers_each_message_in_order(open_shop, acme):
    shop = open_shop(acme, funds="0.0132")

    results = shop.send_all(
        [offer(), "nonsense", offer(name="missing"), offer(), text(), offer(name="receipt")]
    )

    assert [each.get("status") or each["error"]["code"] for each in results] == [
        "queued",
        "invalid_request",
        "template_unavailable",
        "insufficient_funds",
        "window_closed",
        "queued",
    ]
    assert [each["error"]["code"] for each in shop.messages(status="blocked")] == [
        "window_closed",
        "insufficient_funds",
        "template_unavailable",
    ]


def test_large_batches_that_race_for_the_last_funds_keep_nothing_of_an_undone_try(
    open_shop, acme, meta
):
    shop = open_shop(acme, funds="1.77")

    def post(start):
        results = shop.send_all([offer(phone(start + each)) for each in range(60)])
        return sum("id" in each for each in results)

    assert sorted(race(post, range(0, 240, 60))) == [0, 30, 60, 60]
    assert shop.money() == ("1.770000", "1.770000")
    assert {each["held"] for each in shop.messages(status="blocked")} == {"0.000000"}
    meta.flush()

    assert len(meta.sandbox.sends()) == 150
    assert Counter(each["status"] for each in shop.messages()) == {"delivered": 150, "blocked": 90}
    assert shop.money() == ("0.000000", "0.000000")


def test_a_large_batch_is_stored_before_it_locks_the_pool(shop, db):
    blocked = "SELECT FROM pg_locks WHERE NOT granted"
    with ThreadPoolExecutor(1) as thread, psycopg.connect(db.url) as other:
        other.execute("LOCK messaging_queueentry")
        batch = thread.submit(race, shop.send_all, [[offer(phone(each)) for each in range(50)]])
        assert wait_until(lambda: other.execute(blocked).rowcount, timeout_seconds=30)

        other.execute("SELECT FROM pools_pool FOR UPDATE NOWAIT")

    assert {each["status"] for each in batch.result()[0]} == {"queued"}


def test_a_batch_holds_1_to_1000_messages(acme):
    for messages in ([], None, [offer()] * 1001):
        response = acme.api.post("/messages/batch", {"messages": messages})
        assert refusal(response) == (400, "invalid_request")


def test_one_idempotency_key_sends_once_and_a_refusal_does_not_use_it_up(open_shop, acme, meta):
    shop = open_shop(acme, funds=None)

    def post(body):
        return acme.api.post("/messages", body, headers={"Idempotency-Key": "order-1"})

    assert refusal(post(offer())) == (402, "insufficient_funds")
    acme.top_up("1.00")
    assert len({ok(response)["id"] for response in race(post, [offer()] * 8)}) == 1
    assert post(offer(phone(2))).status_code == 409
    meta.flush()

    assert len(meta.sandbox.sends()) == 1
    assert shop.money() == ("0.988200", "0.000000")


def test_a_lost_response_sends_once_and_a_later_status_settles_it(shop, meta, later):
    meta.sandbox.script("lost_response")
    message = shop.send()
    meta.worker.run()
    later(minutes=30, flush=False)

    assert shop.get(message)["status"] == "unknown"
    assert shop.money() == ("10.000000", "0.011800")

    meta.flush()

    [sent] = meta.sandbox.sends()
    assert (shop.get(message)["status"], shop.get(message)["wamid"]) == ("delivered", sent["wamid"])
    assert shop.money() == ("9.988200", "0.000000")


def test_without_a_status_it_ends_unconfirmed_and_late_proof_still_charges(shop, meta, later):
    meta.sandbox.script("lost_response")
    message = shop.dispatch()

    later(minutes=61)
    assert (shop.get(message)["status"], shop.get(message)["error"]["code"]) == (
        "failed",
        "unconfirmed",
    )
    assert shop.money() == ("10.000000", "0.000000")

    shop.report(status(message, "delivered", pricing=pricing()))
    assert (shop.get(message)["status"], shop.get(message)["error"]) == ("delivered", None)
    assert shop.money() == ("9.988200", "0.000000")
    assert len(meta.sandbox.sends()) == 1


def test_a_tenant_sees_and_uses_nothing_of_anothers(shop, open_shop, rival):
    message, other = shop.deliver(), open_shop(rival)

    assert other.messages() == []
    assert refusal(rival.api.get(f"/messages/{message['id']}")) == (404, "not_found")
    assert refusal(rival.api.post(f"/messages/{message['id']}/cancel")) == (404, "not_found")
    response = rival.api.post("/messages", offer(**{"from": shop.number_id}))
    assert refusal(response) == (400, "invalid_request")


def test_no_table_holds_a_token_a_text_or_a_recipient_in_the_clear(shop, db):
    shop.hear("my secret plans")
    shop.deliver(text(body="our secret answer"))

    tables = db.superuser.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    dump = str(
        [
            db.superuser.execute(f"SELECT everything::text FROM {name} AS everything").fetchall()
            for (name,) in tables.fetchall()
        ]
    )

    assert shop.number_id in dump
    for secret in (shop.account.token, "secret plans", "secret answer", "9876500001"):
        assert secret not in dump
        assert secret.encode().hex() not in dump


def test_requests_that_share_a_transaction_each_get_their_own_answer(shop, rival):
    def post(position):
        company = rival if position % 8 == 7 else shop.company
        name = "missing" if position % 4 == 1 else "offer"
        answer = company.api.post("/messages", offer(phone(position), name=name)).json()
        return answer["to"] if "id" in answer else answer["error"]["code"]

    refused = {1: "template_unavailable", 5: "template_unavailable", 7: "no_sender"}
    assert race(post, range(48)) == [refused.get(each % 8, phone(each)) for each in range(48)]
    assert shop.money() == ("10.000000", "0.354000")


def test_keys_that_meet_in_one_transaction_each_send_once(shop):
    def post(position):
        order = position % 6
        body = offer(phone(order), value="Other" if position >= 42 and order == 0 else "Asha")
        answer = shop.company.api.post("/messages", body, headers={"Idempotency-Key": f"o{order}"})
        return answer.json().get("id", answer.status_code)

    first = post(0)
    answers = race(post, range(48))

    assert (answers[0], answers[42]) == (first, 409)
    assert answers[:42] + answers[43:] == (answers[:6] * 8)[:42] + answers[1:6]
    assert shop.money() == ("10.000000", "0.070800")


def test_a_body_without_a_rate_fails_alone_in_its_batch(shop, db):
    db.superuser.execute("SET session_replication_role = replica")
    db.superuser.execute("DELETE FROM pricing_rate WHERE market IN ('Brazil', 'Other')")
    load_rate_table.cache_clear()
    try:
        first, refused, last = shop.send_all(
            [offer(phone(1)), offer("+5511987654321"), offer(phone(2))]
        )
    finally:
        load_rate_table.cache_clear()

    assert refused["error"]["code"] == "no_rate"
    assert (first["status"], last["status"]) == ("queued", "queued")
    assert shop.money() == ("10.000000", "0.023600")
