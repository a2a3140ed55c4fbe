"""Meta's statuses for real messages, one to a POST."""

from collections.abc import Iterator
from contextlib import ExitStack

from benchmarks import payloads, traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure, verify
from benchmarks.rows.baselines import django_view_rate
from benchmarks.tenants import Company, open_sender

MESSAGES = 2000


def intake(bench: Bench) -> Iterator[Figure]:
    """Alone like its baseline, with settlement paused; then settlement alone; then both."""
    baseline = ("bare Django view", django_view_rate(bench))
    company, count = open_sender(bench), bench.scaled(MESSAGES)
    requests = _statuses(bench, company, 2 * count)
    first, second = requests[: len(requests) // 2], requests[len(requests) // 2 :]

    with ExitStack() as pause:
        pause.enter_context(bench.paused("settle"))
        with bench.timed("Intake alone", len(first)) as alone:
            bench.flood(first)
        stored = bench.value("SELECT count(*) FROM webhooks_notification WHERE pending")
        verify("Webhooks stored", stored, len(first))
        with bench.timed("Settlement alone", len(first)) as settlement:
            pause.close()
            traffic.await_settled(bench)
    with bench.timed("Intake beside settlement", len(second)) as together:
        bench.flood(second)
    traffic.await_settled(bench)
    traffic.verify_status(bench, [company], "read", 2 * count)
    traffic.verify_charged(bench, company, 2 * count)

    yield Figure("Webhook intake, one status per POST", alone.rate, "/s", baseline, at_least=0.7)
    yield Figure("Webhook intake while settlement runs", together.rate, "/s", baseline)
    yield Figure("Settlement of stored statuses", settlement.rate, "/s")


def _statuses(bench: Bench, company: Company, count: int) -> list[bytes]:
    bench.stub("reset", statuses=False)
    traffic.send(bench, company, count)
    traffic.await_sent(bench, count)
    return [
        payloads.status_request(payloads.Sent(*sent), status)
        for sent in bench.stub("record")["sends"]
        for status in payloads.STATUSES
    ]
