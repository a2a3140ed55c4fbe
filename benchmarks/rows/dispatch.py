"""The dispatcher draining a queue that was filled while it was paused. No statuses follow."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from uuid import uuid4

import aiohttp
import orjson
from django.conf import settings

from benchmarks import payloads, traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure, verify
from benchmarks.tenants import Company, open_sender, open_senders

MESSAGES = 15_000
TENANTS = 1000
MESSAGES_PER_TENANT = 20


def one_number(bench: Bench) -> Iterator[Figure]:
    baseline = ("bare aiohttp loop", _bare_rate(bench))
    yield Figure("Dispatch, one number", _one_number_rate(bench), "/s", baseline, at_least=0.6)


def many_tenants(bench: Bench) -> Iterator[Figure]:
    baseline = ("one number", _one_number_rate(bench))
    companies = open_senders(bench, bench.scaled(TENANTS))
    work = f"Dispatch over {len(companies):,} tenants"
    rate = drain(bench, work, companies, each=MESSAGES_PER_TENANT)
    yield Figure(work, rate, "/s", baseline, at_least=0.5)


@cache
def _one_number_rate(bench: Bench) -> float:
    return drain(bench, "Dispatch, one number", [open_sender(bench)], each=bench.scaled(MESSAGES))


def drain(bench: Bench, work: str, companies: Sequence[Company], *, each: int) -> float:
    """The rate from waking the dispatcher to the last answer's being recorded."""
    count = len(companies) * each
    bench.stub("reset", statuses=False)
    with ExitStack() as pause:
        pause.enter_context(bench.paused("dispatch"))
        batches = [payloads.batch_requests(each, key=company.key) for company in companies]
        traffic.post_batches(bench, [request for batch in batches for request in batch])
        with bench.timed(work, count) as timing:
            pause.close()
            traffic.await_sent(bench, count)
    traffic.verify_status(bench, companies, "accepted", count)
    return timing.rate


def _bare_rate(bench: Bench) -> float:
    count = bench.scaled(MESSAGES)
    envelope = {"messaging_product": "whatsapp", "recipient_type": "individual"}
    bodies = (
        orjson.dumps({**envelope, **payloads.message(), "biz_opaque_callback_data": str(uuid4())})
        for _ in range(count)
    )
    url = f"{bench.meta_url}/{settings.META_GRAPH_VERSION}/1/messages"
    headers = {"Authorization": f"Bearer {payloads.TOKEN}", "Content-Type": "application/json"}

    async def keep_sending(session: aiohttp.ClientSession) -> None:
        for body in bodies:
            async with session.post(url, data=body, headers=headers) as response:
                orjson.loads(await response.read())

    async def run() -> None:
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            in_flight = range(settings.DISPATCH_MAX_IN_FLIGHT)
            await asyncio.gather(*(keep_sending(session) for _ in in_flight))

    bench.stub("reset", statuses=False)
    with bench.timed("Bare aiohttp loop", count) as timing:
        asyncio.run(run())
    verify("Sends at Meta", bench.stub("counts")["sends"], count)
    return timing.rate
