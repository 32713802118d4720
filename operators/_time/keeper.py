"""This module owns the clock of a run. Only here is its unit settled, and only here are decimals added to it."""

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

_EVENTS_TO_SETTLE = 2  # after so many events, a guessed unit no longer changes
_SAMPLE = 1000  # the most events from which a unit is guessed


class Rescaling(NamedTuple):
    """A change to a clock with more decimals. Whatever holds ticks must multiply them by `factor`."""

    clock: Clock
    factor: int

    @classmethod
    def between(cls, old: Clock | None, new: Clock) -> Rescaling:
        return cls(new, 1 if old is None else 10 ** max(new.decimals - old.decimals, 0))

    def ticks(self, old: int) -> int:
        """Return one time of the old clock in ticks of the new one, clamped to 64 bits."""
        return clamp(old * self.factor)


def common_clock(clocks: Iterable[Clock]) -> Clock:
    """Return a clock that can hold the times of all these clocks. The first one gives the unit."""
    first, *others = [*clocks] or [Clock()]
    for other in (other for other in others if other != first):
        if other.dates != first.dates:
            raise InputError("Some times are dates and others are numbers. Write all of them the same way.")
        first = replace(first, decimals=max(first.decimals, other.decimals), zoned=first.zoned or other.zoned)
    return first


class Timekeeper:
    """The owner of the one clock on which all batches are held, though each is read on a clock of its own.

    The first events settle the unit. Decimals are added as events need them, and so that `durations` are whole ticks.
    """

    def __init__(self, *durations: Duration | None) -> None:
        self.clock: Clock | None = None
        self.largest = 0  # the largest absolute ticks so far, which limit how many more decimals fit
        self._durations = [duration for duration in durations if duration is not None]
        self._taken = 0  # the number of events so far

    @property
    def is_settled(self) -> bool:
        """Return whether the unit can no longer change."""
        return self._taken >= _EVENTS_TO_SETTLE

    def require(self, duration: Duration) -> None:
        """Add the decimals that make one more duration a whole number of ticks, now and from now on."""
        self._durations.append(duration)
        if self.clock is not None:
            self._set_clock(_fine_enough(self.clock, duration))

    def clock_for(self, other: Clock) -> Clock:
        """Return what the clock would be if it also held the times of `other`. This changes nothing."""
        return self._with_durations(other) if self.clock is None else common_clock([self.clock, other])

    def take(self, events: Timed) -> Clock:
        """Extend the clock to hold these events with all their decimals, and return it.

        Raise if no clock can hold both them and the earlier events.
        """
        clock = self.clock_for(events.clock)
        largest = int(rescaled(np.array([largest_ticks(events)]), events.clock.decimals, clock.decimals)[0])
        self._set_clock(clock)
        self.largest = max(self.largest, largest)
        self._taken += len(events.start)
        return clock

    def fitting(self, events: Timed) -> np.ndarray:
        """Return, for each event, whether its start fits the clock, so that it may be passed to `accept`."""
        clock = self.clock or self._with_durations(events.clock.with_decimals(0))
        if events.clock.dates != clock.dates:
            return np.zeros(len(events.start), bool)
        most = (NEVER - 1) // Rescaling.between(events.clock, clock).factor
        return (events.start >= -most) & (events.start <= most)

    def proposal(self, wanted: Clock, beside: int) -> Clock:
        """Return the clock with as many of the decimals of `wanted` as fit. This changes nothing.

        Both the times so far and the time `beside`, which is in ticks of `wanted`, must still fit 64 bits.
        """
        clock = self.clock_for(wanted)
        least = (self.clock or self._with_durations(wanted.with_decimals(0))).decimals
        possible = min(least + spare_decimals(self.largest), wanted.decimals + spare_decimals(beside))
        return clock.with_decimals(max(least, min(clock.decimals, possible)))

    def accept(self, events: Timed) -> Clock:
        """Extend the clock to hold events that are `fitting`, with as many of their decimals as fit, and return it.

        One event alone does not settle a unit that was only guessed: the next event may still change it.
        """
        own = events.clock
        if not self.is_settled and own.guessed:
            own = replace(own, unit=_unit_by_size(events))
            self._change_unit(own.unit, events)
        unneeded = _unneeded_decimals(events, self.clock.decimals if self.clock else 0)
        largest = largest_ticks(events) // 10**unneeded
        own = own.with_decimals(own.decimals - unneeded)
        clock = self.proposal(own, largest)
        self._set_clock(clock)
        self.largest = max(self.largest, int(saturated(np.array([largest]), own.decimals, clock.decimals)[0]))
        self._taken += len(events.start)
        return clock

    def restore(self, clock: Clock | None, largest: int, taken: int) -> None:
        """Go on from a checkpoint's clock, its largest ticks, and its number of events."""
        self.clock = clock
        self.largest = largest
        self._taken = taken
        if clock is not None:
            self._set_clock(self._with_durations(clock))

    def _change_unit(self, unit: str, events: Timed) -> None:
        """Replace a guessed unit, unless the decimals that the durations then need would not fit."""
        if self.clock is not None and self.clock.guessed:
            clock = self._with_durations(replace(self.clock, unit=unit))
            whole = largest_ticks(events) // 10**events.clock.decimals
            if clock.decimals <= min(self.clock.decimals + spare_decimals(self.largest), spare_decimals(whole)):
                self._set_clock(clock)

    def _with_durations(self, clock: Clock) -> Clock:
        for duration in self._durations:
            clock = _fine_enough(clock, duration)
        return clock

    def _set_clock(self, clock: Clock) -> None:
        """Adopt a clock, and convert `largest` to its ticks."""
        if self.clock is not None and clock != self.clock:
            self.largest = int(rescaled(np.array([self.largest]), self.clock.decimals, clock.decimals)[0])
        self.clock = clock


def largest_ticks(events: Timed) -> int:
    """Return the largest absolute ticks among the starts, and among the ends that can never become open."""
    largest = magnitude(events.start)
    if events.end is events.start:
        return largest
    near = ~are_open(events.end, events.clock.decimals, FIRM_DECIMALS)
    return max(largest, int(events.end.max(initial=0, where=near)))


def _unit_by_size(events: Timed) -> str:
    """Return the unit that the size of these events' times suggests.

    Their clock's unit is kept if it suits their first, middle or last time. Otherwise it came from other events of
    their batch, and the middle time decides.
    """
    wholes = np.sort(events.start[:_SAMPLE]) // 10**events.clock.decimals
    units = [guess_unit(int(wholes[at])) for at in (len(wholes) // 2, 0, -1)]
    return events.clock.unit if events.clock.unit in units else units[0]


def _unneeded_decimals(events: Timed, least: int) -> int:
    """Return how many of their clock's decimals these events do not need, while at least `least` remain.

    Only other events of their batch needed those.
    """
    unneeded = 0
    while events.clock.decimals - unneeded > least:
        step = 10 ** (unneeded + 1)
        if (events.start % step).any() or (events.end % step).any(where=events.end < NEVER):
            break
        unneeded += 1
    return unneeded


def _fine_enough(clock: Clock, duration: Duration) -> Clock:
    """Return the clock with enough decimals to make the duration a whole number of ticks."""
    while clock.length(duration).denominator != 1:
        if clock.decimals == MOST_DECIMALS:
            raise UsageError(f"{duration} is no decimal number of the log's unit ({clock.unit}). Use one that is.")
        clock = clock.with_decimals(clock.decimals + 1)
    return clock
