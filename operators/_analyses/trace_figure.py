"""This module draws the tree of a trace along a time axis."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Any, NamedTuple

import numpy as np

from .._base import counted, optional_module
from .._figures import BLUE, ORANGE, label_of, new_figure, positions, show_dates
from .._model import Nodes, rank
from .._time import NEVER
from .tracer import TracePaths

_MOST_STEPS_LABELLED = 80  # with more steps, only the seeds and the main carriers get labels
_CARRIERS_LABELLED = 12
# These are shares of the time axis, by which a hop within an instant is drawn beside the hop before it.
_WIDEST_INDENT = 0.04
_LEGIBLE_INDENT = 0.012
_LONGEST_CHAIN = 0.5  # all indents of one chain together
_LONGEST_CROWDED_CHAIN = 0.02  # likewise among many steps, where single hops cannot be followed anyway
_SAME_INSTANT = "at the same instant as the hop before it, and moved aside to show the chain"


class _TimeAxis(NamedTuple):
    """Where the steps lie in time. A share of 0 is at `low` on the axis, and a share of 1 at `high`."""

    shares: np.ndarray
    low: float
    high: float
    are_dates: bool


def draw_tree(paths: TracePaths, nodes: Nodes, seeds: int, backward: bool, zone: tzinfo) -> Any:
    """Return a figure with a row for each step that a first arrival needs, and with dates in `zone`."""
    steps = paths.steps
    shown = _in_tree_order(steps.parent, steps.time, steps.first)
    row = np.zeros(len(steps.node), np.int64)
    row[shown] = np.arange(len(shown))
    parent = steps.parent[shown]
    is_seed = parent < 0
    many = len(shown) > _MOST_STEPS_LABELLED
    axis = _time_axis(paths, shown, backward)
    shares, is_chained = _with_chains_indented(axis.shares, np.where(is_seed, -1, row[parent]), many)
    x = axis.low + shares * (axis.high - axis.low)
    with new_figure(10, min(max(0.17 * len(shown) + 1.2, 3), 12)) as figure:
        axes = figure.subplots()
        children = np.flatnonzero(~is_seed)
        parent_rows = row[parent[children]]
        # Each edge runs along its parent's row, and then down to the child: three points of (x, row).
        coordinates = [x[parent_rows], parent_rows, x[children], parent_rows, x[children], children]
        corners = np.stack(coordinates, axis=1).reshape(-1, 3, 2)
        lines = optional_module("matplotlib.collections", "plot").LineCollection
        axes.add_collection(lines(corners, colors="#9aa5b8", linewidths=0.3 if many else 0.9, rasterized=many))
        dots = {"s": 3 if many else 16, "zorder": 2, "rasterized": many}
        on_time = np.flatnonzero(~is_seed & ~is_chained)
        axes.scatter(x[on_time], on_time, color=BLUE, linewidths=0, **dots)
        if len(chained := np.flatnonzero(is_chained)):
            hollow = {"facecolors": "white", "edgecolors": BLUE, "linewidths": 0.3 if many else 1}
            axes.scatter(x[chained], chained, label=_SAME_INSTANT, **hollow, **dots)
            figure.legend(loc="outside lower left", frameon=False, fontsize=8, markerscale=2 if many else 1)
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
        if axis.are_dates:
            axes.xaxis_date()
            show_dates(axes, zone)
        if len(chained) and not axis.shares.max():  # all is one instant, so further ticks would be made-up times
            axes.set_xticks([axis.low], [_time_label(paths, int(shown[chained[0]]), backward)])
    return figure


def _time_label(paths: TracePaths, step: int, backward: bool) -> str:
    tick = int(paths.steps.time[step])
    return "" if abs(tick) >= NEVER else str(paths.events.clock.format_time(-tick if backward else tick))


def _with_chains_indented(shares: np.ndarray, parent_rows: np.ndarray, many: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the shares with each hop within an instant moved beyond its parent, and a mask of those hops.

    `parent_rows` has -1 for a seed, and each parent comes before its children. Where there is room, a chain ends before
    the next instant. Otherwise it pushes along the hops that follow from it.
    """
    is_chained = (parent_rows >= 0) & (shares == shares[parent_rows])
    if not is_chained.any():
        return shares, is_chained
    depths = np.zeros(len(shares), np.int64)
    for row in np.flatnonzero(is_chained).tolist():
        depths[row] = depths[parent_rows[row]] + 1
    instants = np.append(np.unique(shares), np.inf)
    gaps = instants[instants.searchsorted(shares, "right")] - shares
    least = _LONGEST_CROWDED_CHAIN / depths.max() if many else _LEGIBLE_INDENT
    fitting = max((gaps / (depths + 1))[is_chained].min(), least)
    indent = min(fitting, _WIDEST_INDENT, _LONGEST_CHAIN / depths.max())
    moved = shares.tolist()
    for row, parent in enumerate(parent_rows.tolist()):
        if parent >= 0 and moved[row] <= moved[parent]:
            moved[row] = moved[parent] + indent
    return np.array(moved), is_chained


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


def _time_axis(paths: TracePaths, shown: np.ndarray, backward: bool) -> _TimeAxis:
    """Return the time axis, with the place on it of each step in `shown`.

    A seed without a time is drawn where the interval begins, if that is near, or else just before all other steps.
    """
    ticks = paths.steps.time[shown]
    known = np.abs(ticks) < NEVER
    if not known.any():
        return _TimeAxis(np.zeros(len(ticks)), 0, -1 if backward else 1, False)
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
    return _TimeAxis(share, low, high, are_dates)
