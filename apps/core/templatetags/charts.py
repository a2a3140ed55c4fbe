"""Server-rendered charts. Each takes (label, value) pairs, and includes a text equivalent."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django import template
from django.utils.safestring import SafeString

from apps.core.templatetags import formats
from apps.core.templatetags.components import render

register = template.Library()

_FORMATS: dict[str, Any] = {"number": formats.number, "money": formats.money}
_WIDEST_BAR = 6  # percent of the chart


@register.simple_tag
def bar_chart(points: Iterable[tuple[Any, Any]], label: str, unit: str = "number") -> SafeString:
    points, show = list(points), _FORMATS[unit]
    top = _round_up(max((Decimal(value) for _, value in points), default=Decimal(0)))
    slot = 100 / max(len(points), 1)
    width = min(slot * 0.7, _WIDEST_BAR)
    bars = []
    for position, (name, value) in enumerate(points):
        height = max(100 * Decimal(value) / top, Decimal("0.7")) if value > 0 else 0
        shape = {
            "slot_x": position * slot,
            "slot_width": slot,
            "x": position * slot + (slot - width) / 2,
            "y": 100 - height,
            "width": width,
            "height": height,
        }
        percents = {key: f"{share:.2f}%" for key, share in shape.items()}
        bars.append({"name": name, "value": show(value), **percents})
    marks = (top, top / 2, 0)
    scale = [show(mark if unit == "money" else int(mark)) for mark in marks]
    return render("bar_chart", bars=bars, label=label, scale=scale)


@register.simple_tag
def share_bars(
    parts: Iterable[tuple[Any, Any]], unit: str = "number", total: Any = 0
) -> SafeString:
    """Each part's share of the total, which by default is their sum."""
    parts = list(parts)
    rows = [(name, value, _FORMATS[unit](value)) for name, value in parts]
    return render("share_bars", rows=rows, total=total or sum(value for _, value in parts))


def _round_up(value: Decimal) -> Decimal:
    """The top of the scale: a round number whose half is round too."""
    if value <= 0:
        return Decimal(2)
    unit = Decimal(10) ** value.adjusted()
    return next(unit * factor for factor in (2, 4, 6, 8, 10) if unit * factor >= value)
