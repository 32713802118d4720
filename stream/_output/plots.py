"""Static figures."""

from __future__ import annotations

import warnings
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...operators._analyses import describe_method
from ...operators._base import UsageError, optional_module
from .._base import replacing

_BLUE = "#2563eb"
_LINES = {
    "max": ("largest", "#d9650d"),
    "p90": ("p90", "#8b5cf6"),
    "mean": ("mean", _BLUE),
    "p50": ("median", "#7b8698"),
}
_WATCH_COLOURS = ("#0d9488", "#db2777", "#65a30d", "#0ea5e9", "#a16207")
_PLAUSIBLE_EPOCHS = 631_152_000, 4_102_444_800  # 1990 to 2100, as on the dashboard
_LONGEST_LABEL = 24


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


def plot_reach(final: dict[str, Any], timeline: list[dict[str, Any]], path: str) -> None:
    """Reach over time, its distribution at the end, and the nodes that reach furthest."""
    # An id such as `$x$` is text, and one in a script that the font lacks is no cause for a warning.
    plain = {"text.parse_math": False, "text.usetex": False, "axes.titlelocation": "left"}
    with optional_module("matplotlib", "plot").rc_context(plain), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(10, 7)
        panels = figure.subplot_mosaic([["time", "time"], ["sizes", "top"]])
        figure.suptitle(f"{final['events']:,} events, {final['nodes']:,} nodes ({describe_method(final)})")
        _over_time(panels["time"], final, timeline)
        _histogram(panels["sizes"], final["histogram"])
        _top(panels["top"], final["top"])
        _save(figure, path)


def _over_time(axes: Any, final: dict[str, Any], timeline: list[dict[str, Any]]) -> None:
    axes.set(title="Reach over time", xlabel="time", ylabel="reach")
    if final["time"] is None:
        return _say_why_blank(axes, [])
    watch = {entry["node"]: entry["reach"] for entry in final.get("watch", [])}
    last = {**final, **(final["quantiles"] or {}), "watch": watch}
    points = [*(point for point in timeline if point["time"] not in (None, final["time"])), last]
    times = _positions([point["time"] for point in points])
    marker = "o" if len(points) < 12 else None
    for key, (label, colour) in _LINES.items():
        values = np.array([point.get(key) for point in points], float)
        if not np.isnan(values).all():
            axes.plot(times, values, label=label, color=colour, marker=marker)
    for node, colour in zip(watch, _WATCH_COLOURS, strict=False):
        values = np.array([(point.get("watch") or {}).get(node) for point in points], float)
        axes.plot(times, values, label=f"node {_label(node)}", color=colour, marker=marker, linestyle="--")
    if isinstance(times[0], datetime):
        dates = optional_module("matplotlib.dates", "plot")
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set_ylim(bottom=0)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _positions(times: list[Any]) -> list[Any]:
    """Dates for ISO 8601 and for plausible epochs in any unit; otherwise numbers."""
    if isinstance(times[0], str):
        return [datetime.fromisoformat(time) for time in times]
    numbers = [float(time) for time in times]
    (earliest, latest) = _PLAUSIBLE_EPOCHS
    for per_second in (1, 1e3, 1e6, 1e9):
        if all(earliest <= number / per_second < latest for number in numbers):
            return [datetime.fromtimestamp(number / per_second, UTC) for number in numbers]
    return numbers


def _histogram(axes: Any, bins: list[dict[str, int]] | None) -> None:
    axes.set(title="Distribution at the end", xlabel="reach", ylabel="nodes")
    if not bins:
        return _say_why_blank(axes, bins)
    middles = [(one["from"] + one["to"] - 1) / 2 for one in bins]
    axes.bar(middles, [one["nodes"] for one in bins], 0.9 * (bins[0]["to"] - bins[0]["from"]), color=_BLUE)
    axes.locator_params(integer=True)


def _top(axes: Any, top: list[dict[str, Any]] | None) -> None:
    axes.set(title="Top spreaders", xlabel="reach")
    if not top:
        return _say_why_blank(axes, top)
    bars = axes.barh(range(len(top)), [entry["reach"] for entry in top], color=_BLUE)
    axes.set_yticks(range(len(top)), [_label(entry["node"]) for entry in top])
    axes.bar_label(bars, [f"{entry['reach']:,}" for entry in top], padding=3)
    axes.locator_params(axis="x", integer=True)
    axes.margins(x=0.12)
    axes.invert_yaxis()


def _say_why_blank(axes: Any, missing: list[Any] | None) -> None:
    reason = "needs history that is no longer kept" if missing is None else "no events"
    axes.text(0.5, 0.5, reason, ha="center", color="grey", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _label(node: str) -> str:
    """Short, and without control characters, which SVG cannot hold."""
    text = "".join(letter if letter.isprintable() else "?" for letter in node)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _figure(width: float, height: float) -> Any:
    return optional_module("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def _save(figure: Any, path: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=140)
