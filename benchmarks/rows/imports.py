"""Importing a file, from its upload to `done`, and quoting a campaign to all of it."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from statistics import median
from typing import NamedTuple

import phonenumbers

from benchmarks.audience import Audience, import_audience, make_audience, quote_campaign
from benchmarks.bench import Bench
from benchmarks.figures import Figure, verify
from benchmarks.sampling import MEMORY_CEILING_MB, peak_memory
from benchmarks.tenants import open_sender

SIZES = (10_000, 100_000)
# Ten times the rows may take this many times as long, and still count as about linear.
LINEAR = 13


class _Run(NamedTuple):
    rows: int
    parsing: float
    importing: float
    quoting: float
    memory: dict[str, float]


def import_and_quote(bench: Bench) -> Iterator[Figure]:
    _run(bench, 100)  # so that neither size pays for loading code and numbering plans
    few, many = (bench.scaled(rows, least=rows // 100) for rows in SIZES)
    small, large = _typical([_run(bench, few) for _ in range(3)]), _run(bench, many)
    for run in (small, large):
        parsing = ("`csv` and `phonenumbers`", run.parsing)
        yield Figure(f"Import of {run.rows:,} rows", run.importing, "s", parsing, at_most=3)
    for work, step in (("Import", "importing"), ("Quotation", "quoting")):
        smaller = (f"{small.rows:,} rows", getattr(small, step))
        seconds = getattr(large, step)
        yield Figure(
            f"{work}, growth to {large.rows:,} rows", seconds, "s", smaller, at_most=LINEAR
        )
    for work, program in (("the importing worker", "slow"), ("the quoting web process", "web")):
        smaller = (f"{small.rows:,} rows", small.memory[program])
        peak = large.memory[program]
        yield Figure(f"Peak memory of {work}", peak, "MB", smaller, under=MEMORY_CEILING_MB)


def _run(bench: Bench, rows: int) -> _Run:
    company, audience = open_sender(bench), make_audience(rows)
    # It may still be vacuuming after an earlier row.
    bench.await_idle("postgres")
    with bench.timed("Bare parsing", rows) as parsing:
        phones = _parse(audience)
    verify("Numbers parsed", len(phones), len(audience.countries))
    with peak_memory(bench) as memory:
        with bench.timed("Import", rows) as importing:
            import_audience(bench, company, audience)
        with bench.timed("Quotation", rows) as quoting:
            quote_campaign(bench, company, audience)
    # It goes on to draw the quotation's PDF.
    bench.await_idle("slow")
    return _Run(rows, parsing.seconds, importing.seconds, quoting.seconds, memory)


def _typical(runs: list[_Run]) -> _Run:
    """Steps of under a second vary too much to be timed once."""
    steps = ("parsing", "importing", "quoting")
    return runs[0]._replace(**{step: median(getattr(e, step) for e in runs) for step in steps})


def _parse(audience: Audience) -> list[str]:
    phones = []
    for _, text, _ in csv.reader(io.StringIO(audience.file.decode())):
        with suppress(phonenumbers.NumberParseException):
            number = phonenumbers.parse(text, "IN")
            if phonenumbers.is_possible_number(number):
                phones.append(
                    phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
                )
    return phones
