"""Read a column of times, and compare and add them exactly before they share a clock."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...operators._core.clock import MOST_DECIMALS, Clock, guess_unit
from ...operators._core.stamps import UNREADABLE, Stamps
from ...operators._core.texts import Texts

_POWERS = 10 ** np.arange(MOST_DECIMALS + 1, dtype=np.int64)
_SAMPLE = 1000
_LARGEST = 9.2233720368e18  # a little under 2^63, for tests in floating point


def read_times(column: Texts | Stamps, dates: bool) -> Stamps:
    if isinstance(column, Texts):
        return Stamps.from_dates(column) if dates else Stamps.from_numbers(column)
    if dates == (column.zoned is not None):
        return column
    return Stamps(column.digits, np.full_like(column.decimals, UNREADABLE), np.zeros(len(column.digits), bool))


def guess_clock(column: Texts | Stamps) -> Clock | None:
    """Dates or numbers, and of which unit, as most of the first times say. None if there is no readable time."""
    for sample in (column.take(slice(_SAMPLE)), column):
        stamps = read_times(sample, dates=False)
        if 2 * stamps.readable.sum() <= len(stamps.digits):
            stamps = max(stamps, read_times(sample, dates=True), key=lambda stamps: stamps.readable.sum())
        if stamps.readable.any():
            stamps = stamps.take(stamps.readable)
            if stamps.zoned is not None:
                return stamps.clock(0)
            return Clock(0, guess_unit(int(np.sort(stamps.ticks(0))[len(stamps.digits) // 2])))
    return None


def counted(digits: np.ndarray, decimals: np.ndarray | int, zoned: np.ndarray | None = None) -> Stamps:
    """The times `digits / 10**decimals`, without the decimals that they do not need."""
    places = np.full(len(digits), decimals, np.int8)
    while (spare := (places > 0) & (digits % 10 == 0)).any():
        digits, places = np.where(spare, digits // 10, digits), places - spare
    return Stamps(digits, places, zoned)


def joined(parts: Sequence[Stamps]) -> Stamps:
    return Stamps(np.concatenate([part.digits for part in parts]), np.concatenate([part.decimals for part in parts]))


def is_before(a: Stamps, b: Stamps) -> np.ndarray:
    if not a.needed_decimals() and not b.needed_decimals():
        return a.digits < b.digits
    (a_whole, a_part), (b_whole, b_part) = _whole_and_part(a), _whole_and_part(b)
    return (a_whole < b_whole) | ((a_whole == b_whole) & (a_part < b_part))


def added(a: Stamps, b: Stamps) -> Stamps:
    """The sums, with as many of their decimals as fit. One that passes 64 bits is unreadable."""
    (a_whole, a_part), (b_whole, b_part) = _whole_and_part(a), _whole_and_part(b)
    room = _LARGEST / (np.abs(a_whole.astype(float) + b_whole) + 2)
    places = np.minimum(np.maximum(a.decimals, b.decimals), np.searchsorted(_POWERS, room) - 1).clip(0)
    sums = counted((a_whole + b_whole) * _POWERS[places] + (a_part + b_part) // _POWERS[MOST_DECIMALS - places], places)
    sums.decimals[(room <= 1) | ~a.readable | ~b.readable] = UNREADABLE
    return sums


def _whole_and_part(stamps: Stamps) -> tuple[np.ndarray, np.ndarray]:
    places = np.maximum(stamps.decimals, 0)
    whole, part = np.divmod(stamps.digits, _POWERS[places])
    return whole, part * _POWERS[MOST_DECIMALS - places]
