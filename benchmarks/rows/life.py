"""A message's whole life with every process at work: accept, send, three statuses, charge."""

from collections.abc import Iterator

from benchmarks import payloads, traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure
from benchmarks.rows.baselines import django_view_rate
from benchmarks.tenants import open_sender

MESSAGES = 3000


def whole_life(bench: Bench) -> Iterator[Figure]:
    baseline = ("bare Django view ÷ 3", django_view_rate(bench) / 3)
    rate = live(bench, bench.scaled(MESSAGES))
    yield Figure("Whole life of a message", rate, "/s", baseline, at_least=0.35)


def live(bench: Bench, count: int) -> float:
    company = open_sender(bench)
    requests = payloads.batch_requests(count, key=company.key)
    bench.stub("reset", statuses=True)
    with bench.timed("Whole life", count) as timing:
        traffic.post_batches(bench, requests)
        traffic.await_whole_life(bench, count)
    traffic.verify_status(bench, [company], "read", count)
    traffic.verify_charged(bench, company, count)
    return timing.rate
