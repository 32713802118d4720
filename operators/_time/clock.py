"""What the 64-bit ticks of a log mean, and how they are spelled."""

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
FIRM_DECIMALS = 9  # no far end may cost the clock these: one that does not fit beside them is still going on


@dataclass(frozen=True)
class Clock:
    """A time is `ticks / 10**decimals` of `unit`. Dates count seconds from the Unix epoch."""

    decimals: int = 0
    unit: str = "s"
    dates: bool = False
    zoned: bool = False  # dates came with a zone, and are spelled in UTC
    guessed: bool = field(default=False, compare=False, repr=False)  # nothing but the times' size gave the unit

    def with_decimals(self, decimals: int) -> Clock:
        return replace(self, decimals=decimals)

    def length(self, duration: Duration) -> Fraction:
        """A duration in ticks, exactly."""
        return duration.amount / (SECONDS[self.unit] if duration.has_unit else 1) * 10**self.decimals

    def number(self, ticks: int) -> int | Decimal:
        whole, part = divmod(abs(int(ticks)), 10**self.decimals)
        if part == 0:
            return -whole if ticks < 0 else whole
        return Decimal(f"{'-' * (int(ticks) < 0)}{whole}.{part:0{self.decimals}d}".rstrip("0"))

    def spell(self, ticks: int) -> int | Decimal | str:
        """A time as the input had it: a number in its unit, or ISO 8601."""
        if not self.dates:
            return self.number(ticks)
        seconds, part = divmod(int(ticks), 10**self.decimals)
        fraction = f".{part:0{self.decimals}d}".rstrip("0") if part else ""
        try:
            moment = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat()
        except OverflowError:
            moment = (datetime.min if seconds < 0 else datetime.max).isoformat(timespec="seconds")
        return moment + fraction + "Z" * self.zoned

    def spell_length(self, ticks: int) -> str:
        """A number of ticks, as a duration that the command line takes."""
        return f"{self.number(ticks)}{'s' * self.dates}"

    def to_arrow(self, ticks: np.ndarray) -> Any:
        """Times as Arrow integers, decimals or timestamps."""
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
    return max(-NEVER, min(NEVER, ticks))


def magnitude(ticks: np.ndarray) -> int:
    return max(int(ticks.max(initial=0)), -int(ticks.min(initial=0)))


def spare_decimals(largest: int) -> int:
    """How many more decimals a number of ticks can take before it passes 64 bits."""
    return min(len(str((NEVER - 1) // max(largest, 1))) - 1, MOST_DECIMALS)


def rescaled(ticks: np.ndarray, decimals: int, wanted: int) -> np.ndarray:
    """The same times with `wanted` decimals. Digits that are cut off round down."""
    if wanted <= decimals:
        return ticks if wanted == decimals else ticks // 10 ** (decimals - wanted)
    if spare_decimals(magnitude(ticks)) < wanted - decimals:
        raise InputError(
            f"The time {Clock(decimals).number(magnitude(ticks))} does not fit a 64-bit clock with {wanted} decimals. "
            "Use fewer decimals in times and durations."
        )
    return ticks * 10 ** (wanted - decimals)


def are_open(ends: np.ndarray, decimals: int, wanted: int) -> np.ndarray:
    """Which ends lie beyond a clock of `wanted` decimals."""
    return ends > (NEVER - 1) // 10 ** max(min(wanted, FIRM_DECIMALS) - decimals, 0)


def rescaled_ends(ends: np.ndarray, decimals: int, wanted: int) -> np.ndarray:
    """As `rescaled`, but an end beyond the clock is still going on."""
    if wanted == decimals or not (beyond := are_open(ends, decimals, wanted)).any():
        return rescaled(ends, decimals, wanted)
    return np.where(beyond, NEVER, rescaled(ends * ~beyond, decimals, wanted))


def saturated(ticks: np.ndarray, decimals: int, wanted: int) -> np.ndarray:
    """As `rescaled`, but only for comparing: times that do not fit become the furthest that do."""
    if wanted <= decimals:
        return rescaled(ticks, decimals, wanted)
    factor = 10 ** (wanted - decimals)
    most = (NEVER - 1) // factor
    return ticks.clip(-most, most) * factor


def guess_unit(whole: int) -> str:
    """The unit of an epoch between 1973 and 5138 that has this size. Smaller numbers count as seconds."""
    return "s" if abs(whole) < 10**11 else "ms" if abs(whole) < 10**14 else "us" if abs(whole) < 10**17 else "ns"
