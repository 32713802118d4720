"""This module compares and adds times exactly, before they share a clock."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....operators._model import Events, on_clock
from ....operators._time import MOST_DECIMALS, NEVER, UNREADABLE, Duration, Stamps, Timekeeper, clamp
from ..options import ReadOptions

_POWERS = 10 ** np.arange(MOST_DECIMALS + 1, dtype=np.int64)
_LARGEST = 9.2233720368e18  # a little under 2^63, for tests in floating point


def scaled_stamps(digits: np.ndarray, decimals: np.ndarray | int, zoned: np.ndarray | None = None) -> Stamps:
    """Return the times `digits / 10**decimals`, without the decimals that they do not need."""
    kept_decimals = np.full(len(digits), decimals, np.int8)
    while (ends_in_zero := (kept_decimals > 0) & (digits % 10 == 0)).any():
        digits = np.where(ends_in_zero, digits // 10, digits)
        kept_decimals = kept_decimals - ends_in_zero
    return Stamps(digits, kept_decimals, zoned)


def is_before(a: Stamps, b: Stamps) -> np.ndarray:
    if not a.needed_decimals() and not b.needed_decimals():
        return a.digits < b.digits
    (a_whole, a_part) = _whole_and_part(a)
    (b_whole, b_part) = _whole_and_part(b)
    return (a_whole < b_whole) | ((a_whole == b_whole) & (a_part < b_part))


def add_stamps(a: Stamps, b: Stamps) -> Stamps:
    """Return the sums, with as many of their decimals as fit. A sum beyond 64 bits means "still going on"."""
    (a_whole, a_part) = _whole_and_part(a)
    (b_whole, b_part) = _whole_and_part(b)
    room = _LARGEST / (np.abs(a_whole.astype(float) + b_whole) + 2)
    kept_decimals = np.minimum(np.maximum(a.decimals, b.decimals), np.searchsorted(_POWERS, room) - 1).clip(0)
    sums = scaled_stamps(
        (a_whole + b_whole) * _POWERS[kept_decimals] + (a_part + b_part) // _POWERS[MOST_DECIMALS - kept_decimals],
        kept_decimals,
    )
    sums = sums.with_open((room <= 1) | (b.digits == NEVER))
    sums.decimals[~a.readable | ~b.readable] = UNREADABLE
    return sums


def _whole_and_part(stamps: Stamps) -> tuple[np.ndarray, np.ndarray]:
    """Return each time's whole number, and its fraction in units of `10**-MOST_DECIMALS`."""
    kept_decimals = np.maximum(stamps.decimals, 0)
    whole, part = np.divmod(stamps.digits, _POWERS[kept_decimals])
    return whole, part * _POWERS[MOST_DECIMALS - kept_decimals]


def with_fixed_durations(events: Events, options: ReadOptions) -> Events:
    """Return the events with the duration that `options` give to all of them, and with `linger` added to each end."""
    if options.fixed_duration is not None:
        events = _longer(replace(events, end=events.start), options.fixed_duration)
    return events if options.linger is None else _longer(events, options.linger)


def _longer(events: Events, duration: Duration) -> Events:
    """Return the events with `duration` added to each end, on a clock that has the decimals for it."""
    events = on_clock(events, Timekeeper(duration).clock_for(events.clock))
    length = clamp(int(events.clock.length(duration)))
    return replace(events, end=np.minimum(events.end, NEVER - length) + length if length else events.end)
