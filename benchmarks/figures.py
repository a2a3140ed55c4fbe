"""What a benchmark reports, and the table that shows it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


class WorkNotDone(Exception):
    """The product did not do what was being timed, so the time means nothing."""


def verify(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise WorkNotDone(f"{what}: expected {expected}, found {found}.")


def percentile(values: Iterable[float], rank: int) -> float:
    ordered = sorted(values)
    return ordered[math.ceil(len(ordered) * rank / 100) - 1]


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    unit: str
    baseline: tuple[str, float] | None = None
    # Targets for the ratio to the baseline.
    at_least: float | None = None
    at_most: float | None = None
    # A target for the value itself.
    under: float | None = None

    def cells(self) -> list[str]:
        baseline, ratio, targets = "", "", {}
        if self.baseline:
            name, value = self.baseline
            times = self.value / value
            baseline, ratio = f"{_amount(value, self.unit)}, {name}", f"{times:.2f}×"
            if self.at_least is not None:
                targets[f"≥ {self.at_least:.2g}×"] = times >= self.at_least
            if self.at_most is not None:
                targets[f"≤ {self.at_most:.2g}×"] = times <= self.at_most
        if self.under is not None:
            targets[f"< {_amount(self.under, self.unit)}"] = self.value < self.under
        result = ("met" if all(targets.values()) else "MISSED") if targets else ""
        measured = _amount(self.value, self.unit)
        return [self.work, measured, baseline, ratio, ", ".join(targets), result]


def table(figures: Sequence[Figure]) -> str:
    """Markdown that also lines up in a terminal."""
    lines = [["Work", "Measured", "Baseline", "Ratio", "Target", "Result"]]
    lines += [figure.cells() for figure in figures]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _amount(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{number}{unit}" if unit == "/s" else f"{number} {unit}".rstrip()
