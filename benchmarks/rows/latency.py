"""How long things take under an ordinary load, and behind somebody else's backlog."""

import time
from collections.abc import Iterator
from uuid import UUID

import orjson

from benchmarks import traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure, percentile, verify
from benchmarks.sampling import sampling
from benchmarks.tenants import Company, connect_stub, open_company, open_sender

# Five million a day.
STEADY_RATE = 58
STEADY_SECONDS = 15
BACKLOG = 100_000
PROBES = 20


def steady(bench: Bench) -> Iterator[Figure]:
    company, count = open_sender(bench), bench.scaled(STEADY_RATE * STEADY_SECONDS, least=20)
    charges = _Charges(bench, company)
    bench.stub("reset", statuses=True)
    with sampling(charges.look, every=0.02), bench.timed("Steady traffic", count):
        replies = traffic.pace(bench, company, count, per_second=STEADY_RATE)
        traffic.await_whole_life(bench, count)
    traffic.verify_charged(bench, company, count)

    record = bench.stub("record")
    messages = [orjson.loads(reply.body) for reply in replies]
    to_meta = percentile(traffic.waits(replies, record["arrived_at"]), 95)
    to_charge = [
        charges.seen_at[UUID(message["id"])] - record["delivered_at"][message["to"].lstrip("+")]
        for message in messages
    ]
    at = f"At {STEADY_RATE} a second"
    yield Figure(f"{at}: accept to Meta, p95", 1000 * to_meta, "ms", under=250)
    yield Figure(
        f"{at}: webhook to charge, p95", 1000 * percentile(to_charge, 95), "ms", under=1000
    )
    intake = percentile(record["intake_seconds"], 99)
    yield Figure(f"{at}: intake, p99", 1000 * intake, "ms", under=250)


def behind_a_backlog(bench: Bench) -> Iterator[Figure]:
    # At full size the number has Meta's 1,000 a second.
    backlog = bench.scaled(BACKLOG, least=2000)
    if not bench.value("SELECT count(*) FROM whatsapp_number WHERE tenant_id IS NULL"):
        connect_stub(bench, None, throughput=backlog // 100)
    large, small = (open_company(bench, plan="shared") for _ in range(2))
    bench.stub("reset", statuses=False)
    with bench.paused("dispatch"), bench.timed("Accept on a shared number", backlog):
        traffic.send(bench, large, backlog)
    bench.wait_for("The backlog moves", lambda: bench.stub("counts")["sends"] > 0, True)
    replies = traffic.pace(bench, small, PROBES, per_second=5)
    bench.wait_for("The small tenant's messages", lambda: _accepted(bench, small), PROBES)
    # Sending the rest would take minutes, and leaving it would disturb whatever runs next.
    left = bench.database.execute(
        "DELETE FROM messaging_queueentry WHERE tenant_id = %s AND due_at IS NOT NULL", [large.id]
    )
    verify("Most of the backlog was still waiting", left.rowcount > backlog / 2, True)
    wait = max(traffic.waits(replies, bench.stub("record")["arrived_at"]))
    work = f"Longest wait behind another tenant's {backlog:,} on a shared number"
    yield Figure(work, 1000 * wait, "ms", under=1000)


class _Charges:
    """When each of a tenant's charges became visible, which is after its commit."""

    def __init__(self, bench: Bench, company: Company) -> None:
        self.seen_at: dict[UUID, float] = {}
        self._database, self._company, self._last_id = bench.database, company, UUID(int=0)

    def look(self) -> None:
        # Entries get their ids under the pool's lock, so they commit in that order.
        for id, message_id in self._database.execute(
            "SELECT id, message_id FROM ledger_entry WHERE tenant_id = %s AND id > %s ORDER BY id",
            [self._company.id, self._last_id],
        ):
            self._last_id, self.seen_at[message_id] = id, time.time()


def _accepted(bench: Bench, company: Company) -> int:
    query = "SELECT count(*) FROM messaging_message WHERE tenant_id = %s AND status = 'accepted'"
    return bench.value(query, company.id)
