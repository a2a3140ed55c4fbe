"""The process that makes a drain's requests can die, and can outlive its drain."""

import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import psutil
import pytest
from django.db import connection

from apps.local.processes import has_ended, wait_until
from apps.messaging.dispatch import claiming, protocol, transport
from apps.messaging.dispatch.loop import run_dispatcher
from apps.messaging.dispatch.scheduling import FairScheduler
from tests.support.messages import offer, phone


@pytest.fixture
def worker_process(shop):
    """The one that the next drain takes."""
    run_dispatcher()
    return psutil.Process(transport._idle[-1]._process.pid)


def kill(process):
    process.kill()
    assert wait_until(lambda: has_ended(process), timeout_seconds=10)


def drain_while(meta, interrupt):
    """Interrupts once three messages are at Meta, which has not answered yet."""

    def drain_and_hang_up():
        run_dispatcher()
        connection.close()

    meta.sandbox.configure(latency_ms=1000)
    with ThreadPoolExecutor() as threads:
        draining = threads.submit(drain_and_hang_up)
        assert wait_until(lambda: len(meta.sandbox.sends()) == 3, timeout_seconds=10)
        interrupt()
        draining.result()
    meta.sandbox.configure(latency_ms=0)


def statuses(shop):
    return [message["status"] for message in shop.messages()]


def test_a_dead_http_workers_requests_are_in_doubt_and_never_sent_again(
    shop, meta, worker_process, settings
):
    # An open breaker would hold the fourth message back.
    settings.BREAKER_MIN_CALLS = 2
    shop.send_all(offer(phone(position)) for position in range(3))

    drain_while(meta, worker_process.kill)

    assert statuses(shop) == ["unknown"] * 3
    shop.send(offer(phone(3)))
    assert wait_until(
        lambda: meta.flush() or statuses(shop) == ["delivered"] * 4, timeout_seconds=10
    )
    assert len(meta.sandbox.sends()) == 4


def test_an_http_worker_that_hangs_is_replaced(shop, meta, worker_process, settings, monkeypatch):
    shop.send()
    worker_process.suspend()

    with monkeypatch.context() as patch:
        patch.setattr(transport, "_WORKER_TIMEOUT_SECONDS", 0.2 - settings.SEND_TIMEOUT_SECONDS)
        run_dispatcher()

    assert (statuses(shop), has_ended(worker_process)) == (["unknown"], True)
    assert shop.dispatch(offer(phone(2)))["status"] == "accepted"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_workers_whole_group_drops_no_request(shop, meta, worker_process, number):
    shop.send_all(offer(phone(position)) for position in range(3))

    drain_while(meta, lambda: worker_process.send_signal(number))

    assert statuses(shop) == ["accepted"] * 3


def test_an_http_worker_that_died_between_runs_costs_no_attempt(shop, worker_process):
    kill(worker_process)

    assert shop.dispatch()["status"] == "accepted"


def test_what_a_dead_http_worker_never_got_is_sent_later(
    shop, meta, worker_process, later, monkeypatch
):
    def kill_and_claim(*arguments, **options):
        kill(worker_process)
        return claim(*arguments, **options)

    message, claim = shop.send(), claiming.claim_messages
    with monkeypatch.context() as patch:
        patch.setattr(claiming, "claim_messages", kill_and_claim)
        run_dispatcher()

    assert shop.get(message)["status"] in ("queued", "throttled")
    later(minutes=1)
    assert (statuses(shop), len(meta.sandbox.sends())) == (["delivered"], 1)


def test_an_http_worker_sends_what_it_was_given_and_ends_when_its_dispatcher_is_gone(
    shop, meta, worker_process
):
    shop.send_all(offer(phone(position)) for position in range(3))
    sends = claiming.claim_messages(FairScheduler(), slots=3, horizon=timedelta()).sends

    worker_process.suspend()
    with transport.Transport() as abandoned:
        abandoned.start(sends)
        abandoned._worker._socket.shutdown(socket.SHUT_RDWR)
        worker_process.resume()

    assert has_ended(worker_process)
    assert len(meta.sandbox.sends()) == 3


def test_nothing_is_claimed_if_no_http_worker_starts(shop, monkeypatch):
    shop.send()
    monkeypatch.setattr(transport, "_idle", [])
    monkeypatch.setattr(sys, "executable", "false")

    with pytest.raises(RuntimeError, match="did not start"):
        run_dispatcher()

    assert statuses(shop) == ["queued"]


def test_replies_arrive_whole_however_the_stream_is_cut():
    batches = [
        [protocol.Response(1, 0.5, 200, b"\xff" * 300)],
        [],
        [protocol.Response(2, 0, None, b"")],
    ]
    received, found = bytearray(), []

    for byte in b"".join(map(protocol.pack, batches)):
        received.append(byte)
        found += protocol.unpack(received)

    assert (found, received) == (batches, b"")
