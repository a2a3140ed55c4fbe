from collections import Counter
from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from apps.local.servers import free_port
from tests.support.api import refusal
from tests.support.messages import offer, phone, pricing, status, template_of, text

either_route = pytest.mark.parametrize("route", ["response", "webhook"])


@either_route
def test_a_permanent_error_fails_the_message_in_plain_words(shop, meta, later, route):
    meta.sandbox.script(f"{route}:131026")

    message = shop.deliver()
    later(minutes=10)

    assert (message["status"], message["error"]["code"]) == ("failed", "131026")
    assert "WhatsApp" in message["error"]["message"]
    assert (len(meta.sandbox.sends()), shop.money()) == (1, ("10.000000", "0.000000"))


@pytest.mark.parametrize(
    ("outcome", "tries"), [("response:131000", 3), ("webhook:131016", 3), ("response:1", 2)]
)
def test_a_server_error_gets_a_few_tries(shop, meta, later, outcome, tries):
    message = shop.deliver(offer(meta.sandbox.magic(outcome)))
    assert message["status"] == "queued"

    for _ in range(4):
        later(seconds=10)

    assert (shop.get(message)["status"], len(meta.sandbox.sends())) == ("failed", tries)


def test_retry_after_is_respected(shop, meta, settings):
    settings.RETRY_BASE_SECONDS = 0.01
    meta.sandbox.script("retry_after")
    before = timezone.now()

    message = shop.dispatch()

    assert (message["status"], message["error"]["code"]) == ("throttled", "130429")
    assert datetime.fromisoformat(message["retry_at"]) >= before + timedelta(seconds=2)


@pytest.mark.parametrize(
    ("code", "held"),
    [
        (131056, []),
        (130429, ["same number"]),
        (80007, ["same number", "same WABA"]),
        (4, ["same number", "same WABA", "same app"]),
    ],
)
def test_backing_off_stops_only_its_own_scope(open_shop, acme, meta, later, settings, code, held):
    settings.RETRY_BASE_SECONDS = 100
    shop, other = open_shop(acme, numbers=[{}, {}]), open_shop(acme)
    senders = dict(zip(["same number", "same WABA"], shop.account.phone_number_ids, strict=True))
    senders["same app"] = other.number_id
    meta.sandbox.script(f"response:{code}")
    assert shop.deliver(offer(**{"from": shop.number_id}))["status"] == "throttled"

    after = {name: shop.deliver(offer(phone(2), **{"from": id})) for name, id in senders.items()}

    assert [name for name, message in after.items() if message["status"] == "queued"] == held
    later(hours=1)
    assert {each["status"] for each in shop.messages()} == {"delivered"}


def test_an_expired_token_holds_the_queue_until_it_is_replaced(shop, acme, meta, later):
    meta.sandbox.expire_tokens(shop.account.waba_id)
    first, second = shop.deliver(), shop.deliver(offer(phone(2)))
    later(hours=1)

    assert (first["status"], first["error"]["code"]) == ("throttled", "190")
    assert (shop.get(second)["status"], len(meta.sandbox.sends())) == ("queued", 1)

    meta.reconnect(acme, shop.account.waba_id, meta.sandbox.set_token(shop.account.waba_id))
    meta.flush()

    assert {each["status"] for each in shop.messages()} == {"delivered"}


@pytest.mark.parametrize("outcome", ["webhook:131042", "response:131031"])
def test_an_account_problem_never_harms_the_recipient(shop, meta, outcome):
    meta.sandbox.script(outcome)

    message = shop.deliver()

    assert (message["status"], message["held"]) == ("throttled", "0.011800")
    assert shop.send()["status"] == "queued"


@either_route
def test_131050_stops_marketing_until_the_person_resumes_it(shop, meta, later, route):
    meta.sandbox.script(f"{route}:131050")
    shop.deliver()

    assert refusal(shop.api.post("/messages", offer())) == (422, "recipient_suppressed")
    assert shop.deliver(offer(name="receipt"))["status"] == "delivered"

    later(seconds=2)
    meta.sandbox.set_marketing_preference(shop.number_id, stop=False, phone=phone(1))
    meta.flush()
    assert shop.send()["status"] == "queued"


def test_131049_rests_marketing_for_a_day(shop, meta, later):
    meta.sandbox.script("webhook:131049")
    shop.deliver()

    later(hours=23)
    assert refusal(shop.api.post("/messages", offer())) == (422, "recipient_suppressed")
    later(hours=2)
    assert shop.send()["status"] == "queued"


def test_someone_unreachable_three_times_is_left_alone_until_they_write(shop, meta, later):
    meta.sandbox.script(*["webhook:131026"] * 3)
    assert [shop.deliver()["status"] for _ in range(3)] == ["failed"] * 3
    assert refusal(shop.api.post("/messages", offer())) == (422, "recipient_suppressed")

    later(seconds=2)
    shop.hear()

    assert shop.deliver()["status"] == "delivered"


def test_a_paused_template_is_refused_from_then_on(shop, meta):
    meta.sandbox.script("response:132015")

    assert shop.deliver()["error"]["code"] == "132015"
    assert refusal(shop.api.post("/messages", offer())) == (422, "template_unavailable")


def refuse(shop, meta, outcome, *, times):
    meta.sandbox.script(*[outcome] * times)
    shop.send_all(offer(phone(100 + position)) for position in range(times))
    meta.flush()


@pytest.mark.parametrize(
    ("route", "code", "alike", "unlike"),
    [
        ("response", 130497, offer(phone(2), name="receipt"), offer("+447400123456")),
        ("webhook", 132069, offer("+447400123456"), offer(phone(2), name="receipt")),
    ],
    ids=["country", "Flow"],
)
def test_what_meta_keeps_refusing_rests_for_an_hour(shop, meta, later, route, code, alike, unlike):
    refuse(shop, meta, f"{route}:{code}", times=4)
    assert shop.deliver(alike)["status"] == "delivered"
    refuse(shop, meta, f"{route}:{code}", times=1)
    later(minutes=59)

    stopped = shop.deliver(alike)
    assert (stopped["status"], stopped["error"]["code"]) == ("failed", str(code))
    assert (len(meta.sandbox.sends()), shop.money()[1]) == (6, "0.000000")
    assert shop.deliver(unlike)["status"] == "delivered"

    later(minutes=2)
    refuse(shop, meta, f"{route}:{code}", times=1)
    assert shop.deliver(alike)["status"] == "delivered"


def test_an_embargo_binds_only_its_own_waba(shop, open_shop, rival, meta):
    refuse(shop, meta, "response:130497", times=5)

    assert open_shop(rival).deliver()["status"] == "delivered"


def test_a_number_in_maintenance_is_tried_again_after_minutes(shop, meta, later):
    meta.sandbox.script("response:2494100")
    message = shop.deliver()

    later(seconds=150)
    assert len(meta.sandbox.sends()) == 1
    later(seconds=31)
    assert shop.get(message)["status"] == "delivered"


def test_a_5xx_without_metas_body_is_never_sent_again(shop, meta, later):
    meta.sandbox.script("empty_5xx")

    message = shop.deliver()
    later(minutes=30)

    assert (shop.get(message)["status"], len(meta.sandbox.sends())) == ("unknown", 1)


def test_a_timeout_is_unknown(shop, meta, settings):
    settings.SEND_TIMEOUT_SECONDS = 1
    meta.sandbox.script("slow_response")

    assert shop.dispatch()["status"] == "unknown"


def test_a_connection_that_was_never_made_is_tried_until_it_is(shop, meta, later, settings):
    settings.META_GRAPH_URL = f"http://127.0.0.1:{free_port()}"
    message = shop.deliver()
    for _ in range(4):
        later(minutes=1)
    assert shop.get(message)["error"]["code"] == "unreachable"

    settings.META_GRAPH_URL = meta.sandbox.url
    later(minutes=5)

    assert shop.get(message)["status"] == "delivered"


def test_the_breaker_opens_on_failures_and_closes_after_a_good_trial(shop, meta, later, settings):
    settings.BREAKER_MIN_CALLS, settings.DISPATCH_MAX_IN_FLIGHT = 4, 1
    meta.sandbox.script("delivered", "delivered", *["empty_5xx"] * 4)
    shop.send_all(offer(phone(position)) for position in range(10))

    def sent_after(seconds):
        later(seconds=seconds)
        return len(meta.sandbox.sends())

    # Two of four is not yet above half. The first trial fails, and the second succeeds.
    assert [sent_after(seconds) for seconds in (0, 45, 20, 30, 40)] == [5, 5, 6, 6, 10]
    assert Counter(each["status"] for each in shop.messages()) == {"delivered": 6, "unknown": 4}


@pytest.mark.parametrize("order", [1, -1], ids=["sent first", "failed first"])
def test_a_failed_attempt_does_not_price_the_fallback(shop, meta, later, order):
    shop.hear(at=timezone.now() - timedelta(hours=1))
    message = shop.dispatch(text(fallback_template=template_of()))
    sent = status(message, "sent", pricing=pricing("service", "free_customer_service"))
    shop.report(*[sent, status(message, "failed", code=131047)][::order])

    later(seconds=5, flush=False)
    assert shop.money() == ("10.000000", "0.011800")

    message = shop.get(message)
    shop.report(sent, status(message, "sent", attempt=2, pricing=pricing()))
    shop.report(status(message, "read", attempt=2))
    assert shop.money() == ("9.988200", "0.000000")


def test_a_retry_has_its_whole_time_to_live(shop, meta, later, settings):
    settings.MESSAGE_TTL_SECONDS = 600
    message = shop.dispatch()
    shop.report(status(message, "sent"), status(message, "failed", code=131000))
    meta.sandbox.script("never_delivered")

    later(minutes=8)
    later(minutes=5)

    assert (shop.get(message)["status"], shop.money()[1]) == ("sent", "0.011800")
