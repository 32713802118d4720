"""This module draws the tree of a trace along a time axis."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np

from .._base import counted, optional_module
from .._figures import BLUE, ORANGE, label_of, new_figure, positions, show_dates
from .._model import Nodes, rank
from .._time import NEVER
from .tracer import TracePaths

_MOST_STEPS_LABELLED = 80  # with more steps, only the seeds and the main carriers get labels
_CARRIERS_LABELLED = 12


def draw_tree(paths: TracePaths, nodes: Nodes, seeds: int, backward: bool) -> Any:
    """Return a figure with a row for each step that a first arrival needs. `seeds` is the number of seeds."""
    steps = paths.steps
    shown = _in_tree_order(steps.parent, steps.time, steps.first)
    row = np.zeros(len(steps.node), np.int64)
    row[shown] = np.arange(len(shown))
    parent = steps.parent[shown]
    is_seed = parent < 0
    x, are_dates = _time_positions(paths, shown, backward)
    with new_figure(10, min(max(0.17 * len(shown) + 1.2, 3), 12)) as figure:
        axes = figure.subplots()
        children = np.flatnonzero(~is_seed)
        parent_rows = row[parent[children]]
        # Each edge runs along its parent's row, and then down to the child: three points of (x, row).
        coordinates = [x[parent_rows], parent_rows, x[children], parent_rows, x[children], children]
        corners = np.stack(coordinates, axis=1).reshape(-1, 3, 2)
        many = len(shown) > _MOST_STEPS_LABELLED
        lines = optional_module("matplotlib.collections", "plot").LineCollection
        axes.add_collection(lines(corners, colors="#9aa5b8", linewidths=0.3 if many else 0.9, rasterized=many))
        axes.scatter(x[children], children, 3 if many else 16, BLUE, linewidths=0, zorder=2, rasterized=many)
        axes.scatter(x[is_seed], np.flatnonzero(is_seed), 36, ORANGE, zorder=3)
        names = nodes.texts(steps.node[shown])
        passed = np.bincount(parent_rows, minlength=len(shown)) + len(shown) * is_seed
        for at in rank(names, passed, _CARRIERS_LABELLED).tolist() if many else range(len(shown)):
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


def _in_tree_order(parent: np.ndarray, time: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the steps in `ends` and all their ancestors, depth first.

    Later children come first, so that no edges cross in the figure.
    """
    needed = np.zeros(len(parent), bool)
    while len(ends):
        needed[ends] = True
        ends = np.unique(parent[ends])
        ends = ends[(ends >= 0) & ~needed[ends]]
    steps = np.flatnonzero(needed)
    steps = steps[np.lexsort((time[steps], parent[steps]))]
    bounds = parent[steps].searchsorted(np.arange(-1, len(parent) + 1)).tolist()
    children = steps.tolist()
    order = []
    stack = children[: bounds[1]][::-1]
    while stack:
        order.append(step := stack.pop())
        stack += children[bounds[step + 1] : bounds[step + 2]]
    return np.array(order, np.int64)


def _time_positions(paths: TracePaths, shown: np.ndarray, backward: bool) -> tuple[np.ndarray, bool]:
    """Return the position on the time axis of each step in `shown`, and whether that axis shows dates.

    A seed without a time is drawn where the interval begins, if that is near, or else just before all other steps.
    """
    ticks = paths.steps.time[shown]
    known = np.abs(ticks) < NEVER
    if not known.any():
        return np.zeros(len(ticks)), False
    sign = -1 if backward else 1
    first, last = int(ticks[known].min()), int(ticks[known].max())
    if not known.all() and 0 <= first - paths.interval_start <= last - first:
        ticks = np.where(known, ticks, paths.interval_start)
        known[:] = True
        first = paths.interval_start
    clock = paths.events.clock
    ends = positions([clock.format_time(sign * tick) for tick in (first, max(last, first + 10**clock.decimals))])
    are_dates = isinstance(ends[0], datetime)
    low, high = optional_module("matplotlib.dates", "plot").date2num(ends) if are_dates else ends
    share = np.where(known, (ticks.astype(float) - first) / max(last - first, 10**clock.decimals), -0.05)
    return low + share * (high - low), are_dates
