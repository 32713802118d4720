"""This module draws charts of plain numbers as SVG, with labelled axes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from html import escape

from ...operators._figures import Bars, Chart, Curve, Histogram, label_of, positions

_WIDTH, _HEIGHT = 380, 250  # of a chart
_LEFT, _TOP, _BOTTOM = 62, 8, 208  # the edges of the area within its axes
_BAR_ROW_HEIGHT = 22
_LETTER_WIDTH = 7
_MOST_TICKS = 5


def svg_of(chart: Chart, zone: tzinfo) -> str:
    """Return a chart as an `<svg>` element. Dates are shown in `zone`."""
    height = _BAR_ROW_HEIGHT * (len(chart.values) + 1) if isinstance(chart, Bars) else _HEIGHT
    if isinstance(chart, Bars):
        shapes = _bars(chart)
    elif isinstance(chart, Histogram):
        shapes = _histogram(chart)
    else:
        shapes = _curve(chart, zone)
    return f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(chart.title)}">{"".join(shapes)}</svg>'


def _bars(chart: Bars) -> Iterator[str]:
    values = chart.value_texts()
    left = min(16 + _LETTER_WIDTH * max(len(label_of(label)) for label in [chart.things, *chart.labels]), _WIDTH // 2)
    room = _WIDTH - left - 12 - _LETTER_WIDTH * max(map(len, values), default=0)
    for row, (label, value) in enumerate(zip(chart.labels, chart.values, strict=True)):
        length = room * value / (max(chart.values) or 1)
        yield _text(left - 6, _BAR_ROW_HEIGHT * row + 14, label_of(label), "end")
        yield _rectangle(left, _BAR_ROW_HEIGHT * row + 2, length, _BAR_ROW_HEIGHT - 6)
        yield _text(left + length + 5, _BAR_ROW_HEIGHT * row + 14, values[row])
    foot = _BAR_ROW_HEIGHT * len(values) + 17
    yield f'<g class="axis">{_text(left - 6, foot, chart.things, "end")}{_text(_WIDTH, foot, chart.axis, "end")}</g>'


def _histogram(chart: Histogram) -> Iterator[str]:
    highest = max(chart.counts)
    yield from _axes(chart.axis, chart.things, highest)
    width = (_WIDTH - _LEFT) / len(chart.counts)
    for at, count in enumerate(chart.counts):
        top = _y(count, highest)
        yield _rectangle(_LEFT + at * width, top, 0.9 * width, _BOTTOM - top)
    first, last = chart.edges[0], chart.edges[-1]
    for tick in _ticks(last):
        if tick >= first:
            yield _text(_x((tick - first) / (last - first)), _BOTTOM + 16, f"{tick:,}", "middle")


def _curve(chart: Curve, zone: tzinfo) -> Iterator[str]:
    """Yield the shapes of a line over time, with a band between its low and high values."""
    highest = max(*chart.high, *chart.middle)

    def points(values: Sequence[float]) -> list[str]:
        return [f"{_x(at / max(len(values) - 1, 1)):.1f},{_y(value, highest):.1f}" for at, value in enumerate(values)]

    first, last = positions([chart.times[0], chart.times[-1]])
    yield from _axes(f"time ({zone})" if isinstance(first, datetime) else "time", chart.axis, highest)
    yield f'<polygon points="{" ".join([*points(chart.low), *points(chart.high)[::-1]])}"/>'
    yield f'<polyline points="{" ".join(points(chart.middle))}"/>'
    yield _text(_LEFT, _BOTTOM + 16, _time_text(first, zone))
    yield _text(_WIDTH, _BOTTOM + 16, _time_text(last, zone), "end")


def _time_text(time: datetime | float, zone: tzinfo) -> str:
    if not isinstance(time, datetime):
        return f"{time:,.12g}"
    return f"{time.replace(tzinfo=time.tzinfo or UTC).astimezone(zone):%Y-%m-%d %H:%M}"


def _axes(across: str, up: str, highest: float) -> Iterator[str]:
    """Yield the labels of both axes, and a numbered line at each round value up to `highest`."""
    for tick in _ticks(highest):
        y = _y(tick, highest)
        yield f'<line x1="{_LEFT}" x2="{_WIDTH}" y1="{y:.1f}" y2="{y:.1f}"/>'
        yield _text(_LEFT - 6, y + 4, f"{tick:,}", "end")
    yield f'<g class="axis">{_text(_x(0.5), _HEIGHT - 6, across, "middle")}</g>'
    yield f'<g class="axis" transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) / 2, 10, up, "middle")}</g>'


def _ticks(highest: float) -> range:
    """Return a few round whole numbers from 0 up to `highest`."""
    least = max(highest / _MOST_TICKS, 1)
    power = 10 ** math.floor(math.log10(least))
    return range(0, int(highest) + 1, next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least))


def _x(share: float) -> float:
    return _LEFT + share * (_WIDTH - _LEFT)


def _y(value: float, highest: float) -> float:
    """Return where a value is drawn, in a chart whose top stands for `highest`."""
    return _BOTTOM - (_BOTTOM - _TOP) * value / (highest or 1)


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _rectangle(x: float, y: float, width: float, height: float) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"/>'
