from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from uuid import UUID, uuid4

import pytest
from django.db import connection
from django.utils import timezone

from apps.events import deliveries as queue
from apps.events import sender, targets
from apps.events.client import Attempt, Client
from tests.support.api import ok, refusal
from tests.support.events import deliveries, emit, listed_alerts
from tests.support.races import race


def only_attempt(company):
    [delivery] = deliveries(company)
    [attempt] = delivery["attempts"]
    return attempt


def drain_and_disconnect():
    try:
        sender.send_due()
    finally:
        connection.close()


def test_three_days_of_failure_kill_the_delivery_and_disable_the_endpoint(
    acme, subscribe, receiver, worker, mailoutbox, time_machine
):
    acme.member()
    path = f"/webhook-endpoints/{subscribe(acme)['id']}"
    receiver.status, receiver.body = 503, b"Back soon"
    started = timezone.now()
    emit(acme)
    worker.run()
    while due := deliveries(acme)[0]["next_attempt_at"]:
        time_machine.move_to(datetime.fromisoformat(due) + timedelta(seconds=1))
        sender.send_due()
    worker.run()

    [delivery] = deliveries(acme, status="dead")
    assert timedelta(hours=71) < timezone.now() - started < timedelta(hours=80)
    answers = [(each["response_status"], each["response_body"]) for each in delivery["attempts"]]
    assert answers == [(503, "Back soon")] * 13
    assert ok(acme.api.get(path))["enabled"] is False
    assert [mail.subject for mail in mailoutbox] == [
        "Your webhook endpoint at 127.0.0.1 was disabled"
    ]
    assert refusal(acme.api.post(f"{path}/replay")) == (409, "endpoint_disabled")

    receiver.status = 200
    ok(acme.api.patch(path, {"enabled": True}))
    assert ok(acme.api.post(f"{path}/replay")) == {"replayed": 1}
    worker.run()

    assert [each["status"] for each in deliveries(acme)] == ["delivered"]
    assert [each["status"] for each in listed_alerts(acme)] == ["cleared"]
    assert len({(each.headers["webhook-id"], each.body) for each in receiver.requests}) == 1


def test_one_success_ends_a_run_of_failures(acme, subscribe, receiver, worker):
    path = f"/webhook-endpoints/{subscribe(acme)['id']}"
    receiver.status = 500
    emit(acme)
    worker.run()
    assert ok(acme.api.get(path))["failing_since"] is not None

    receiver.status = 204
    ok(acme.api.post(f"/webhook-deliveries/{deliveries(acme)[0]['id']}/replay"))
    worker.run()

    assert ok(acme.api.get(path))["failing_since"] is None
    assert [each["response_status"] for each in deliveries(acme)[0]["attempts"]] == [500, 204]


def test_gone_disables_at_once(acme, subscribe, receiver, worker):
    path = f"/webhook-endpoints/{subscribe(acme)['id']}"
    receiver.status = 410
    emit(acme, count=10)
    worker.run()

    assert ok(acme.api.get(path))["disabled_reason"] == "It answered 410 Gone."
    assert len(deliveries(acme, status="dead")) == 10
    assert len(receiver.requests) <= 2


def test_hanging_endpoints_delay_nobody_else(acme, rival, subscribe, receiver, settings):
    settings.WEBHOOK_MAX_IN_FLIGHT, settings.WEBHOOK_TIMEOUT_SECONDS = 48, 60
    for number in range(20):
        subscribe(rival, f"/hang/{number}")
    subscribe(acme, "/quick")
    emit(rival, count=10)

    with ThreadPoolExecutor(1) as one_thread:
        running = one_thread.submit(drain_and_disconnect)
        try:
            receiver.wait_for("/hang/19")
            emit(acme, count=30)
            sender.send_due()
            for _ in range(30):
                receiver.wait_for("/quick")
            assert deliveries(rival, status="delivered") == []
        finally:
            receiver.release()
        running.result()

    assert len(deliveries(rival, status="delivered", limit=1000)) == 200


def test_window_widens_with_success_and_shuts_at_a_failure():
    windows, endpoint = sender.ConcurrencyLimits(512), uuid4()
    widths = []
    for succeeded in [True] * 100 + [False, True]:
        widths.append(windows.allot([endpoint])[endpoint])
        windows.start(endpoint)
        windows.finish(endpoint, succeeded=succeeded)

    assert (widths[:3], widths[-2:]) == ([2, 3, 4], [64, 1])


def test_racing_workers_send_each_event_once(acme, subscribe, receiver):
    subscribe(acme)
    emit(acme, count=200)

    def work(_):
        with Client() as client:
            sender.WebhookSender(client).run()

    race(work, range(3))

    ids = [request.headers["webhook-id"] for request in receiver.requests]
    assert (len(ids), len(set(ids))) == (200, 200)


def test_lost_workers_claim_is_taken_over_and_its_late_report_ignored(
    acme, subscribe, receiver, time_machine
):
    endpoint = subscribe(acme)
    emit(acme)
    [(claimed, _headers)] = queue.claim({UUID(endpoint["id"]): 1}, now=timezone.now())
    sender.send_due()
    assert receiver.requests == []

    time_machine.move_to(timezone.now() + timedelta(seconds=26))
    sender.send_due()
    late = Attempt(timezone.now(), endpoint["url"], {}, error="Timed out.")
    queue.record([(claimed, late)], now=timezone.now())

    assert only_attempt(acme)["response_status"] == 200


def test_event_written_while_redis_is_down_is_found_by_the_sweep(
    acme, subscribe, receiver, worker, redis_down
):
    subscribe(acme)
    emit(acme)
    assert worker.run() == 0

    sender.send_due()

    assert len(receiver.requests) == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_private_target_is_refused_when_connecting(acme, receiver, worker, settings, host):
    ok(acme.api.post("/webhook-endpoints", {"url": f"http://{host}:{receiver.port}"}))
    settings.WEBHOOK_ALLOW_PRIVATE_URLS = False
    emit(acme)
    worker.run()

    assert receiver.requests == []
    assert "private address" in only_attempt(acme)["error"]


def test_only_global_unicast_addresses_are_public():
    public = ["8.8.8.8", "2606:4700::1111", "::ffff:8.8.8.8", "64:ff9b::808:808"]
    private = [
        *("0.0.0.0", "10.1.2.3", "100.64.0.1", "127.0.0.2", "169.254.1.1", "172.16.0.1"),
        *("192.0.0.200", "192.168.0.1", "198.18.0.1", "224.0.0.1", "255.255.255.255"),
        *("::", "::1", "::10.0.0.1", "::ffff:127.0.0.1", "64:ff9b::a00:1", "2002:a00:1::"),
        *("2001::1", "fc00::1", "fe80::1%eth0", "fec0::1", "ff02::1"),
    ]

    assert list(filter(targets.is_public, public + private)) == public


def test_redirect_is_not_followed(acme, subscribe, receiver, worker):
    subscribe(acme)
    receiver.status, receiver.headers = 307, {"Location": f"{receiver.url}/elsewhere"}
    emit(acme)
    worker.run()

    assert [request.path for request in receiver.requests] == ["/"]
    assert "Redirects are not followed" in only_attempt(acme)["error"]


def test_response_is_cut_at_four_kilobytes(acme, subscribe, worker):
    subscribe(acme, "/endless")
    emit(acme)
    worker.run()

    assert only_attempt(acme)["response_body"] == "x" * 4096


@pytest.mark.parametrize(("path", "status"), [("/hang", "pending"), ("/drip", "delivered")])
def test_whole_exchange_has_one_time_limit(acme, subscribe, worker, settings, path, status):
    settings.WEBHOOK_TIMEOUT_SECONDS = 0.5
    subscribe(acme, path)
    emit(acme)
    worker.run()

    assert [each["status"] for each in deliveries(acme)] == [status]
    assert len(only_attempt(acme)["response_body"]) < 4096


def test_failed_handshake_is_explained(acme, receiver, worker):
    ok(acme.api.post("/webhook-endpoints", {"url": f"https://127.0.0.1:{receiver.port}"}))
    emit(acme)
    worker.run()

    assert "TLS certificate" in only_attempt(acme)["error"]
