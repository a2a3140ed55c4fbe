"""Sending through the product, waiting for it, and proving that it did the work."""

from collections.abc import Mapping, Sequence

import orjson

from benchmarks import load, payloads
from benchmarks.bench import Bench
from benchmarks.figures import WorkNotDone, verify
from benchmarks.tenants import FUNDS, Company, open_sender

# With two, both would often land on one web process.
BATCH_CONNECTIONS = 4


def post_batches(bench: Bench, requests: Sequence[bytes]) -> None:
    for reply in bench.flood(requests, connections=BATCH_CONNECTIONS):
        verify("Refusals in a batch", reply.body.count(b'{"error":'), 0)


def send(bench: Bench, company: Company, count: int) -> None:
    post_batches(bench, payloads.batch_requests(count, key=company.key))


def pace(
    bench: Bench, company: Company, count: int, *, per_second: float, priority: str = "normal"
) -> list[load.Reply]:
    bodies = ({**payloads.message(), "priority": priority} for _ in range(count))
    requests = [payloads.api_request("/messages", body, key=company.key) for body in bodies]
    replies = load.pace(bench.stack.port, requests, per_second=per_second)
    verify("Answers", {reply.status for reply in replies}, {202})
    return replies


def waits(replies: Sequence[load.Reply], arrived_at: Mapping[str, float]) -> list[float]:
    """From the start of each POST /messages until Meta had the message."""
    return [
        arrived_at[orjson.loads(reply.body)["to"].lstrip("+")] - reply.asked_at for reply in replies
    ]


def verify_audit(bench: Bench) -> None:
    audit = bench.stack.franker("audit_ledger")
    if audit.returncode:
        raise WorkNotDone(f"The audit found faults:\n{(audit.stdout + audit.stderr)[:2000]}")


def await_sent(bench: Bench, count: int) -> None:
    """Until the stub has had this many since its reset, and each answer is recorded."""
    bench.wait_for("Sends at Meta", lambda: bench.stub("counts")["sends"], count)
    bench.wait_for("Queued", lambda: bench.value("SELECT count(*) FROM messaging_queueentry"), 0)
    verify("People written to", bench.stub("counts")["recipients"], count)


def await_settled(bench: Bench) -> None:
    oldest = "SELECT (SELECT id FROM webhooks_notification WHERE pending ORDER BY id LIMIT 1)"
    bench.wait_for("The oldest pending webhook", lambda: bench.value(oldest), None)


def await_whole_life(bench: Bench, count: int) -> None:
    webhooks = count * len(payloads.STATUSES)
    bench.wait_for("Webhooks posted", lambda: bench.stub("counts")["webhooks"], webhooks)
    verify("Webhooks refused", bench.stub("counts")["refused"], 0)
    await_sent(bench, count)
    await_settled(bench)


def verify_status(bench: Bench, companies: Sequence[Company], status: str, count: int) -> None:
    found = bench.database.execute(
        "SELECT status, count(*) FROM messaging_message WHERE tenant_id = ANY(%s) GROUP BY status",
        [[company.id for company in companies]],
    )
    verify("Messages by status", dict(found.fetchall()), {status: count})


def verify_charged(bench: Bench, company: Company, count: int) -> None:
    """One charge each in the journal, a pool that is lighter by their sum, and nothing held."""
    charges, messages, total = bench.database.execute(
        """
        SELECT count(*), count(DISTINCT message_id), sum(amount) FROM ledger_entry
        WHERE tenant_id = %s AND kind = 'charge'
        """,
        [company.id],
    ).fetchone()
    verify("Charges, and messages charged", (charges, messages), (count, count))
    pool = bench.api("GET", "/balance", key=company.key)
    verify("Balance and held", (pool["balance"], pool["held"]), (str(FUNDS - total), "0.000000"))


def warm_up(bench: Bench) -> None:
    """Have every process load its code and open its connections."""
    company, count = open_sender(bench), 400
    for name in ("web", "events", "slow"):
        bench.await_idle(name)
    bench.stub("reset", statuses=True)
    bench.flood(payloads.single_requests(count, key=company.key))
    await_whole_life(bench, count)
    verify_charged(bench, company, count)
