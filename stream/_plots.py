"""Static figures."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..operators._core.errors import UsageError
from ..operators._core.lazy import optional_module
from ._atomic import replacing


def check_plot(path: str) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"Cannot tell a picture format from the name {path}. End it in .png, .svg or .pdf.")
    optional_module("matplotlib", "plot")


def plot_distributions(reach_by_method: dict[str, np.ndarray], path: str) -> None:
    figure = _figure(7, 4.5)
    axes = figure.subplots()
    for name, reach in reach_by_method.items():
        sizes, counts = np.unique(reach, return_counts=True)
        style = {"color": "black", "linewidth": 2.5} if name == "exact" else {"linewidth": 1.3}
        axes.step([0, *sizes], [0, *np.cumsum(counts) / len(reach)], where="post", label=name, **style)
    axes.set(xlabel="reach", ylabel="share of nodes with at most that reach", title="Distribution of reach")
    axes.legend()
    _save(figure, path)


def _figure(width: float, height: float) -> Any:
    return optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def _save(figure: Any, path: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=140)
