"""This module writes what a summary says of time: the log's span and unit, and the interval that was asked for."""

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


class LogExtent(NamedTuple):
    """The first and the last start of a log, in ticks of `clock`."""

    clock: Clock
    first: int | None  # None for a run that has resumed, which does not know it
    last: int


def extent_of(log: Events | Index) -> LogExtent | None:
    if isinstance(log, Index):
        starts = log.extent()
        return starts and LogExtent(log.clock, *starts)
    return LogExtent(log.clock, int(log.start.min()), int(log.start.max())) if len(log) else None


def time_lines(extent: LogExtent | None, options: Namespace) -> list[str]:
    """Return a summary's lines "Log: ..." and "Interval: ...", each only if there is something to say."""
    lines = [] if extent is None else [f"Log: {_format_extent(extent)}"]
    bounds = [
        f"{word} {time}" for word, time in (("from", options.start), ("before", options.stop)) if time is not None
    ]
    return lines + [f"Interval: {', '.join(bounds)}"] * bool(bounds)


def _format_extent(extent: LogExtent) -> str:
    """Return a text such as "from 1 to 7201, in seconds (2.0 hours)". Unix times also get their first date."""
    clock, first, last = extent
    unit = "as dates" if clock.dates else f"in {_UNITS[clock.unit]}"
    if first is None:
        return f"up to {clock.format_time(last)}, {unit}"
    seconds = float(SECONDS[clock.unit] * (last - first) / 10**clock.decimals)
    remarks = [f"{seconds / length:.1f} {name}s" for name, length in _LENGTHS.items() if seconds >= 2 * length][:1]
    if not clock.dates and isinstance((beginning := positions([clock.format_time(first)])[0]), datetime):
        remarks = [f"{''.join(remarks)} from {beginning:%Y-%m-%d}".strip()]
    return f"from {clock.format_time(first)} to {clock.format_time(last)}, {unit}" + "".join(
        f" ({remark})" for remark in remarks
    )
