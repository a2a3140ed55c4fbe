"""Measure Franker, each figure beside its baseline. See docs/running/performance.md."""

import argparse
import os
import platform
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from django.utils.module_loading import import_string

from apps.local.errors import StartupError
from benchmarks import traffic
from benchmarks.bench import Bench, running, say
from benchmarks.figures import Figure, WorkNotDone, table
from benchmarks.rows import ROWS, run_rows

LARGE_RUNS = {
    "campaign": "a campaign to 100,000 contacts, with the workers killed midway",
    "size": "rows and pages with 200,000 and then 2,000,000 messages stored",
    "soak": "memory and dispatch over ten minutes of traffic",
    "workers": "a second host's dispatch worker sharing the load, within every limit",
}


def main() -> int:
    options = _parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    started, figures = time.monotonic(), []
    folder = nullcontext(options.keep) if options.keep else TemporaryDirectory(prefix="bench-")
    say("Starting Franker…")
    try:
        with (
            folder as directory,
            running(
                Path(directory).resolve(), scale=options.scale, sandbox=options.large == "campaign"
            ) as bench,
        ):
            print(_machine(bench), flush=True)
            for figure in _measure(bench, options):
                figures.append(figure)
    except (StartupError, WorkNotDone) as error:
        say(f"FAILED. {error}\nWith --keep DIR, the logs stay in DIR/data/processes.")
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        if figures:
            print(f"\n{table(figures)}\n\nThe run took {time.monotonic() - started:.0f} s.")
    return 0


def _measure(bench: Bench, options: argparse.Namespace) -> Iterator[Figure]:
    if options.large:
        return import_string(f"benchmarks.large.{options.large}.measure")(bench)
    traffic.warm_up(bench)
    return run_rows(bench, options.only or ROWS)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    runs = parser.add_mutually_exclusive_group()
    for name, about in LARGE_RUNS.items():
        runs.add_argument(f"--{name}", dest="large", action="store_const", const=name, help=about)
    runs.add_argument(
        "--only", nargs="+", choices=ROWS, metavar="NAME", help=f"some rows: {', '.join(ROWS)}"
    )
    parser.add_argument("--scale", type=_scale, default=1.0, help="multiplies every count")
    parser.add_argument("--keep", metavar="DIR", help="keep the data and logs in this folder")
    return parser


def _scale(text: str) -> float:
    if not 0 < (scale := float(text)) <= 10:
        raise argparse.ArgumentTypeError("must be above 0 and at most 10")
    return scale


def _machine(bench: Bench) -> str:
    return (
        f"{os.cpu_count()} cores ({platform.machine()}), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, Python {platform.python_version()}, "
        f"PostgreSQL {bench.value('SHOW server_version')} with fsync {bench.value('SHOW fsync')}, "
        f"scale {bench.scale:g}"
    )


if __name__ == "__main__":
    sys.exit(main())
