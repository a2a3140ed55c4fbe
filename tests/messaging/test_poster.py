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
from apps.messaging.dispatch import claiming, transport, wire
from apps.messaging.dispatch.draining import drain
from apps.messaging.dispatch.lanes import Turns
from tests.support.messages import offer, phone


@pytest.fixture
def poster(shop):
    """The one that the next drain takes."""
    drain()
    return psutil.Process(transport._idle[-1]._process.pid)


def kill(process):
    process.kill()
    assert wait_until(lambda: has_ended(process), timeout_seconds=10)


def drain_while(meta, interrupt):
    """Interrupts once three messages are at Meta, which has not answered yet."""

    def drain_and_hang_up():
        drain()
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


def test_a_dead_posters_requests_are_in_doubt_and_never_sent_again(shop, meta, poster, settings):
    # An open breaker would hold the fourth message back.
    settings.BREAKER_MIN_CALLS = 2
    shop.send_all(offer(phone(position)) for position in range(3))

    drain_while(meta, poster.kill)

    assert statuses(shop) == ["unknown"] * 3
    shop.send(offer(phone(3)))
    assert wait_until(
        lambda: meta.flush() or statuses(shop) == ["delivered"] * 4, timeout_seconds=10
    )
    assert len(meta.sandbox.sends()) == 4


def test_a_poster_that_hangs_is_replaced(shop, meta, poster, settings, monkeypatch):
    shop.send()
    poster.suspend()

    with monkeypatch.context() as patch:
        patch.setattr(transport, "_PATIENCE_SECONDS", 0.2 - settings.SEND_TIMEOUT_SECONDS)
        drain()

    assert (statuses(shop), has_ended(poster)) == (["unknown"], True)
    assert shop.dispatch(offer(phone(2)))["status"] == "accepted"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_workers_whole_group_drops_no_request(shop, meta, poster, number):
    shop.send_all(offer(phone(position)) for position in range(3))

    drain_while(meta, lambda: poster.send_signal(number))

    assert statuses(shop) == ["accepted"] * 3


def test_a_poster_that_died_between_drains_costs_no_attempt(shop, poster):
    kill(poster)

    assert shop.dispatch()["status"] == "accepted"


def test_what_a_dead_poster_never_got_is_sent_later(shop, meta, poster, later, monkeypatch):
    def kill_and_claim(*arguments, **options):
        kill(poster)
        return claim(*arguments, **options)

    message, claim = shop.send(), claiming.claim
    with monkeypatch.context() as patch:
        patch.setattr(claiming, "claim", kill_and_claim)
        drain()

    assert shop.get(message)["status"] in ("queued", "throttled")
    later(minutes=1)
    assert (statuses(shop), len(meta.sandbox.sends())) == (["delivered"], 1)


def test_a_poster_sends_what_it_was_given_and_ends_when_its_drain_is_gone(shop, meta, poster):
    shop.send_all(offer(phone(position)) for position in range(3))
    sends = claiming.claim(Turns(), slots=3, horizon=timedelta()).sends

    poster.suspend()
    with transport.Transport() as abandoned:
        abandoned.start(sends)
        abandoned._poster._socket.shutdown(socket.SHUT_RDWR)
        poster.resume()

    assert has_ended(poster)
    assert len(meta.sandbox.sends()) == 3


def test_nothing_is_claimed_if_no_poster_starts(shop, monkeypatch):
    shop.send()
    monkeypatch.setattr(transport, "_idle", [])
    monkeypatch.setattr(sys, "executable", "false")

    with pytest.raises(RuntimeError, match="did not start"):
        drain()

    assert statuses(shop) == ["queued"]


def test_replies_arrive_whole_however_the_stream_is_cut():
    batches = [[wire.Reply(1, 0.5, 200, b"\xff" * 300)], [], [wire.Reply(2, 0, None, b"")]]
    received, found = bytearray(), []

    for byte in b"".join(map(wire.pack, batches)):
        received.append(byte)
        found += wire.unpack(received)

    assert (found, received) == (batches, b"")
