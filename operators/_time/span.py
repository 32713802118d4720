"""This module describes the interval of time that a question is about."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base import UsageError
from .clock import NEVER, Clock, Timed, clamp
from .stamps import read_time

_Rows = TypeVar("_Rows", bound=Timed)


class Span(NamedTuple):
    """An interval in ticks. An event overlaps it if `start < stop`, and either `start >= first` or `end > after`.

    `first` and `after` are the opening bound rounded up and down, so a bound between two ticks stays exact.
    """

    first: int = -NEVER
    after: int = -NEVER
    stop: int = NEVER

    @classmethod
    def of(cls, clock: Clock, start: Any = None, stop: Any = None, at: Any = None) -> Span:
        """Return the span for a user's times: `[start, stop)`, either of which may be None, or the instant `at`."""
        if at is not None:
            if start is not None or stop is not None:
                raise UsageError("Both an instant (at) and an interval (from, to) were given. Give one of them.")
            instant = _ticks(at, clock, "at")
            return cls._between(instant, math.floor(instant) + 1)
        low = -NEVER if start is None else _ticks(start, clock, "from")
        high = NEVER if stop is None else _ticks(stop, clock, "to")
        if low > high and start is not None and stop is not None:
            raise UsageError(f"from ({start}) is after to ({stop}). Swap them.")
        return cls._between(low, high) if low < high else cls(NEVER, NEVER, -NEVER)

    @classmethod
    def _between(cls, low: Fraction | int, high: Fraction | int) -> Span:
        return cls(clamp(math.ceil(low)), clamp(math.floor(low)), clamp(math.ceil(high)))

    def __and__(self, other: Span) -> Span:
        return Span(max(self.first, other.first), max(self.after, other.after), min(self.stop, other.stop))

    def rescaled(self, old: Clock, new: Clock) -> Span:
        """Convert this span from the clock `old` to the clock `new`."""
        if old.decimals == new.decimals:
            return self
        factor = Fraction(10) ** (new.decimals - old.decimals)
        roundings = math.ceil, math.floor, math.ceil
        return Span(*(t if abs(t) >= NEVER else clamp(to(t * factor)) for t, to in zip(self, roundings, strict=True)))

    def by_start(self) -> Span:
        """Return the span that holds only the events that start in this one."""
        return self._replace(after=NEVER)

    def holds(self, events: Timed) -> np.ndarray:
        """Return whether each event overlaps this span."""
        return (events.start < self.stop) & ((events.start >= self.first) | (events.end > self.after))

    def select(self, events: _Rows) -> _Rows:
        """Return the events that overlap this span."""
        return events if self.first == -NEVER and self.stop == NEVER else events[self.holds(events)]


def _ticks(time: Any, clock: Clock, name: str) -> Fraction | int:
    """Return a user's time in ticks.

    A plain integer takes a shortcut, because fractions would take a tenth of a small slice's time.
    """
    return time * 10**clock.decimals if type(time) is int and not clock.dates else read_time(time, clock, name)
