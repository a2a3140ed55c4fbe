"""Two dispatch workers that share only PostgreSQL and Redis, judged by what Meta receives."""

import sys
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import psutil

from apps.local.processes import Child
from apps.local.programs import PROJECT_ROOT, product_commands
from benchmarks import payloads, traffic
from benchmarks.bench import Bench, say
from benchmarks.figures import Figure, verify
from benchmarks.payloads import Sent
from benchmarks.sampling import sampling
from benchmarks.tenants import Company, connect_stub, open_company, open_sender

BACKLOG = 30_000
# Each limited sender has these many messages, and its number's pace spreads them over 20 seconds.
# Both workers are therefore at work when a limit is reached.
LIMITED = 2000
PER_SECOND = 100
QUOTA = 1500
PORTFOLIO_LIMIT = 3000

_SECOND = "second dispatch"
_UNDECIDED = """
SELECT count(*) FROM messaging_queueentry JOIN messaging_message USING (id)
WHERE status <> 'throttled'
"""


class Arrival(NamedTuple):
    at: float
    worker: str


def measure(bench: Bench) -> Iterator[Figure]:
    traffic.warm_up(bench)
    with _second_host(bench):
        yield from _share_a_backlog(bench)
        yield from _keep_the_limits(bench)
    traffic.verify_audit(bench)


@contextmanager
def _second_host(bench: Bench) -> Iterator[None]:
    """It is given the addresses and the keys, and a data folder of its own."""
    stack, home = bench.stack, bench.stack.directory / "second-host"
    keys = dict(line.split("=", 1) for line in stack.folder.secrets.read_text().splitlines())
    environment = {**stack.env, **stack.settings, **keys, "FRANKER_DATA_DIR": str(home)}
    command = [*product_commands(port=0)["dispatch"], "--hostname=dispatch@second-host"]
    worker = Child("dispatch", home)
    try:
        worker.spawn([sys.executable, "-m", *command], cwd=PROJECT_ROOT, env=environment)
        bench.helpers[_SECOND] = pid = int((home / "dispatch.pid").read_text().split()[0])
        worker.await_ready(lambda: bool(psutil.Process(pid).net_connections()))
        bench.await_idle(_SECOND)
        yield
    finally:
        bench.helpers.pop(_SECOND, None)
        worker.stop()


def _share_a_backlog(bench: Bench) -> Iterator[Figure]:
    company, count = open_sender(bench), bench.scaled(BACKLOG)
    by_number, seconds = _dispatch(bench, {company: count}, leaving=count)
    [arrivals] = by_number.values()
    traffic.verify_status(bench, [company], "accepted", count)
    yield Figure("Dispatch by two workers, one number", count / seconds, "/s")
    yield _lesser_share("a backlog", arrivals)


def _keep_the_limits(bench: Bench) -> Iterator[Figure]:
    each, quota, limit = (bench.scaled(n) for n in (LIMITED, QUOTA, PORTFOLIO_LIMIT))
    per_second = bench.scaled(PER_SECOND, least=10)
    companies = [open_company(bench, quota=quota), *(open_company(bench) for _ in range(3))]
    for company in companies:
        connect_stub(bench, company, throughput=per_second)
    rationed, paced, *partners = companies
    _share_portfolio(bench, partners, limit=limit)

    by_number, _ = _dispatch(bench, dict.fromkeys(companies, each), leaving=each + quota + limit)

    def arrivals_of(*owners: Company) -> list[Arrival]:
        query = "SELECT meta_id FROM whatsapp_number WHERE tenant_id = %s"
        return [one for owner in owners for one in by_number[bench.value(query, owner.id)]]

    busiest = max(_busiest_second(arrivals) for arrivals in by_number.values())
    work = "Most messages of one number in any second"
    yield Figure(work, busiest, "", ("its throughput", per_second), at_most=1)
    yield _lesser_share("a number's throughput", arrivals_of(paced))
    for name, owners, allowed in (
        ("a tenant's quota", [rationed], quota),
        ("a portfolio's limit", partners, limit),
    ):
        arrivals = arrivals_of(*owners)
        verify(f"Messages under {name}", len(arrivals), allowed)
        work = f"Messages sent of {each * len(owners):,}, under {name}"
        yield Figure(work, len(arrivals), "", ("allowed", allowed), at_least=1, at_most=1)
        yield _lesser_share(name, arrivals)


def _share_portfolio(bench: Bench, partners: Sequence[Company], *, limit: int) -> None:
    bench.database.execute(
        """
        WITH shared AS (
            UPDATE whatsapp_portfolio SET messaging_limit = %s
            WHERE id = (SELECT portfolio_id FROM whatsapp_waba WHERE tenant_id = %s) RETURNING id)
        UPDATE whatsapp_waba SET portfolio_id = (TABLE shared) WHERE tenant_id = ANY(%s)
        """,
        [limit, partners[0].id, [each.id for each in partners]],
    )


def _dispatch(
    bench: Bench, counts: Mapping[Company, int], *, leaving: int
) -> tuple[dict[str, list[Arrival]], float]:
    """Queue the messages, and let both workers go. Returns what came by number, and the seconds."""
    processes, worker_at = bench.processes(), {}
    workers = {name: processes[name][0] for name in ("dispatch", _SECOND)}

    def note_ports() -> None:
        for name, worker in workers.items():
            for child in worker.children():
                worker_at.update({each.laddr.port: name for each in child.net_connections()})

    bench.stub("reset", statuses=False)
    with bench.paused("dispatch"), bench.paused(_SECOND):
        for company, count in counts.items():
            traffic.post_batches(bench, payloads.batch_requests(count, key=company.key))
    # The connections to Meta are kept alive for longer than this.
    with sampling(note_ports, every=2), bench.timed("Dispatch", leaving) as timing:
        bench.wait_for(
            "Sends at Meta", lambda: min(bench.stub("counts")["sends"], leaving), leaving
        )
        bench.wait_for("Messages neither sent nor throttled", lambda: bench.value(_UNDECIDED), 0)

    record, by_number = bench.stub("record"), defaultdict(list)
    verify("People written to", len(record["arrived_at"]), len(record["sends"]))
    for sent in map(Sent._make, record["sends"]):
        worker = worker_at[record["from_port"][sent.to]]
        by_number[sent.number_id].append(Arrival(record["arrived_at"][sent.to], worker))
    return by_number, timing.seconds


def _busiest_second(arrivals: Sequence[Arrival]) -> int:
    times = sorted(arrival.at for arrival in arrivals)
    return max(bisect_left(times, at + 1) - position for position, at in enumerate(times))


def _lesser_share(what: str, arrivals: Sequence[Arrival]) -> Figure:
    """A limit that only one worker ever met would prove nothing."""
    shares = Counter(arrival.worker for arrival in arrivals)
    say(f"  Sends under {what}: {dict(shares)}")
    verify(f"Workers that sent under {what}", len(shares), 2)
    work = f"The less busy worker's share of {what}"
    return Figure(work, 100 * min(shares.values()) / len(arrivals), "%")
