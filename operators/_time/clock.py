"""This module says what the 64-bit ticks of a log mean, formats them, and converts them between clocks."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, Self

import numpy as np

from .._base import InputError
from .durations import SECONDS, Duration

NEVER = 2**63 - 1  # later than every start, and the end of what is still going on; -NEVER is earlier than every event
MOST_DECIMALS = 18
# A distant end never makes the clock give up its first nine decimals. If it does not fit with them, it becomes open.
FIRM_DECIMALS = 9


@dataclass(frozen=True)
class Clock:
    """The meaning of ticks: a time is `ticks / 10**decimals` of `unit`. Dates count seconds from the Unix epoch."""

    decimals: int = 0
    unit: str = "s"
    dates: bool = False
    zoned: bool = False  # whether dates came with a zone; they are then formatted in UTC
    guessed: bool = field(default=False, compare=False, repr=False)  # whether only the times' size gave the unit

    def with_decimals(self, decimals: int) -> Clock:
        return replace(self, decimals=decimals)

    def length(self, duration: Duration) -> Fraction:
        """Return a duration in ticks, exactly."""
        return duration.amount / (SECONDS[self.unit] if duration.has_unit else 1) * 10**self.decimals

    def number(self, ticks: int) -> int | Decimal:
        """Return ticks as an exact number in the clock's unit."""
        whole, part = divmod(abs(int(ticks)), 10**self.decimals)
        if part == 0:
            return -whole if ticks < 0 else whole
        return Decimal(f"{'-' * (int(ticks) < 0)}{whole}.{part:0{self.decimals}d}".rstrip("0"))

    def format_time(self, ticks: int) -> int | Decimal | str:
        """Format a time as the input had it: as a number in its unit, or in ISO 8601."""
        if not self.dates:
            return self.number(ticks)
        seconds, part = divmod(int(ticks), 10**self.decimals)
        fraction = f".{part:0{self.decimals}d}".rstrip("0") if part else ""
        try:
            moment = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat()
        except OverflowError:
            moment = (datetime.min if seconds < 0 else datetime.max).isoformat(timespec="seconds")
        return moment + fraction + "Z" * self.zoned

    def format_length(self, ticks: int) -> str:
        """Format a number of ticks as a duration that `Duration.parse` can read."""
        return f"{self.number(ticks)}{'s' * self.dates}"

    def to_arrow(self, ticks: np.ndarray) -> Any:
        """Return times as an Arrow array of integers, decimals or timestamps."""
        import pyarrow as pa

        if self.dates:
            digits = min(-(-self.decimals // 3), 3)
            kind = pa.timestamp(("s", "ms", "us", "ns")[digits], "UTC" if self.zoned else None)
            values = rescaled(ticks, self.decimals, 3 * digits)
        elif self.decimals:
            kind = pa.decimal128(19, self.decimals)
            values = np.column_stack([ticks, ticks >> 63])
        else:
            kind = pa.int64()
            values = ticks
        return pa.Array.from_buffers(kind, len(ticks), [None, pa.py_buffer(np.ascontiguousarray(values))])


class Timed(Protocol):
    """Rows that have times on a clock, as events do."""

    @property
    def start(self) -> np.ndarray: ...

    @property
    def end(self) -> np.ndarray: ...

    @property
    def clock(self) -> Clock: ...

    def __getitem__(self, rows: np.ndarray) -> Self: ...


def clamp(ticks: int) -> int:
    """Return the nearest number of ticks within `[-NEVER, NEVER]`."""
    return max(-NEVER, min(NEVER, ticks))


def magnitude(ticks: np.ndarray) -> int:
    """Return the largest absolute value among the ticks, or 0 if there are none."""
    return max(int(ticks.max(initial=0)), -int(ticks.min(initial=0)))


def spare_decimals(largest: int) -> int:
    """Return how many decimals can be added to a clock before the ticks `largest` no longer fit 64 bits."""
    return min(len(str((NEVER - 1) // max(largest, 1))) - 1, MOST_DECIMALS)


def rescaled(ticks: np.ndarray, decimals: int, new_decimals: int) -> np.ndarray:
    """Convert ticks from `decimals` to `new_decimals`. Round down what is cut off, and raise if a time does not fit."""
    if new_decimals <= decimals:
        return ticks if new_decimals == decimals else ticks // 10 ** (decimals - new_decimals)
    if spare_decimals(magnitude(ticks)) < new_decimals - decimals:
        raise InputError(
            f"The time {Clock(decimals).number(magnitude(ticks))} does not fit a 64-bit clock "
            f"with {new_decimals} decimals. Use fewer decimals in times and durations."
        )
    return ticks * 10 ** (new_decimals - decimals)


def are_open(ends: np.ndarray, decimals: int, new_decimals: int) -> np.ndarray:
    """Return which ends, now with `decimals`, are too late for a clock with `new_decimals` and so become open.

    Decimals beyond `FIRM_DECIMALS` are not considered.
    """
    return ends > (NEVER - 1) // 10 ** max(min(new_decimals, FIRM_DECIMALS) - decimals, 0)


def rescaled_ends(ends: np.ndarray, decimals: int, new_decimals: int) -> np.ndarray:
    """Convert ends as `rescaled` does, but turn those that are too late for the new clock into `NEVER`."""
    if new_decimals == decimals or not (beyond := are_open(ends, decimals, new_decimals)).any():
        return rescaled(ends, decimals, new_decimals)
    return np.where(beyond, NEVER, rescaled(ends * ~beyond, decimals, new_decimals))


def saturated(ticks: np.ndarray, decimals: int, new_decimals: int) -> np.ndarray:
    """Convert ticks as `rescaled` does, but clip those that do not fit. The result serves only for comparing."""
    if new_decimals <= decimals:
        return rescaled(ticks, decimals, new_decimals)
    factor = 10 ** (new_decimals - decimals)
    most = (NEVER - 1) // factor
    return ticks.clip(-most, most) * factor


def guess_unit(whole: int) -> str:
    """Return the unit in which a number of this size is a Unix epoch between 1973 and 5138.

    Smaller numbers count as seconds.
    """
    return "s" if abs(whole) < 10**11 else "ms" if abs(whole) < 10**14 else "us" if abs(whole) < 10**17 else "ns"
