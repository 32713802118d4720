"""This module puts the starts and ends of many events on one clock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import InputError
from .._runtime import Texts
from .clock import NEVER, Clock
from .stamps import Stamps


def means_no_end(texts: Texts, dates: bool) -> np.ndarray:
    """Return whether each text means that there is no end: it is infinity, or a number past 64 bits."""
    import pyarrow as pa

    values = texts.to_arrow().cast(pa.large_binary()).dictionary_encode()
    found = [_is_no_end(value.decode(errors="replace"), dates) for value in values.dictionary.to_pylist()]
    return np.array(found, bool)[np.frombuffer(values.indices.buffers()[1], np.int32, len(values))]


def _is_no_end(text: str, dates: bool) -> bool:
    if re.fullmatch(r"\+?inf(inity)?", text, re.IGNORECASE):
        return True
    return not dates and bool(re.fullmatch(r"\+?[0-9]+(\.[0-9]*)?([eE]\+?[0-9]+)?", text)) and float(text) >= NEVER


class EventTicks(NamedTuple):
    """The starts and ends of some events, in ticks of one clock."""

    start: np.ndarray
    end: np.ndarray  # the same object as `start` if all events are impulses
    decimals: int  # the decimals of the ticks
    needed: int  # the decimals that the times needed; more than `decimals` if they did not fit
    beyond: int  # how many ends were too late for the clock, and so became open


def on_one_clock(starts: Sequence[Stamps], ends: Sequence[Stamps], clock: Clock) -> EventTicks:
    """Join some parts of a log, and return their times as ticks with as many decimals as fit.

    A part whose ends are the same object as its starts holds impulses. `clock` serves only to format an error.
    """
    impulses = all(end is start for start, end in zip(starts, ends, strict=True))
    ends = [] if impulses else ends
    needed = max(part.needed_decimals() for part in (*starts, *ends))
    decimals = needed and min(needed, *(part.possible_decimals() for part in starts))
    unending = [part.beyond(decimals) if decimals else part.digits == NEVER for part in ends]
    beyond = sum(np.count_nonzero(part.digits[rows] < NEVER) for part, rows in zip(ends, unending, strict=True))
    ends = [
        end.where(rows, start) if rows.any() else end for start, end, rows in zip(starts, ends, unending, strict=False)
    ]
    decimals = decimals and min([decimals, *(part.possible_decimals() for part in ends)])
    parts = [*starts, *ends]
    ticks = np.concatenate([part.ticks(decimals) for part in parts])
    if decimals < needed:
        whole = Stamps(np.concatenate([p.digits for p in parts]), np.concatenate([p.decimals for p in parts]))
        check_no_new_ties(whole, ticks, clock.with_decimals(decimals))
    start, end = (ticks, ticks) if impulses else ticks.reshape(2, -1)
    if not impulses:
        end[np.concatenate(unending)] = NEVER
    return EventTicks(start, start if impulses or (start == end).all() else end, decimals, needed, int(beyond))


def check_no_new_ties(stamps: Stamps, ticks: np.ndarray, clock: Clock) -> None:
    """Raise `InputError` if two times differ only in digits that the clock had to cut off."""
    if stamps.needed_decimals() <= clock.decimals:
        return
    order = np.argsort(ticks)
    differ = (np.diff(stamps.digits[order]) != 0) | (np.diff(stamps.decimals[order]) != 0)
    merged = np.flatnonzero(differ & (np.diff(ticks[order]) == 0))
    if len(merged):
        time = clock.format_time(ticks[order].item(merged[0]))
        raise InputError(
            f"Two times near {time} differ only after decimal {clock.decimals}, and "
            "a 64-bit clock cannot hold more beside the largest time. Round the times, or remove outlying ones."
        )


def read_ticks(starts: Sequence[Any], ends: Sequence[Any] = ()) -> tuple[np.ndarray, np.ndarray, Clock]:
    """Parse starts, and perhaps ends, that are all numbers or all dates. Return both as ticks, and their clock."""
    values = [*starts, *ends]
    texts = Texts.of(values)
    stamps = Stamps.from_numbers(texts)
    if values and not stamps.readable[0]:
        stamps = Stamps.from_dates(texts)
    clock = stamps.clock(0)
    if not stamps.readable.all():
        are_ends = np.arange(len(values)) >= len(starts)
        stamps = stamps.with_open(are_ends & ~stamps.readable & means_no_end(texts, clock.dates))
    if not stamps.readable.all():
        raise InputError(
            f"The time {values[int(stamps.readable.argmin())]!r} is unreadable, or unlike the first. "
            "Give numbers or ISO 8601 dates; or let read_events skip such rows."
        )
    first = stamps.take(slice(len(starts)))
    ticks = on_one_clock([first], [stamps.take(slice(len(starts), None)) if len(ends) else first], clock)
    return ticks.start, ticks.end, clock.with_decimals(ticks.decimals)
