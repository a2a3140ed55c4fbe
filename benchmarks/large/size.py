"""The same work on a small and on a ten times larger history, of which one tenant owns half."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import median

from django.utils import timezone

from apps.core.redis import use_redis
from apps.messaging.limits.in_redis import invalidate
from apps.pools.cycles import close_due_cycles
from apps.reports.auditing import find_faults
from benchmarks import traffic
from benchmarks.bench import Bench, Timing, say
from benchmarks.figures import Figure, verify
from benchmarks.large.history import add_history
from benchmarks.large.pages import Times, Visitor
from benchmarks.large.specimens import make_specimens
from benchmarks.large.sweeps import time_sweeps
from benchmarks.rows import run_rows
from benchmarks.sampling import MEMORY_CEILING_MB, peak_memory
from benchmarks.tenants import Company, open_sender, open_senders

TENANTS = 10_000
SIZES = (200_000, 2_000_000)
# A tenth of them are inbound, and so not in the export.
EXPORTED_MESSAGES = 11_200
# With these, the largest tenant has sent a million.
FILLING_THE_EXPORT = 112_000
ROWS = ("dispatch", "tenants", "intake", "pool", "accept", "batch", "life")
ROW_SCALE = 0.5
SENDS = 40
SLOWDOWN = 1.5
PAGE_CEILING_MS = 300


def measure(bench: Bench) -> Iterator[Figure]:
    traffic.warm_up(bench)
    alone = _without_traffic(bench)
    giant, exporter, *others = open_senders(bench, bench.scaled(TENANTS, least=3))
    specimens = make_specimens(bench, giant)
    visitor = Visitor(bench, specimens, giant, exporter)
    small, large = (bench.scaled(size) for size in SIZES)

    def grow_by(count: int, *, exported: int = 0) -> None:
        counts = dict.fromkeys((each.id for each in others), count // 2 // len(others))
        counts |= {giant.id: count // 2} | ({exporter.id: exported} if exported else {})
        with bench.timed("Loading messages", count):
            add_history(bench, specimens, counts)
        # Redis knows nothing of the people whom the copies reached.
        with use_redis() as client:
            invalidate(client)

    def survey() -> Iterator[Figure]:
        yield Figure("`GET /balance`, p95", visitor.balance_p95(), "ms", under=50)
        yield Figure("`POST /messages` by the largest tenant", _send(bench, giant), "ms")
        yield _short_export(bench, exporter)
        yield from run_rows(replace(bench, scale=bench.scale * ROW_SCALE), ROWS)

    grow_by(small, exported=bench.scaled(EXPORTED_MESSAGES))
    yield _audit(bench)
    pages, figures, memory = visitor.visit_all(), list(survey()), _long_export(bench, giant)
    grow_by(large - small)
    label = f"at {small:,}"
    yield from _compare_pages(pages, visitor.visit_all(), label)
    for earlier, figure in zip(figures, survey(), strict=True):
        targets = {"at_least": 1 / SLOWDOWN} if figure.unit == "/s" else {"at_most": SLOWDOWN}
        yield replace(figure, baseline=(label, earlier.value), **targets)
    add_history(bench, specimens, {giant.id: bench.scaled(FILLING_THE_EXPORT)})
    yield replace(_long_export(bench, giant), baseline=(label, memory.value), at_most=SLOWDOWN)
    for work, taken in _without_traffic(bench).items():
        among, baseline = f"among {len(others) + 2:,} idle tenants", ("without them", alone[work])
        yield Figure(f"{work}, {among}", taken, "ms", baseline, at_most=SLOWDOWN)
    yield _reset_cycles(bench)


def _audit(bench: Bench) -> Figure:
    """It proves the history sound. After the row `pool`, which has no messages, it could not."""
    count = bench.value("SELECT count(*) FROM messaging_message")
    with bench.timed("Audit", count) as timing:
        verify("Faults in the books", find_faults()[:5], [])
    return Figure(f"Audit of {count:,} messages", timing.seconds, "s")


def _compare_pages(before: Times, after: Times, label: str) -> Iterator[Figure]:
    """Of each group, the slowest page, the one that slowed most, and all that miss a target.

    A ratio is of the fastest visits: noise only adds time, and size adds it to every visit.
    """
    for group, times in after.items():
        usual = {path: median(visits) for path, visits in times.items()}
        ratios = {path: min(visits) / min(before[group][path]) for path, visits in times.items()}
        say(group)
        for path in times:
            say(f"  {usual[path]:5.0f} ms  {ratios[path]:.2f}×  {path}")
        for path in _worst(usual, allowed=PAGE_CEILING_MS):
            work = f"{group}, slowest of {len(times)}: `{path}`"
            yield Figure(work, usual[path], "ms", under=PAGE_CEILING_MS)
        for path in _worst(ratios, allowed=SLOWDOWN):
            work, baseline = f"{group}, slowed most: `{path}`", (label, min(before[group][path]))
            yield Figure(work, min(times[path]), "ms", baseline, at_most=SLOWDOWN)


def _worst(values: Mapping[str, float], *, allowed: float) -> list[str]:
    worst, *others = sorted(values, key=values.__getitem__, reverse=True)
    return [worst, *(path for path in others if values[path] > allowed)]


def _without_traffic(bench: Bench) -> dict[str, float]:
    """Both sizes have all the tenants, and so would hide a cost that grows with their number."""
    return {
        "One run of each frequent sweep": time_sweeps(bench),
        "`POST /messages` by a new tenant": _send(bench, open_sender(bench)),
    }


def _send(bench: Bench, company: Company) -> float:
    """The median in milliseconds, with the dispatcher and settlement at work."""
    bench.stub("reset", statuses=True)
    replies = traffic.pace(bench, company, SENDS, per_second=10)
    traffic.await_whole_life(bench, SENDS)
    return 1000 * median(reply.seconds for reply in replies)


def _short_export(bench: Bench, company: Company) -> Figure:
    timings = [_export(bench, company) for _ in range(5)]
    seconds = median(timing.seconds for timing in timings)
    return Figure(f"Export of {timings[0].count:,} rows", seconds, "s", under=1)


def _long_export(bench: Bench, company: Company) -> Figure:
    with peak_memory(bench) as memory:
        rows = _export(bench, company).count
    work = f"Peak memory of the web process exporting {rows:,} rows"
    return Figure(work, memory["web"], "MB", under=MEMORY_CEILING_MB)


def _export(bench: Bench, company: Company) -> Timing:
    outbound = "SELECT count(*) FROM messaging_message WHERE tenant_id = %s AND direction = %s"
    with bench.timed("Export", bench.value(outbound, company.id, "outbound")) as timing:
        response = bench.stack.api("GET", "/reports/usage.csv", key=company.key, stream=True)
        lines = sum(chunk.count(b"\n") for chunk in response.iter_content(2**16))
    verify("Lines exported", lines, timing.count + 1)
    return timing


def _reset_cycles(bench: Bench) -> Figure:
    """The sweep runs here, because the paused worker would otherwise take a share of it."""
    with bench.paused("slow"):
        due = bench.database.execute(
            """
            UPDATE pools_pool
            SET monthly_allowance = 10, cycle_ends_on = current_date, cycle_ends_at = current_date
            """
        ).rowcount
        with bench.timed("Cycle reset", due) as timing:
            close_due_cycles(now=timezone.now())
    verify("Pools reset", bench.value("SELECT count(*) FROM pools_pool WHERE allowance = 10"), due)
    return Figure(f"Cycle reset for {due:,} tenants", timing.seconds, "s", under=60)
