"""This module describes charts as plain data, which serves figures and HTML pages alike, and draws them as figures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from .canvas import BLUE, label_of, new_figure, positions, show_dates

_FEW_POINTS = 12


class Bars(NamedTuple):
    """A chart with one horizontal bar for each label."""

    title: str
    labels: Sequence[str]
    values: Sequence[float]


class Histogram(NamedTuple):
    """A chart of counts in bins. It has one more edge than it has counts."""

    title: str
    edges: Sequence[float]
    counts: Sequence[int]


class Curve(NamedTuple):
    """A chart of a value over time, within a band from `low` to `high`."""

    title: str
    times: Sequence[Any]  # formatted as in the log
    middle: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]


class LineChart(NamedTuple):
    """A chart of values along an x axis."""

    title: str
    axis: str  # the label of the x axis
    along: Sequence[Any]  # the x values: numbers, or times formatted as in the log
    values: Sequence[float]


Chart = Bars | Histogram | Curve


def format_number(value: float) -> str:
    """Format a number for a label: whole from 1,000 on, with three significant digits below, and empty for NaN."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def draw_charts(charts: Sequence[Chart | LineChart]) -> Any:
    """Return a figure with the charts side by side."""
    with new_figure(4.6 * len(charts), 4.5) as figure:
        for axes, chart in zip(figure.subplots(1, len(charts), squeeze=False)[0], charts, strict=True):
            axes.set_title(chart.title, fontsize=11)
            if isinstance(chart, Bars):
                _draw_bars(axes, chart)
            elif isinstance(chart, Histogram):
                axes.stairs(chart.counts, chart.edges, fill=True, color=BLUE)
            elif isinstance(chart, LineChart):
                _draw_line(axes, positions(list(chart.along)), chart.values)
                axes.set_xlabel(chart.axis)
            else:
                times = positions(list(chart.times))
                axes.fill_between(times, chart.low, chart.high, color=BLUE, alpha=0.2, linewidth=0)
                _draw_line(axes, times, chart.middle)
    return figure


def _draw_bars(axes: Any, chart: Bars) -> None:
    bars = axes.barh(range(len(chart.values)), chart.values, color=BLUE)
    axes.set_yticks(range(len(chart.values)), list(map(label_of, chart.labels)))
    axes.bar_label(bars, list(map(format_number, chart.values)), padding=3)
    axes.margins(x=0.15)
    axes.invert_yaxis()


def _draw_line(axes: Any, along: list[Any], values: Sequence[float]) -> None:
    axes.plot(along, values, color=BLUE, marker="o" if len(along) < _FEW_POINTS else None)
    axes.set_ylim(bottom=0)
    if isinstance(along[0], datetime):
        show_dates(axes)
    else:
        axes.locator_params(axis="x", nbins=5)
