"""The one owner of the clock: only here is its unit settled, and are decimals added to it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import InputError, UsageError
from .clock import MOST_DECIMALS, NEVER, Clock, Timed, clamp, rescaled, spare_decimals
from .durations import Duration


class Rescaling(NamedTuple):
    """How whatever holds ticks follows the clock when that takes more decimals."""

    clock: Clock
    factor: int

    @classmethod
    def between(cls, old: Clock | None, new: Clock) -> Rescaling:
        return cls(new, 1 if old is None else 10 ** max(new.decimals - old.decimals, 0))

    def ticks(self, old: int) -> int:
        return clamp(old * self.factor)


def common_clock(clocks: Iterable[Clock]) -> Clock:
    """The clock that holds the times of all these. The first gives the unit."""
    first, *others = [*clocks] or [Clock()]
    for other in (other for other in others if other != first):
        if other.dates != first.dates:
            raise InputError("Some times are dates and others are numbers. Write all of them the same way.")
        first = replace(first, decimals=max(first.decimals, other.decimals), zoned=first.zoned or other.zoned)
    return first


class Timekeeper:
    """Each batch is read on a clock of its own. The keeper gives the one clock on which all of them are held.

    The first events settle the unit. Decimals are added as events need them, and so that `durations` are whole ticks.
    """

    def __init__(self, *durations: Duration | None) -> None:
        self.clock: Clock | None = None
        self.largest = 0  # of the ticks taken, which tells how many more decimals fit
        self._durations = [duration for duration in durations if duration is not None]

    def require(self, duration: Duration) -> None:
        """Have one more duration be whole ticks."""
        self._durations.append(duration)
        if self.clock is not None:
            self._settle(_fine_enough(self.clock, duration))

    def clock_for(self, other: Clock) -> Clock:
        """What the clock would be with times of another on it. Changes nothing."""
        if self.clock is not None:
            return common_clock([self.clock, other])
        for duration in self._durations:
            other = _fine_enough(other, duration)
        return other

    def take(self, events: Timed) -> Clock:
        """Make room for these events, or raise if no clock holds them beside the earlier ones."""
        clock = self.clock_for(events.clock)
        largest = largest_ticks(events)
        if clock != events.clock:
            largest = int(rescaled(np.array([largest]), events.clock.decimals, clock.decimals)[0])
        self._settle(clock)
        self.largest = max(self.largest, largest)
        return clock

    def fitting(self, events: Timed) -> np.ndarray:
        """Which events `stretch` can make room for."""
        clock = self.clock or self.clock_for(events.clock)
        if events.clock.dates != clock.dates:
            return np.zeros(len(events.start), bool)
        most = (NEVER - 1) // Rescaling.between(events.clock, clock).factor
        return (events.start >= -most) & (events.end <= most)

    def stretch(self, wanted: Clock, held: int) -> Clock:
        """Add as many of the wanted decimals as fit beside the ticks taken, and beside `held` ones."""
        clock = self.clock_for(wanted)
        if self.clock is not None:
            possible = self.clock.decimals + spare_decimals(max(self.largest, held))
            clock = clock.with_decimals(min(clock.decimals, possible))
        self._settle(clock)
        return clock

    def forget(self) -> None:
        """Begin again. Only for as long as nothing holds ticks."""
        self.clock = None
        self.largest = 0

    def restore(self, clock: Clock | None, largest: int) -> None:
        self.clock = clock
        self.largest = largest

    def _settle(self, clock: Clock) -> None:
        if self.clock is not None and clock != self.clock:
            self.largest = int(rescaled(np.array([self.largest]), self.clock.decimals, clock.decimals)[0])
        self.clock = clock


def largest_ticks(events: Timed) -> int:
    return max(int(events.end.max(initial=0)), -int(events.start.min(initial=0)))


def _fine_enough(clock: Clock, duration: Duration) -> Clock:
    while clock.length(duration).denominator != 1:
        if clock.decimals == MOST_DECIMALS:
            raise UsageError(f"{duration} is no decimal number of the log's unit ({clock.unit}). Use one that is.")
        clock = clock.with_decimals(clock.decimals + 1)
    return clock
