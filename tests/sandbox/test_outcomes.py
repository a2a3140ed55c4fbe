from collections import Counter

import phonenumbers
import pytest
import requests
import time_machine

from apps.sandbox.errors import ERRORS
from apps.sandbox.outcomes import NAMED, read_magic
from tests.sandbox.business import Business, error_of, wamid_of
from tests.support.sandbox import Sandbox, SandboxError


def test_every_magic_recipient_is_a_possible_number_with_one_meaning():
    errors = [f"{route}:{code}" for route in ("response", "webhook") for code in ERRORS]
    for name in (*NAMED, *errors):
        for once in (False, True):
            phone = Sandbox.magic(name, once=once)
            assert phonenumbers.is_possible_number(phonenumbers.parse(phone))
            assert read_magic(phone[1:]) == (name, once)


def test_an_error_comes_by_response_always_or_once(business):
    assert [business.offer("+916910131016").status_code for _ in range(2)] == [500, 500]
    assert [business.offer("+916920131016").status_code for _ in range(2)] == [500, 200]
    assert error_of(business.offer("+916910000000")) == (401, 0)


def test_an_error_comes_by_webhook_always_or_once(business):
    for phone in ("+916930131049", "+916930131049", "+916940131049", "+916940131049"):
        assert business.offer(phone).ok

    statuses = business.statuses()
    assert [item["status"] for item in statuses] == ["failed"] * 3 + ["sent", "delivered"]
    assert statuses[0]["errors"][0]["code"] == 131049


@pytest.mark.parametrize(
    ("outcome", "answer", "accepted", "reported"),
    [
        ("read", 200, True, "sent$ delivered$ read"),
        ("lost_response", None, True, "sent$ delivered$"),
        ("lost_response_no_status", None, True, ""),
        ("empty_5xx", 502, False, ""),
        ("empty_5xx_delivered", 502, True, "sent$ delivered$"),
        ("never_delivered", 200, True, "sent$"),
        ("no_status", 200, True, ""),
        ("read_without_delivered", 200, True, "sent$ read$"),
        ("delivered_without_pricing", 200, True, "sent delivered"),
        ("delivered_and_failed", 200, True, "sent$ delivered$ failed"),
        ("retry_after", 400, False, ""),
    ],
)
def test_named_outcomes(sandbox, business, outcome, answer, accepted, reported):
    try:
        status_code = business.offer(sandbox.magic(outcome)).status_code
    except requests.ConnectionError:
        status_code = None

    assert status_code == answer
    assert [send["accepted"] for send in sandbox.sends()] == [accepted]
    marked = [item["status"] + "$" * ("pricing" in item) for item in business.statuses()]
    assert " ".join(marked) == reported


def test_odd_answers_have_their_marks(sandbox, business):
    sandbox.script("retry_after", "empty_5xx", "held_for_quality")

    assert business.offer().headers["Retry-After"] == "2"
    assert business.offer().content == b""
    assert business.offer().json()["messages"][0]["message_status"] == "held_for_quality_assessment"


def test_a_script_applies_only_to_its_number_and_recipient(sandbox, business):
    other = Business(sandbox)
    sandbox.script("response:131042", number_id=business.number_id, to="+447700900123")

    assert other.offer("+447700900123").ok
    assert business.offer().ok
    assert error_of(business.offer("+447700900123")) == (400, 131042)
    assert business.offer("+447700900123").ok


def test_statuses_can_be_posted_one_by_one(sandbox, business):
    sandbox.script("no_status")
    wamid = wamid_of(business.offer())

    sandbox.post_status(wamid, "read", at=1_790_000_000, pricing={"category": "utility"})

    (read,) = business.statuses()
    assert (read["timestamp"], read["pricing"]["category"]) == ("1790000000", "utility")
    assert sandbox.sends()[0]["delivered"]


def test_random_faults_repeat_with_their_seed(sandbox, business):
    def run():
        sandbox.configure(seed=7, faults={"response:2": 0.3, "empty_5xx": 0.3})
        return [business.offer().status_code for _ in range(30)]

    first = run()
    assert set(first) == {200, 502, 503}
    assert run() == first


def test_an_outage_fails_every_call_until_it_ends(sandbox, business):
    sandbox.configure(outage=True)
    assert error_of(business.offer()) == error_of(business.get(business.waba_id)) == (503, 2)

    sandbox.configure(outage=False)
    assert business.offer().ok


def test_throughput_and_pair_rate_are_enforced_on_request(sandbox, business):
    def codes(count):
        return Counter(business.offer().json().get("error", {}).get("code") for _ in range(count))

    sandbox.change_number(business.number_id, is_on_biz_app=True)
    with time_machine.travel(1_800_000_000, tick=False) as clock:
        sandbox.configure(enforce_throughput=True)
        assert codes(21) == {None: 20, 130429: 1}

        sandbox.configure(enforce_throughput=False, enforce_pair_rate=True)
        assert codes(46) == {None: 45, 131056: 1}
        clock.shift(6.1)
        assert codes(2) == {None: 1, 131056: 1}


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"latency": 1}, "latency is unknown"),
        ({"latency_ms": "1"}, "latency_ms must be an integer"),
        ({"duplicates": 2}, "duplicates must be from 0 to 1"),
        ({"faults": {"response:5": 0.1}}, "'response:5' is not an outcome"),
        ({"faults": {"read": 0.6, "no_status": 0.6}}, "add up to at most 1"),
    ],
)
def test_a_bad_setting_is_named_and_changes_nothing(sandbox, settings, complaint):
    with pytest.raises(SandboxError, match=complaint):
        sandbox.configure(outage=True, **settings)

    assert sandbox.configure()["outage"] is False
