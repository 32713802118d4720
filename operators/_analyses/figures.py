"""Figures of reach and of distances."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np

from .._figures import BLUE, ORANGE, add_caption, label_of, new_figure, positions, show_dates
from .._model import Table
from .summary import describe_method

# The label and the colour of each key of a snapshot that is drawn over time.
_CURVES = {
    "max": ("largest", ORANGE),
    "p90": ("90th percentile", "#8b5cf6"),
    "mean": ("mean", BLUE),
    "p50": ("median", "#7b8698"),
}
_WATCH_COLOURS = ("#0d9488", "#db2777", "#65a30d", "#0ea5e9", "#a16207")
_REACH = "reach (nodes, itself included)"


def draw_distributions(reach_by_method: dict[str, np.ndarray]) -> Any:
    """Return a figure of the cumulative distribution of reach, with a curve for each method."""
    with new_figure(7, 4.5) as figure:
        axes = figure.subplots()
        for name, reach in reach_by_method.items():
            sizes, counts = np.unique(reach, return_counts=True)
            style = {"color": "black", "linewidth": 2.5} if name == "exact" else {"linewidth": 1.3}
            axes.step([0, *sizes], [0, *np.cumsum(counts) / len(reach)], where="post", label=name, **style)
        axes.set(xlabel="reach", ylabel="share of nodes with at most that reach", title="Distribution of reach")
        axes.legend()
    return figure


def draw_reach(
    final: dict[str, Any], timeline: list[dict[str, Any]] | None = None, caption: Sequence[str] = (), zone: tzinfo = UTC
) -> Any:
    """Return a figure of the distribution of reach in the `final` snapshot, and of the nodes that reach furthest.

    With a `timeline`, which has a point for each snapshot, it also shows reach over time, with dates in `zone`.
    The lines of `caption` stand below it.
    """
    rows = [["sizes", "top"]] if timeline is None else [["time", "time"], ["sizes", "top"]]
    with new_figure(10, 3.5 * len(rows)) as figure:
        panels = figure.subplot_mosaic(rows)
        figure.suptitle(f"{final['events']:,} events, {final['nodes']:,} nodes ({describe_method(final)})")
        add_caption(figure, caption)
        if timeline is not None:
            _draw_over_time(panels["time"], final, timeline, zone)
        _draw_histogram(panels["sizes"], final["histogram"])
        _draw_top(panels["top"], final["top"])
    return figure


def draw_distances(table: Table, unit: str) -> Any:
    """Return a figure of the distribution of closeness, the closest nodes, and mean duration against mean hops."""
    closeness, hops, durations = (np.array(table[name], float) for name in ("closeness", "mean_hops", "mean_duration"))
    with new_figure(12, 4.5) as figure:
        histogram, top, scatter = figure.subplots(1, 3)
        histogram.hist(closeness, 30, color=BLUE)
        histogram.set(title="Distribution of closeness", xlabel="closeness", ylabel="nodes")
        _draw_top(top, [{"node": node, "reach": round(value, 1)} for node, _, value, *_ in table[:10]])
        top.set(title="Closest nodes", xlabel="closeness")
        is_timed = not np.isnan(durations).all()
        scatter.scatter(
            hops, durations if is_timed else table["reach"], 9, BLUE, alpha=0.5, linewidths=0, rasterized=True
        )
        scatter.set(title="Each node", xlabel="mean hops", ylabel=f"mean duration ({unit})" if is_timed else "reach")
    return figure


def _draw_over_time(axes: Any, final: dict[str, Any], timeline: list[dict[str, Any]], zone: tzinfo) -> None:
    axes.set(title="Reach over time", xlabel="time", ylabel=_REACH)
    if final["time"] is None:
        return _say_why_blank(axes, [])
    watch = {entry["node"]: entry["reach"] for entry in final.get("watch", [])}
    last = {**final, **(final["quantiles"] or {}), "watch": watch}
    points = [*(point for point in timeline if point["time"] not in (None, final["time"])), last]
    times = positions([point["time"] for point in points])
    marker = "o" if len(points) < 12 else None
    for key, (label, colour) in _CURVES.items():
        values = np.array([point.get(key) for point in points], float)
        if not np.isnan(values).all():
            axes.plot(times, values, label=label, color=colour, marker=marker)
    for node, colour in zip(watch, _WATCH_COLOURS, strict=False):
        values = np.array([(point.get("watch") or {}).get(node) for point in points], float)
        axes.plot(times, values, label=f"node {label_of(node)}", color=colour, marker=marker, linestyle="--")
    if isinstance(times[0], datetime):
        show_dates(axes, zone)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_histogram(axes: Any, bins: list[dict[str, int]] | None) -> None:
    axes.set(title="Distribution at the end", xlabel=_REACH, ylabel="nodes")
    if not bins:
        return _say_why_blank(axes, bins)
    middles = [(one["from"] + one["to"] - 1) / 2 for one in bins]
    axes.bar(middles, [one["nodes"] for one in bins], 0.9 * (bins[0]["to"] - bins[0]["from"]), color=BLUE)
    axes.locator_params(integer=True)


def _draw_top(axes: Any, top: list[dict[str, Any]] | None) -> None:
    axes.set(title="Top spreaders", xlabel=_REACH, ylabel="node")
    if not top:
        return _say_why_blank(axes, top)
    bars = axes.barh(range(len(top)), [entry["reach"] for entry in top], color=BLUE)
    axes.set_yticks(range(len(top)), [label_of(entry["node"]) for entry in top])
    axes.bar_label(bars, [f"{entry['reach']:,}" for entry in top], padding=3)
    axes.locator_params(axis="x", integer=True)
    axes.margins(x=0.12)
    axes.invert_yaxis()


def _say_why_blank(axes: Any, missing: list[Any] | None) -> None:
    """Write into an empty panel why it is empty. Its data, `missing`, is None if unknown, or else an empty list."""
    reason = "needs history that is no longer kept" if missing is None else "no events"
    axes.text(0.5, 0.5, reason, ha="center", color="grey", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
