"""Charts of plain numbers, for a figure and for a page alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from .canvas import BLUE, drawing, label_of, positions, show_dates

_FEW_POINTS = 12


class Bars(NamedTuple):
    title: str
    labels: Sequence[str]
    values: Sequence[float]


class Histogram(NamedTuple):
    title: str
    edges: Sequence[float]
    counts: Sequence[int]


class Curve(NamedTuple):
    title: str
    times: Sequence[Any]  # as the log spells them
    middle: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]


class Line(NamedTuple):
    title: str
    axis: str
    along: Sequence[Any]  # numbers, or times as the log spells them
    values: Sequence[float]


Chart = Bars | Histogram | Curve


def spell(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def draw_charts(charts: Sequence[Chart | Line]) -> Any:
    """Side by side."""
    with drawing(4.6 * len(charts), 4.5) as figure:
        for axes, chart in zip(figure.subplots(1, len(charts), squeeze=False)[0], charts, strict=True):
            axes.set_title(chart.title, fontsize=11)
            if isinstance(chart, Bars):
                _bars(axes, chart)
            elif isinstance(chart, Histogram):
                axes.stairs(chart.counts, chart.edges, fill=True, color=BLUE)
            elif isinstance(chart, Line):
                _line(axes, positions(list(chart.along)), chart.values)
                axes.set_xlabel(chart.axis)
            else:
                times = positions(list(chart.times))
                axes.fill_between(times, chart.low, chart.high, color=BLUE, alpha=0.2, linewidth=0)
                _line(axes, times, chart.middle)
    return figure


def _bars(axes: Any, chart: Bars) -> None:
    bars = axes.barh(range(len(chart.values)), chart.values, color=BLUE)
    axes.set_yticks(range(len(chart.values)), list(map(label_of, chart.labels)))
    axes.bar_label(bars, list(map(spell, chart.values)), padding=3)
    axes.margins(x=0.15)
    axes.invert_yaxis()


def _line(axes: Any, along: list[Any], values: Sequence[float]) -> None:
    axes.plot(along, values, color=BLUE, marker="o" if len(along) < _FEW_POINTS else None)
    axes.set_ylim(bottom=0)
    if isinstance(along[0], datetime):
        show_dates(axes)
    else:
        axes.locator_params(axis="x", nbins=5)
