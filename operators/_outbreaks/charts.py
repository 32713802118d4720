"""This module describes the charts for the results of `outbreak` and `protect`."""

from __future__ import annotations

import numpy as np

from .._figures import Bars, Chart, Curve, Histogram
from .protecting import Advice
from .simulating import SimulationResult

_TOP = 10
_BINS = 30


def charts_of_outbreak(result: SimulationResult) -> list[Chart]:
    """Return charts of the outbreaks' sizes and of who is most at risk, with the curve or else the worst seeds."""
    table = result.table()
    risk = result.columns["risk"].copy()
    risk[result.seeds] = -1
    exposed = np.argsort(-risk, kind="stable")[: min(_TOP, len(risk) - len(result.seeds))]
    at_risk = Bars(
        "Most at risk (share of runs)", result.scenario.nodes.texts(exposed).tolist(), risk[exposed].tolist()
    )
    if (curve := result.curve) is None:
        largest = Bars("Seeds of the largest outbreaks (mean size)", table[:_TOP]["node"], table[:_TOP]["size"])
        return [_histogram("Nodes, by the mean size of their outbreaks", result.sizes), largest, at_risk]
    infected = Curve(
        "Infected so far: mean, and 90% of runs", *(curve[name] for name in ("time", "mean", "low", "high"))
    )
    return [infected, _histogram("Runs, by the size of the outbreak", result.sizes), at_risk]


def charts_of_advice(advice: Advice) -> list[Chart]:
    """Return charts of the mean size after each chosen node, and under other ways to choose."""
    chosen = advice.table()[: 3 * _TOP]
    compared = advice.compared()
    return [
        Bars("Mean size, as each further node is protected", chosen["node"], chosen["size"]),
        Bars("Mean size, with as many protected", compared["protected"], compared["size"]),
    ]


def _histogram(title: str, sizes: np.ndarray) -> Histogram:
    """Return a histogram of sizes. If they are integers, each bin covers a whole number of them."""
    width = max(float(sizes.max()) / _BINS, 1e-9)
    width = int(np.ceil(width)) if sizes.dtype.kind == "i" else width
    edges = np.arange(int(sizes.max() / width) + 2) * width + 0.5 * (sizes.dtype.kind == "i")
    return Histogram(title, edges.tolist(), np.histogram(sizes, edges)[0].tolist())
