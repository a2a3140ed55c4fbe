"""Ten minutes of traffic in rounds, comparing the last third of them with the first."""

import time
from collections.abc import Iterator
from statistics import median

from benchmarks import traffic
from benchmarks.bench import Bench, say
from benchmarks.figures import Figure
from benchmarks.rows.accept import accept_singly
from benchmarks.rows.dispatch import drain
from benchmarks.rows.life import live
from benchmarks.sampling import MEMORY_CEILING_MB, PROGRAMS, peak_memory
from benchmarks.tenants import open_sender

SECONDS = 600
# The most that may be lost in speed, or gained in memory, and still count as flat.
DRIFT = 1.2


def measure(bench: Bench) -> Iterator[Figure]:
    traffic.warm_up(bench)
    started, rates, peaks = time.monotonic(), [], []
    while len(rates) < 3 or time.monotonic() - started < bench.scaled(SECONDS):
        with peak_memory(bench) as memory:
            rates.append(drain(bench, "Dispatch", [open_sender(bench)], each=bench.scaled(8000)))
            live(bench, bench.scaled(2000))
            accept_singly(bench, bench.scaled(300))
        peaks.append(memory)
        megabytes = ", ".join(f"{name} {size:.0f}" for name, size in memory.items())
        say(f"At {time.monotonic() - started:.0f} s: dispatch {rates[-1]:,.0f}/s; MB: {megabytes}")
    traffic.verify_audit(bench)

    third = len(rates) // 3
    first = ("first third", median(rates[:third]))
    yield Figure("Dispatch, last third", median(rates[-third:]), "/s", first, at_least=1 / DRIFT)
    for name in PROGRAMS:
        early, late = (max(each[name] for each in part) for part in (peaks[:third], peaks[-third:]))
        work, first = f"Peak memory of {name}, last third", ("first third", early)
        yield Figure(work, late, "MB", first, at_most=DRIFT, under=MEMORY_CEILING_MB)
