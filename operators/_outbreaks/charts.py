"""The charts of an outbreak and of advice."""

from __future__ import annotations

import numpy as np

from .._figures import Bars, Chart, Curve, Histogram
from .protecting import Advice
from .simulating import Outcome

_TOP = 10
_BINS = 30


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
    chosen = advice.table()[: 3 * _TOP]
    compared = advice.compared()
    return [
        Bars("Mean size, as each further node is protected", chosen["node"], chosen["size"]),
        Bars("Mean size, with as many protected", compared["protected"], compared["size"]),
    ]


def _histogram(title: str, sizes: np.ndarray) -> Histogram:
    """Whole sizes get whole bins."""
    width = max(float(sizes.max()) / _BINS, 1e-9)
    width = int(np.ceil(width)) if sizes.dtype.kind == "i" else width
    edges = np.arange(int(sizes.max() / width) + 2) * width + 0.5 * (sizes.dtype.kind == "i")
    return Histogram(title, edges.tolist(), np.histogram(sizes, edges)[0].tolist())
