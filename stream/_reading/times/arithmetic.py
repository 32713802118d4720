"""Compare and add times exactly before they share a clock."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....operators._model import Events, on_clock
from ....operators._time import MOST_DECIMALS, NEVER, UNREADABLE, Duration, Stamps, Timekeeper, clamp
from ..options import ReadOptions

_POWERS = 10 ** np.arange(MOST_DECIMALS + 1, dtype=np.int64)
_LARGEST = 9.2233720368e18  # a little under 2^63, for tests in floating point


def counted(digits: np.ndarray, decimals: np.ndarray | int, zoned: np.ndarray | None = None) -> Stamps:
    """The times `digits / 10**decimals`, without the decimals that they do not need."""
    places = np.full(len(digits), decimals, np.int8)
    while (spare := (places > 0) & (digits % 10 == 0)).any():
        digits = np.where(spare, digits // 10, digits)
        places = places - spare
    return Stamps(digits, places, zoned)


def is_before(a: Stamps, b: Stamps) -> np.ndarray:
    if not a.needed_decimals() and not b.needed_decimals():
        return a.digits < b.digits
    (a_whole, a_part) = _whole_and_part(a)
    (b_whole, b_part) = _whole_and_part(b)
    return (a_whole < b_whole) | ((a_whole == b_whole) & (a_part < b_part))


def added(a: Stamps, b: Stamps) -> Stamps:
    """The sums, with as many of their decimals as fit. One that passes 64 bits is still going on."""
    (a_whole, a_part) = _whole_and_part(a)
    (b_whole, b_part) = _whole_and_part(b)
    room = _LARGEST / (np.abs(a_whole.astype(float) + b_whole) + 2)
    places = np.minimum(np.maximum(a.decimals, b.decimals), np.searchsorted(_POWERS, room) - 1).clip(0)
    sums = counted((a_whole + b_whole) * _POWERS[places] + (a_part + b_part) // _POWERS[MOST_DECIMALS - places], places)
    sums = sums.with_open((room <= 1) | (b.digits == NEVER))
    sums.decimals[~a.readable | ~b.readable] = UNREADABLE
    return sums


def _whole_and_part(stamps: Stamps) -> tuple[np.ndarray, np.ndarray]:
    places = np.maximum(stamps.decimals, 0)
    whole, part = np.divmod(stamps.digits, _POWERS[places])
    return whole, part * _POWERS[MOST_DECIMALS - places]


def lasting(events: Events, options: ReadOptions) -> Events:
    """The events, each of the length that is given for all; and stays with their lingering."""
    if options.constant is not None:
        events = _longer(replace(events, end=events.start), options.constant)
    return events if options.linger is None else _longer(events, options.linger)


def _longer(events: Events, duration: Duration) -> Events:
    events = on_clock(events, Timekeeper(duration).clock_for(events.clock))
    length = clamp(int(events.clock.length(duration)))
    return replace(events, end=np.minimum(events.end, NEVER - length) + length if length else events.end)
