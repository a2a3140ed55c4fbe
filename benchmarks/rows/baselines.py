"""The rates of the bare views, given the very requests that the product gets."""

from collections.abc import Sequence
from functools import cache

from benchmarks import payloads
from benchmarks.bench import Bench
from benchmarks.figures import verify

WARM_UP_REQUESTS = 200


@cache
def django_view_rate(bench: Bench) -> float:
    sent = payloads.Sent("1" * 16, "919876500001", f"wamid.{'0' * 56}", "0" * 40)
    request = payloads.status_request(sent, "delivered")
    return _rate(bench, "Bare Django view", [request] * bench.scaled(9000))


def drf_view_rate(bench: Bench) -> float:
    requests = payloads.single_requests(bench.scaled(4000), key="0" * 68)
    return _rate(bench, "Bare DRF view", requests)


def _rate(bench: Bench, work: str, requests: Sequence[bytes]) -> float:
    with bench.bare_server() as port:
        # One worker may answer while another is still starting, so go on until all are idle.
        bench.flood(requests[:1] * WARM_UP_REQUESTS, port=port)
        bench.await_idle("bare")
        bench.flood(requests[:1] * WARM_UP_REQUESTS, port=port)
        with bench.timed(work, len(requests)) as timing:
            bench.flood(requests, port=port)
    inserted = bench.value("SELECT count(*) FROM bare_note") - 2 * WARM_UP_REQUESTS
    verify("Rows inserted", inserted, len(requests))
    return timing.rate
