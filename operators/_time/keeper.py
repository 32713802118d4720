"""The one owner of the clock: only here is its unit settled, and are decimals added to it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import InputError, UsageError
from .clock import (
    FIRM_DECIMALS,
    MOST_DECIMALS,
    NEVER,
    Clock,
    Timed,
    are_open,
    clamp,
    guess_unit,
    magnitude,
    rescaled,
    saturated,
    spare_decimals,
)
from .durations import Duration

_WITNESSES = 2  # events that settle a guessed unit
_SAMPLE = 1000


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
        self._taken = 0  # events

    @property
    def is_settled(self) -> bool:
        """Whether the unit can no longer change."""
        return self._taken >= _WITNESSES

    def require(self, duration: Duration) -> None:
        """Have one more duration be whole ticks."""
        self._durations.append(duration)
        if self.clock is not None:
            self._settle(_fine_enough(self.clock, duration))

    def clock_for(self, other: Clock) -> Clock:
        """What the clock would be with times of another on it. Changes nothing."""
        return self._with_durations(other) if self.clock is None else common_clock([self.clock, other])

    def take(self, events: Timed) -> Clock:
        """Make room for these events, or raise if no clock holds them beside the earlier ones."""
        clock = self.clock_for(events.clock)
        largest = int(rescaled(np.array([largest_ticks(events)]), events.clock.decimals, clock.decimals)[0])
        self._settle(clock)
        self.largest = max(self.largest, largest)
        self._taken += len(events.start)
        return clock

    def fitting(self, events: Timed) -> np.ndarray:
        """Which events `accept` can make room for."""
        clock = self.clock or self._with_durations(events.clock.with_decimals(0))
        if events.clock.dates != clock.dates:
            return np.zeros(len(events.start), bool)
        most = (NEVER - 1) // Rescaling.between(events.clock, clock).factor
        return (events.start >= -most) & (events.start <= most)

    def proposal(self, wanted: Clock, beside: int) -> Clock:
        """The clock with as many of the wanted decimals as fit beside the ticks taken, and beside a time on `wanted`.

        Changes nothing.
        """
        clock = self.clock_for(wanted)
        least = (self.clock or self._with_durations(wanted.with_decimals(0))).decimals
        possible = min(least + spare_decimals(self.largest), wanted.decimals + spare_decimals(beside))
        return clock.with_decimals(max(least, min(clock.decimals, possible)))

    def accept(self, events: Timed) -> Clock:
        """Make room for fitting events, with as many of their decimals as can be kept.

        One event alone settles no unit that was only guessed: the next may change it.
        """
        own = events.clock
        if not self.is_settled and own.guessed:
            own = replace(own, unit=_unit_by_size(events))
            self._change_unit(own.unit, events)
        unneeded = _unneeded_decimals(events, self.clock.decimals if self.clock else 0)
        largest = largest_ticks(events) // 10**unneeded
        own = own.with_decimals(own.decimals - unneeded)
        clock = self.proposal(own, largest)
        self._settle(clock)
        self.largest = max(self.largest, int(saturated(np.array([largest]), own.decimals, clock.decimals)[0]))
        self._taken += len(events.start)
        return clock

    def restore(self, clock: Clock | None, largest: int, taken: int) -> None:
        self.clock = clock
        self.largest = largest
        self._taken = taken
        if clock is not None:
            self._settle(self._with_durations(clock))

    def _change_unit(self, unit: str, events: Timed) -> None:
        if self.clock is not None and self.clock.guessed:
            clock = self._with_durations(replace(self.clock, unit=unit))
            whole = largest_ticks(events) // 10**events.clock.decimals
            if clock.decimals <= min(self.clock.decimals + spare_decimals(self.largest), spare_decimals(whole)):
                self._settle(clock)

    def _with_durations(self, clock: Clock) -> Clock:
        for duration in self._durations:
            clock = _fine_enough(clock, duration)
        return clock

    def _settle(self, clock: Clock) -> None:
        if self.clock is not None and clock != self.clock:
            self.largest = int(rescaled(np.array([self.largest]), self.clock.decimals, clock.decimals)[0])
        self.clock = clock


def largest_ticks(events: Timed) -> int:
    """Of the starts, and of the ends that can never be beyond the clock."""
    largest = magnitude(events.start)
    if events.end is events.start:
        return largest
    near = ~are_open(events.end, events.clock.decimals, FIRM_DECIMALS)
    return max(largest, int(events.end.max(initial=0, where=near)))


def _unit_by_size(events: Timed) -> str:
    """Their clock's, unless other events of their batch had decided that."""
    wholes = np.sort(events.start[:_SAMPLE]) // 10**events.clock.decimals
    units = [guess_unit(int(wholes[at])) for at in (len(wholes) // 2, 0, -1)]
    return events.clock.unit if events.clock.unit in units else units[0]


def _unneeded_decimals(events: Timed, least: int) -> int:
    """Those that only other events of their batch had needed."""
    unneeded = 0
    while events.clock.decimals - unneeded > least:
        step = 10 ** (unneeded + 1)
        if (events.start % step).any() or (events.end % step).any(where=events.end < NEVER):
            break
        unneeded += 1
    return unneeded


def _fine_enough(clock: Clock, duration: Duration) -> Clock:
    while clock.length(duration).denominator != 1:
        if clock.decimals == MOST_DECIMALS:
            raise UsageError(f"{duration} is no decimal number of the log's unit ({clock.unit}). Use one that is.")
        clock = clock.with_decimals(clock.decimals + 1)
    return clock
