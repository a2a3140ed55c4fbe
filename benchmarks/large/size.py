"""The same work on a small and on a ten times larger history, of which one tenant owns half."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from statistics import median

from django.utils import timezone

from apps.core.workers import SCHEDULE
from apps.pools.cycles import close_due_cycles
from apps.reports.usage.folding import recount_all
from benchmarks import traffic
from benchmarks.bench import Bench, Timing, say
from benchmarks.figures import Figure, verify
from benchmarks.large.history import add_history
from benchmarks.large.pages import Visitor
from benchmarks.rows import run_rows
from benchmarks.sampling import MEMORY_CEILING_MB, peak_memory
from benchmarks.tenants import Company, open_senders
from config.celery import app as celery

TENANTS = 10_000
SIZES = (200_000, 2_000_000)
EXPORT_ROWS = 10_000
ROWS = ("dispatch", "tenants", "intake", "pool", "accept", "batch", "life")
ROW_SCALE = 0.25
SLOWDOWN = 1.5


def measure(bench: Bench) -> Iterator[Figure]:
    traffic.warm_up(bench)
    no_tenants = ("one tenant", _sweeps(bench).value)
    giant, exporter, *others = open_senders(bench, bench.scaled(TENANTS, least=3))
    visitor = Visitor(bench, giant)
    small, large = (bench.scaled(size) for size in SIZES)

    def grow_by(count: int, *, export_rows: int = 0) -> None:
        counts = dict.fromkeys((each.id for each in others), count // 2 // len(others))
        counts |= {giant.id: count // 2} | ({exporter.id: export_rows} if export_rows else {})
        with bench.timed("Loading messages", count):
            add_history(bench, counts)
            recount_all()
            bench.database.execute("VACUUM ANALYZE")
            bench.database.execute("CHECKPOINT")

    def survey() -> Iterator[Figure]:
        yield _sweeps(bench)
        yield from visitor.visit_all()
        yield visitor.send()
        yield from _exports(bench, exporter, giant)
        yield from run_rows(replace(bench, scale=bench.scale * ROW_SCALE), ROWS)

    grow_by(small, export_rows=bench.scaled(EXPORT_ROWS))
    traffic.verify_audit(bench)
    before = list(survey())
    grow_by(large - small)
    for earlier, figure in zip(before, survey(), strict=True):
        rate = figure.unit == "/s"
        yield replace(
            figure,
            baseline=(f"at {small:,}", earlier.value),
            at_least=1 / SLOWDOWN if rate else None,
            at_most=None if rate else SLOWDOWN,
        )
    yield replace(_sweeps(bench), baseline=no_tenants, at_most=SLOWDOWN)
    yield _reset_cycles(bench)


def _sweeps(bench: Bench) -> Figure:
    """One run of each task that beat starts every minute or more often, with nothing to do."""
    celery.loader.import_default_modules()
    taken = {
        name: median(_milliseconds(celery.tasks[name]) for _ in range(7))
        for name, entry in SCHEDULE.items()
        if isinstance(every := entry["schedule"], timedelta) and every <= timedelta(minutes=1)
    }
    say("  Sweeps, ms: " + ", ".join(f"{k.rpartition('.')[2]} {v:.1f}" for k, v in taken.items()))
    return Figure(f"The {len(taken)} frequent sweeps, idle", sum(taken.values()), "ms")


def _milliseconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - started)


def _exports(bench: Bench, exporter: Company, giant: Company) -> Iterator[Figure]:
    timings = [_export(bench, exporter) for _ in range(3)]
    seconds = median(timing.seconds for timing in timings)
    yield Figure(f"Export of {timings[0].count:,} rows", seconds, "s", under=1)
    with peak_memory(bench) as memory:
        rows = _export(bench, giant).count
    work = f"Peak memory of the web process exporting {rows:,} rows"
    yield Figure(work, memory["web"], "MB", under=MEMORY_CEILING_MB)


def _export(bench: Bench, company: Company) -> Timing:
    rows = bench.value("SELECT count(*) FROM messaging_message WHERE tenant_id = %s", company.id)
    with bench.timed("Export", rows) as timing:
        response = bench.stack.api("GET", "/reports/usage.csv", key=company.key, stream=True)
        lines = sum(chunk.count(b"\n") for chunk in response.iter_content(2**16))
    verify("Lines exported", lines, rows + 1)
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
