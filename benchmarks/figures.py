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
    """With a baseline, the target is for the ratio to it; without one, for the value."""

    work: str
    value: float
    unit: str
    baseline: tuple[str, float] | None = None
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> list[str]:
        judged, unit, baseline, ratio = self.value, self.unit, "", ""
        if self.baseline:
            name, value = self.baseline
            judged, unit = self.value / value, "×"
            baseline, ratio = f"{_amount(value, self.unit)}, {name}", f"{judged:.2f}×"
        target = verdict = ""
        if self.at_least is not None:
            target = f"≥ {_amount(self.at_least, unit)}"
            verdict = "met" if judged >= self.at_least else "MISSED"
        if self.at_most is not None:
            target = f"≤ {_amount(self.at_most, unit)}"
            verdict = "met" if judged <= self.at_most else "MISSED"
        return [self.work, _amount(self.value, self.unit), baseline, ratio, target, verdict]


def table(figures: Sequence[Figure]) -> str:
    """Markdown that also lines up in a terminal."""
    lines = [["Work", "Measured", "Baseline", "Ratio", "Target", "Result"]]
    lines += [figure.cells() for figure in figures]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _amount(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{number}{unit}" if unit in ("×", "/s") else f"{number} {unit}".rstrip()
