"""What a summary says of time: the log's span and unit, and the interval that was asked for."""

from __future__ import annotations

from argparse import Namespace
from datetime import datetime
from typing import NamedTuple

from ...operators._figures import positions
from ...operators._history import Index
from ...operators._model import Events
from ...operators._time import SECONDS, Clock

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_LENGTHS = {"year": 31_557_600, "day": 86_400, "hour": 3600, "minute": 60}  # in seconds


class Extent(NamedTuple):
    """The first start of a log, and its last."""

    clock: Clock
    first: int | None  # a run that has resumed does not know it
    last: int


def extent_of(log: Events | Index) -> Extent | None:
    if isinstance(log, Index):
        starts = log.extent()
        return starts and Extent(log.clock, *starts)
    return Extent(log.clock, int(log.start.min()), int(log.start.max())) if len(log) else None


def about_time(extent: Extent | None, options: Namespace) -> list[str]:
    lines = [] if extent is None else [f"Log: {_spelled(extent)}"]
    bounds = [
        f"{word} {time}" for word, time in (("from", options.start), ("before", options.stop)) if time is not None
    ]
    return lines + [f"Interval: {', '.join(bounds)}"] * bool(bounds)


def _spelled(extent: Extent) -> str:
    clock, first, last = extent
    unit = "as dates" if clock.dates else f"in {_UNITS[clock.unit]}"
    if first is None:
        return f"up to {clock.spell(last)}, {unit}"
    seconds = float(SECONDS[clock.unit] * (last - first) / 10**clock.decimals)
    asides = [f"{seconds / length:.1f} {name}s" for name, length in _LENGTHS.items() if seconds >= 2 * length][:1]
    if not clock.dates and isinstance((beginning := positions([clock.spell(first)])[0]), datetime):
        asides = [f"{''.join(asides)} from {beginning:%Y-%m-%d}".strip()]
    return f"from {clock.spell(first)} to {clock.spell(last)}, {unit}" + "".join(f" ({aside})" for aside in asides)
