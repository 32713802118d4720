"""This module describes charts as plain data, which serves figures and HTML pages alike, and draws them as figures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

from .canvas import BLUE, add_caption, label_of, new_figure, positions, show_dates

_FEW_POINTS = 12


class Bars(NamedTuple):
    """A chart with one horizontal bar for each label."""

    title: str
    labels: Sequence[str]
    values: Sequence[float]
    axis: str = ""  # what the values measure, if the title does not say it
    things: str = ""  # what the labels name
    decimals: int | None = None  # to which the values are rounded beside their bars, if not as `format_number` does

    def value_texts(self) -> list[str]:
        if self.decimals is None:
            return list(map(format_number, self.values))
        return [f"{round(value, self.decimals):,}" for value in self.values]


class Histogram(NamedTuple):
    """A chart of counts in bins. It has one more edge than it has counts."""

    title: str
    edges: Sequence[float]
    counts: Sequence[int]
    axis: str  # what the edges measure
    things: str  # what is counted


class Curve(NamedTuple):
    """A chart of a value over time, within a band from `low` to `high`."""

    title: str
    times: Sequence[Any]  # formatted as in the log
    middle: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]
    axis: str  # what the values measure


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


def draw_charts(charts: Sequence[Chart | LineChart], caption: Sequence[str] = (), zone: tzinfo = UTC) -> Any:
    """Return a figure with the charts side by side, above the lines of `caption`. Dates are shown in `zone`."""
    with new_figure(4.6 * len(charts), 4.5) as figure:
        add_caption(figure, caption)
        for axes, chart in zip(figure.subplots(1, len(charts), squeeze=False)[0], charts, strict=True):
            axes.set_title(chart.title, fontsize=11)
            if isinstance(chart, Bars):
                _draw_bars(axes, chart)
            elif isinstance(chart, Histogram):
                axes.stairs(chart.counts, chart.edges, fill=True, color=BLUE)
                axes.set(xlabel=chart.axis, ylabel=chart.things)
            elif isinstance(chart, LineChart):
                axes.set(xlabel=chart.axis, ylabel=chart.title.lower())
                _draw_line(axes, positions(list(chart.along)), chart.values, zone)
            else:
                times = positions(list(chart.times))
                axes.fill_between(times, chart.low, chart.high, color=BLUE, alpha=0.2, linewidth=0)
                axes.set(xlabel="time", ylabel=chart.axis)
                _draw_line(axes, times, chart.middle, zone)
    return figure


def _draw_bars(axes: Any, chart: Bars) -> None:
    bars = axes.barh(range(len(chart.values)), chart.values, color=BLUE)
    axes.set_yticks(range(len(chart.values)), list(map(label_of, chart.labels)))
    axes.bar_label(bars, chart.value_texts(), padding=3)
    axes.set(xlabel=chart.axis or chart.title, ylabel=chart.things)
    axes.margins(x=0.2)
    axes.invert_yaxis()


def _draw_line(axes: Any, along: list[Any], values: Sequence[float], zone: tzinfo) -> None:
    axes.plot(along, values, color=BLUE, marker="o" if len(along) < _FEW_POINTS else None)
    axes.set_ylim(bottom=0)
    if isinstance(along[0], datetime):
        show_dates(axes, zone)
    else:
        axes.locator_params(axis="x", nbins=5)
