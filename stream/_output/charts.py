"""The charts of an outbreak, for a figure and for a page alike."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ...operators._model import Table
from ...operators._outbreaks import Advice, Outcome, Protection
from .figures import BLUE, drawing, label_of, positions, show_dates

_TOP = 10
_BINS = 30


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


Chart = Bars | Histogram | Curve


def charts_of_outbreak(outcome: Outcome) -> list[Chart]:
    table = outcome.table()
    risk = outcome.columns["risk"].copy()
    risk[outcome.seeds] = -1
    exposed = np.argsort(-risk, kind="stable")[: min(_TOP, len(risk) - len(outcome.seeds))]
    at_risk = Bars(
        "Most at risk (share of runs)", outcome.setting.nodes.texts(exposed).tolist(), risk[exposed].tolist()
    )
    if (curve := outcome.curve) is None:
        largest = Bars("Seeds of the largest outbreaks (mean size)", table[:_TOP]["node"], table[:_TOP]["size"])
        return [_histogram("Nodes, by the mean size of their outbreaks", outcome.sizes), largest, at_risk]
    infected = Curve(
        "Infected so far: mean, and 90% of runs", *(curve[name] for name in ("time", "mean", "low", "high"))
    )
    return [infected, _histogram("Runs, by the size of the outbreak", outcome.sizes), at_risk]


def charts_of_advice(advice: Advice) -> list[Chart]:
    chosen: Table = advice.table()[: 3 * _TOP]
    compared = Protection(advice).compared()
    return [
        Bars("Mean size, as each further node is protected", chosen["node"], chosen["size"]),
        Bars("Mean size, with as many protected", compared["protected"], compared["size"]),
    ]


def spell(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def plot_charts(charts: Sequence[Chart], path: str) -> None:
    with drawing(path, 4.6 * len(charts), 4.5) as figure:
        for axes, chart in zip(figure.subplots(1, len(charts)), charts, strict=True):
            axes.set_title(chart.title, fontsize=11)
            if isinstance(chart, Bars):
                bars = axes.barh(range(len(chart.values)), chart.values, color=BLUE)
                axes.set_yticks(range(len(chart.values)), list(map(label_of, chart.labels)))
                axes.bar_label(bars, list(map(spell, chart.values)), padding=3)
                axes.margins(x=0.15)
                axes.invert_yaxis()
            elif isinstance(chart, Histogram):
                axes.stairs(chart.counts, chart.edges, fill=True, color=BLUE)
            else:
                times = positions(list(chart.times))
                axes.fill_between(times, chart.low, chart.high, color=BLUE, alpha=0.2, linewidth=0)
                axes.plot(times, chart.middle, color=BLUE)
                axes.set_ylim(bottom=0)
                if isinstance(times[0], datetime):
                    show_dates(axes)
                else:
                    axes.locator_params(axis="x", nbins=5)


def _histogram(title: str, sizes: np.ndarray) -> Histogram:
    """Whole sizes get whole bins."""
    width = max(float(sizes.max()) / _BINS, 1e-9)
    width = int(np.ceil(width)) if sizes.dtype.kind == "i" else width
    edges = np.arange(int(sizes.max() / width) + 2) * width + 0.5 * (sizes.dtype.kind == "i")
    return Histogram(title, edges.tolist(), np.histogram(sizes, edges)[0].tolist())
