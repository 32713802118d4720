"""This module describes the charts for the results of `outbreak` and `protect`."""

from __future__ import annotations

import numpy as np

from .._figures import Bars, Chart, Curve, Histogram
from .protecting import Advice
from .simulating import SimulationResult

_TOP = 10
_BINS = 30
# Values are rounded as the commands print them.
_RISK_DECIMALS = 4
_SIZE_DECIMALS = 2
_MEAN_SIZE = "nodes infected, on average"


def charts_of_outbreak(result: SimulationResult) -> list[Chart]:
    """Return charts of the outbreaks' sizes and of who is most at risk, with the curve or else the worst seeds."""
    table = result.table()
    risk = result.columns["risk"].copy()
    risk[result.seeds] = -1
    exposed = np.argsort(-risk, kind="stable")[: min(_TOP, len(risk) - len(result.seeds))]
    at_risk = Bars(
        "Most at risk (share of runs)",
        result.scenario.nodes.texts(exposed).tolist(),
        risk[exposed].tolist(),
        "share of the runs in which it is infected",
        "node",
        _RISK_DECIMALS,
    )
    if (curve := result.curve) is None:
        top = table[:_TOP]
        largest = Bars(
            "Seeds of the largest outbreaks (mean size)", top["node"], top["size"], _MEAN_SIZE, "seed", _SIZE_DECIMALS
        )
        sizes = _histogram("Nodes, by the mean size of their outbreaks", result.sizes, _MEAN_SIZE, "seeds")
        return [sizes, largest, at_risk]
    times, mean, low, high = (curve[name] for name in ("time", "mean", "low", "high"))
    infected = Curve("Infected so far: mean, and 90% of runs", times, mean, low, high, "nodes infected")
    return [infected, _histogram("Runs, by the size of the outbreak", result.sizes, "nodes infected", "runs"), at_risk]


def charts_of_advice(advice: Advice) -> list[Chart]:
    """Return charts of the mean size after each chosen node, and under other ways to choose."""
    chosen = advice.table()[: 3 * _TOP]
    compared = advice.compared()
    return [
        Bars(
            "Mean size, as each further node is protected",
            chosen["node"],
            chosen["size"],
            _MEAN_SIZE,
            "node",
            _SIZE_DECIMALS,
        ),
        Bars(
            "Mean size, with as many protected",
            compared["protected"],
            compared["size"],
            _MEAN_SIZE,
            "protected",
            _SIZE_DECIMALS,
        ),
    ]


def _histogram(title: str, sizes: np.ndarray, axis: str, things: str) -> Histogram:
    """Return a histogram of sizes. If they are integers, each bin covers a whole number of them."""
    width = max(float(sizes.max()) / _BINS, 1e-9)
    width = int(np.ceil(width)) if sizes.dtype.kind == "i" else width
    edges = np.arange(int(sizes.max() / width) + 2) * width + 0.5 * (sizes.dtype.kind == "i")
    return Histogram(title, edges.tolist(), np.histogram(sizes, edges)[0].tolist(), axis, things)
