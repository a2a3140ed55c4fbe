"""Watching something from a thread while the work goes on."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil

from benchmarks.bench import Bench

MEMORY_CEILING_MB = 300
PROGRAMS = ("web", "dispatch", "settle", "events", "slow", "beat")


@contextmanager
def sampling(sample: Callable[[], None], *, every: float) -> Iterator[None]:
    """Samples at the start and at the end too."""
    over = threading.Event()

    def keep_sampling() -> None:
        sample()
        while not over.wait(every):
            sample()
        sample()

    with ThreadPoolExecutor(1) as thread:
        sampler = thread.submit(keep_sampling)
        try:
            yield
        finally:
            over.set()
        sampler.result()


@contextmanager
def peak_memory(bench: Bench) -> Iterator[dict[str, float]]:
    """The most that any one process of each program had resident, in MB."""
    processes, peaks = bench.processes(), dict.fromkeys(PROGRAMS, 0.0)

    def sample() -> None:
        for name in PROGRAMS:
            for process in processes[name]:
                with suppress(psutil.NoSuchProcess):
                    peaks[name] = max(peaks[name], process.memory_info().rss / 1e6)

    with sampling(sample, every=0.1):
        yield peaks
