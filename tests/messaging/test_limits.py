import heapq
import math
import random
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
import time_machine
from django.utils import timezone
from django_redis import get_redis_connection

from apps.core.ids import new_id
from apps.core.redis import cooldown
from apps.core.scope import system_scope
from apps.core.workers import stopping
from apps.messaging.dispatch import claiming, loop, scheduling
from apps.messaging.dispatch.loop import run_dispatcher
from apps.messaging.dispatch.transport import Transport
from apps.messaging.limits import limiter, quotas
from apps.messaging.limits.requests import LimitRequest, RateLimit
from apps.messaging.tasks import drain_queue
from apps.tenants import audit
from apps.webhooks.tasks import settle
from apps.whatsapp.models import Number, Portfolio
from config.celery import app
from tests.support.api import ok
from tests.support.events import listed_alerts
from tests.support.messages import offer, phone, text
from tests.support.races import race


@pytest.fixture(params=["in Redis", "while Redis is down", "with Redis emptied each time"])
def run(request, shop, later):
    """Dispatches what is due, and counts the statuses."""
    if "down" in request.param:
        request.getfixturevalue("redis_down")

    def run(**span):
        if "emptied" in request.param:
            get_redis_connection().flushall()
        later(flush=False, **span or {"seconds": 0})
        return Counter(each["status"] for each in shop.messages(direction="outbound"))

    return run


def set_quota(company, **terms):
    with system_scope():
        quotas.change_quota(
            tenant_id=company.tenant.id, actor=audit.SYSTEM, now=timezone.now(), **terms
        )


def set_messaging_limit(limit):
    with system_scope():
        Portfolio.objects.update(messaging_limit=limit)


def offers(first, last):
    return [offer(phone(position)) for position in range(first, last)]


def test_the_quota_throttles_until_midnight_utc_and_says_so(shop, acme, run):
    now = timezone.now()
    midnight = datetime(now.year, now.month, now.day, tzinfo=UTC) + timedelta(days=1)
    run(seconds=(midnight - now).total_seconds() + 60)
    set_quota(acme, custom_limit=3)
    shop.send_all(offers(0, 2))
    run()
    shop.send_all(offers(2, 5))

    assert run() == {"accepted": 3, "throttled": 2}
    waiting = shop.messages(status="throttled")[0]
    assert waiting["error"]["code"] == "quota"
    assert datetime.fromisoformat(waiting["retry_at"]) == midnight + timedelta(days=1)
    assert run(hours=23) == {"accepted": 3, "throttled": 2}
    assert run(hours=1) == {"accepted": 5}


def test_the_messaging_limit_counts_people_over_a_rolling_day(shop, run):
    set_messaging_limit(2)
    shop.send(offer(phone(0)))
    run()
    shop.send(offer(phone(1)))
    run(hours=10)
    shop.send_all([offer(phone(1)), *offers(2, 4)])

    assert run() == {"accepted": 3, "throttled": 2}
    assert shop.messages(status="throttled")[0]["error"]["code"] == "messaging_limit"
    assert run(hours=14, minutes=1) == {"accepted": 4, "throttled": 1}
    assert run(hours=10) == {"accepted": 5}


def test_the_people_reached_are_counted_over_the_same_day(shop, run):
    def used():
        return ok(shop.api.get("/limits"))["numbers"][0]["messaging_limit_used"]

    set_messaging_limit(250)
    shop.send_all([offer(phone(0)), *offers(0, 2)])
    run()
    shop.send(offer(phone(2)))
    run(hours=10)
    assert used() == 3

    run(hours=14, minutes=1)
    assert used() == 1


def test_those_reached_while_redis_was_out_of_reach_are_counted(shop, meta, monkeypatch):
    set_messaging_limit(250)
    shop.deliver()
    shop.send(offer(phone(2)))
    with monkeypatch.context() as patch:
        patch.setattr(type(cooldown), "is_running", True)
        run_dispatcher()

    assert ok(shop.api.get("/limits"))["numbers"][0]["messaging_limit_used"] == 2


def test_the_pair_rate_allows_a_burst_and_then_one_each_interval(shop, run, settings):
    settings.PAIR_BURST, settings.PAIR_INTERVAL_SECONDS = 3, 600
    shop.send_all([offer()] * 2)
    run()
    shop.send_all([offer()] * 3)

    assert run() == {"accepted": 3, "throttled": 2}
    assert {each["error"]["code"] for each in shop.messages(status="throttled")} == {"pair_rate"}
    assert run(seconds=601) == {"accepted": 4, "throttled": 1}


def test_racing_dispatchers_keep_the_limits_exact(shop, acme, run, settings):
    settings.DISPATCH_MAX_IN_FLIGHT = 7
    set_quota(acme, custom_limit=25)
    shop.send_all(offers(0, 60))

    race(lambda _: run_dispatcher(), range(3))

    assert run() == {"accepted": 25, "throttled": 35}


def test_what_was_sent_while_redis_was_down_still_counts_when_it_is_back(shop, later, redis_down):
    set_messaging_limit(2)
    shop.send_all(offers(0, 2))
    later(seconds=0, flush=False)
    redis_down()

    assert shop.deliver(offer(phone(3)))["status"] == "throttled"


def test_sends_and_webhooks_go_through_while_redis_is_down(shop, meta, redis_down):
    message = shop.send()
    drain_queue.apply(throw=True)
    meta.flush()
    settle.apply(throw=True)

    assert shop.get(message)["charged"] == "0.011800"


def test_a_reply_inside_the_window_is_free_of_the_messaging_limit(shop):
    set_messaging_limit(0)
    waiting = shop.deliver()
    assert waiting["status"] == "throttled"

    shop.hear()

    assert shop.get(waiting)["status"] == shop.deliver(text())["status"] == "delivered"


def test_one_portfolios_wabas_share_its_limit(open_shop, acme, rival):
    first, second = (open_shop(each, portfolio_id="100000000000777") for each in (acme, rival))
    set_messaging_limit(1)

    assert first.deliver(offer(phone(1)))["status"] == "delivered"
    assert second.deliver(offer(phone(2)))["status"] == "throttled"


def test_a_higher_tier_takes_effect_at_once_and_ends_the_warning(shop, acme, meta):
    set_quota(acme, custom_limit=5)
    shop.send_all(offers(0, 6))
    meta.flush()
    assert len(listed_alerts(acme, kind="quota.near_limit", status="active")) == 1

    set_quota(acme, tier=2, custom_limit=None)
    meta.flush()

    assert {each["status"] for each in shop.messages()} == {"delivered"}
    assert listed_alerts(acme, kind="quota.near_limit", status="active") == []


def test_a_new_window_counts_what_was_already_sent_in_it(shop, acme):
    shop.deliver()

    set_quota(acme, custom_limit=1, window_seconds=7 * 86400)

    assert shop.deliver(offer(phone(2)))["status"] == "throttled"


@pytest.mark.parametrize("throughput", [1, 20, 80, 1000])
def test_no_second_holds_more_than_the_throughput(throughput):
    rate, clear_at, sent = RateLimit.of_number(throughput), 0.0, []
    for tick in range(1, 600):
        now = tick * 0.01
        capacity = rate.capacity(clear_at, now)
        clear_at = max(clear_at, now) + capacity * rate.interval
        sent += [now] * capacity

    assert min(b - a for a, b in zip(sent, sent[throughput:], strict=False)) > 0.99
    assert len(sent) >= 5.3 * throughput


def test_messages_whose_claim_was_slow_count_from_when_they_leave(shop, monkeypatch):
    with system_scope():
        Number.objects.update(throughput_override=20)
    shop.send_all(offers(0, 4))
    claim, sizes = claiming.claim_messages, []

    def first_slowly(*arguments, **options):
        made = claim(*arguments, **options)
        sizes.append(len(made.sends))
        if len(sizes) == 1:
            clock.shift(5)
        if len(sizes) == 3:
            clock.shift(1)
        return made

    monkeypatch.setattr(claiming, "claim_messages", first_slowly)
    with time_machine.travel(timezone.now(), tick=False) as clock:
        run_dispatcher()

    assert (sizes[:3], sum(sizes)) == ([2, 0, 0], 4)


def test_a_late_claim_waits_if_another_worker_has_used_its_room(shop, monkeypatch):
    with system_scope():
        Number.objects.update(throughput_override=20)
    shop.send_all(offers(0, 2))
    claim, start, events = claiming.claim_messages, Transport.start, []

    def overtaken(*arguments, **options):
        made = claim(*arguments, **options)
        others = [(send.queue_key.number_id, send.sender.rate) for send in made.sends]
        assert limiter.record_sends(others, now=timezone.now()) == 0
        return made

    def noting(transport, sends):
        events.extend("send" for _ in sends)
        start(transport, sends)

    monkeypatch.setattr(claiming, "claim_messages", overtaken)
    monkeypatch.setattr(Transport, "start", noting)
    monkeypatch.setattr(
        loop, "time", SimpleNamespace(monotonic=time.monotonic, sleep=events.append)
    )
    with time_machine.travel(timezone.now(), tick=False):
        run_dispatcher()

    assert events == [pytest.approx(2 / 18, abs=0.001), "send", "send"]


def test_all_of_a_waiting_claims_numbers_count_from_the_end_of_its_wait(db):
    busy, other, rate, now = new_id(), new_id(), RateLimit.of_number(100), timezone.now()
    limiter.record_sends([(busy, rate)] * 10, now=now)

    wait = limiter.record_sends([(busy, rate), (other, rate)] * 10, now=now)

    assert wait == pytest.approx(10 / 90, abs=0.001)
    assert limiter.capacity({other: rate}, now=now + timedelta(seconds=wait)) == {other: 0}


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_no_second_holds_more_than_the_throughput_however_late_claims_are(db, workers):
    id, rate, began, chance = (
        new_id(),
        RateLimit.of_number(100),
        timezone.now(),
        random.Random(workers),
    )
    # When each worker next acts, and the messages that it has been admitted by then.
    agenda, left = [(0.0, 0)] * workers, []
    while (step := heapq.heappop(agenda))[0] < 9:
        seconds, count = step
        now = began + timedelta(seconds=seconds)
        if count:
            seconds += limiter.record_sends([(id, rate)] * count, now=now)
            left += [seconds] * count
            heapq.heappush(agenda, (seconds, 0))
        else:
            people = [new_id() for _ in range(limiter.capacity({id: rate}, now=now)[id])]
            requests = [LimitRequest(id, rate, each, each, None, None) for each in people]
            with system_scope():
                admitted = limiter.acquire(requests, now=now).count(None)
            # Every third second, the disk stalls for all of them.
            committed = math.floor(seconds + 1) if seconds % 3 < 1 else seconds
            heapq.heappush(agenda, (committed + chance.uniform(0.005, 0.03), admitted))

    left.sort()
    assert min(b - a for a, b in zip(left, left[100:], strict=False)) > 0.99
    assert len(left) > 450


def test_a_numbers_throughput_paces_its_queue(open_shop, acme, meta):
    shop = open_shop(acme, numbers=[{"is_on_biz_app": True}])
    shop.send_all(offers(0, 14))

    meta.worker.run()

    times = sorted(send["at"] for send in meta.sandbox.sends())
    assert len(times) == 14
    assert times[-1] - times[0] > 0.3


def test_a_long_wait_for_throughput_is_throttled_and_keeps_its_place(shop, meta, monkeypatch):
    def publish_and_stop(*args, **kwargs):
        meta.worker.publish(*args, **kwargs)
        stopping.set()

    with system_scope():
        Number.objects.update(throughput_override=2)
    meta.worker.run()
    shop.send_all(offers(0, 10))
    with monkeypatch.context() as patch:
        patch.setattr(scheduling, "_FIRST_MARKING_SECONDS", 0)
        patch.setattr(app, "send_task", publish_and_stop)
        try:
            run_dispatcher()
            meta.worker.run()
        finally:
            stopping.clear()

    messages = shop.messages()[::-1]
    statuses = [each["status"] for each in messages]
    assert statuses == ["accepted"] + ["queued"] * 5 + ["throttled"] * 4
    assert messages[-1]["error"]["code"] == "throughput"
    wait = datetime.fromisoformat(messages[-1]["retry_at"]) - timezone.now()
    assert timedelta(0) < wait <= timedelta(seconds=3)

    with system_scope():
        Number.objects.update(throughput_override=None)
    run_dispatcher()
    assert {(each["status"], each["error"]) for each in shop.messages()} == {("accepted", None)}
