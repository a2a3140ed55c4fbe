"""Accepting messages while the dispatcher is paused. It sends them afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import cycle, islice

from benchmarks import payloads, traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure
from benchmarks.rows.baselines import drf_view_rate
from benchmarks.tenants import Company, open_sender, open_senders

# More than there are connections, so that no two requests can share a transaction.
SENDERS = 50


def single(bench: Bench) -> Iterator[Figure]:
    baseline = ("bare DRF view", drf_view_rate(bench))
    yield Figure("`POST /messages`", _single_rate(bench), "/s", baseline, at_least=0.4)
    keyed = accept_singly(bench, bench.scaled(1200), idempotent=True)
    yield Figure("`POST /messages` with an `Idempotency-Key`", keyed, "/s", baseline)
    apart = accept_singly(bench, bench.scaled(800), tenants=SENDERS)
    yield Figure(f"`POST /messages` by {SENDERS} tenants in turn", apart, "/s", baseline)


def batch(bench: Bench) -> Iterator[Figure]:
    baseline = ("one to a request", _single_rate(bench))
    count = bench.scaled(12_000)
    with _accepting(bench, count) as [company]:
        requests = payloads.batch_requests(count, key=company.key)
        with bench.timed("Accept in batches", count) as timing:
            traffic.post_batches(bench, requests)
    yield Figure("`POST /messages/batch`, per message", timing.rate, "/s", baseline, at_least=10)


@cache
def _single_rate(bench: Bench) -> float:
    return accept_singly(bench, bench.scaled(2400))


def accept_singly(bench: Bench, count: int, *, tenants: int = 1, idempotent: bool = False) -> float:
    with _accepting(bench, count, tenants=tenants) as companies:
        requests = [
            payloads.api_request("/messages", payloads.message(), key=key, idempotent=idempotent)
            for _, key in islice(cycle(companies), count)
        ]
        with bench.timed("Accept one by one", count) as timing:
            bench.flood(requests)
    return timing.rate


@contextmanager
def _accepting(bench: Bench, count: int, *, tenants: int = 1) -> Iterator[list[Company]]:
    companies = open_senders(bench, tenants) if tenants > 1 else [open_sender(bench)]
    bench.stub("reset", statuses=False)
    with bench.paused("dispatch"):
        yield companies
        traffic.verify_status(bench, companies, "queued", count)
    traffic.await_sent(bench, count)
