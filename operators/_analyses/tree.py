"""The tree of a spread along a time axis."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np

from .._base import counted, optional_module
from .._figures import BLUE, ORANGE, drawing, label_of, positions, show_dates
from .._model import Nodes, rank
from .._time import NEVER
from .tracer import Paths

_ALL_NAMED = 80  # steps; of more, only the seeds and the main carriers are
_CARRIERS = 12


def draw_tree(paths: Paths, nodes: Nodes, seeds: int, backward: bool) -> Any:
    steps = paths.steps
    shown = _in_tree_order(steps.parent, steps.time, steps.first)
    row = np.zeros(len(steps.node), np.int64)
    row[shown] = np.arange(len(shown))
    parent = steps.parent[shown]
    is_seed = parent < 0
    x, are_dates = _along_time(paths, shown, backward)
    with drawing(10, min(max(0.17 * len(shown) + 1.2, 3), 12)) as figure:
        axes = figure.subplots()
        moved = np.flatnonzero(~is_seed)
        before = row[parent[moved]]
        corners = np.stack([x[before], before, x[moved], before, x[moved], moved], axis=1).reshape(-1, 3, 2)
        many = len(shown) > _ALL_NAMED
        lines = optional_module("matplotlib.collections", "plot").LineCollection
        axes.add_collection(lines(corners, colors="#9aa5b8", linewidths=0.3 if many else 0.9, rasterized=many))
        axes.scatter(x[moved], moved, 3 if many else 16, BLUE, linewidths=0, zorder=2, rasterized=many)
        axes.scatter(x[is_seed], np.flatnonzero(is_seed), 36, ORANGE, zorder=3)
        names = nodes.texts(steps.node[shown])
        passed = np.bincount(before, minlength=len(shown)) + len(shown) * is_seed
        for at in rank(names, passed, _CARRIERS).tolist() if many else range(len(shown)):
            offset = {"xytext": (5, 2), "textcoords": "offset points"}
            axes.annotate(label_of(names[at]), (x[at], at), fontsize=8, **offset)
        others = counted(len(steps.first) - seeds, "other node")
        title = f"{others} could have reached the seeds" if backward else f"It could have reached {others}"
        axes.set(title=title, xlabel="deadline" if backward else "earliest arrival", yticks=[])
        axes.spines["left"].set_visible(False)
        axes.margins(x=0.06)
        axes.invert_yaxis()
        if are_dates:
            axes.xaxis_date()
            show_dates(axes)
    return figure


def _in_tree_order(parent: np.ndarray, time: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The wanted steps and all before them, depth first. Later children come first, so that no lines cross."""
    needed = np.zeros(len(parent), bool)
    while len(wanted):
        needed[wanted] = True
        wanted = np.unique(parent[wanted])
        wanted = wanted[(wanted >= 0) & ~needed[wanted]]
    steps = np.flatnonzero(needed)
    steps = steps[np.lexsort((time[steps], parent[steps]))]
    bounds = parent[steps].searchsorted(np.arange(-1, len(parent) + 1)).tolist()
    children = steps.tolist()
    order = []
    waiting = children[: bounds[1]][::-1]
    while waiting:
        order.append(step := waiting.pop())
        waiting += children[bounds[step + 1] : bounds[step + 2]]
    return np.array(order, np.int64)


def _along_time(paths: Paths, shown: np.ndarray, backward: bool) -> tuple[np.ndarray, bool]:
    """A seed without a time is drawn where the interval begins, if that is near, or else just before all others."""
    ticks = paths.steps.time[shown]
    known = np.abs(ticks) < NEVER
    if not known.any():
        return np.zeros(len(ticks)), False
    sign = -1 if backward else 1
    first, last = int(ticks[known].min()), int(ticks[known].max())
    if not known.all() and 0 <= first - paths.opening <= last - first:
        ticks = np.where(known, ticks, paths.opening)
        known[:] = True
        first = paths.opening
    clock = paths.events.clock
    ends = positions([clock.spell(sign * tick) for tick in (first, max(last, first + 10**clock.decimals))])
    are_dates = isinstance(ends[0], datetime)
    low, high = optional_module("matplotlib.dates", "plot").date2num(ends) if are_dates else ends
    share = np.where(known, (ticks.astype(float) - first) / max(last - first, 10**clock.decimals), -0.05)
    return low + share * (high - low), are_dates
