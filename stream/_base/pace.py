"""This module releases events at a multiple of real time."""

from __future__ import annotations

import asyncio
import math
from collections.abc import AsyncIterator
from numbers import Real
from time import monotonic

import numpy as np

from ...operators._base import UsageError
from ...operators._model import Events
from ...operators._time import SECONDS

_SHORTEST_SLEEP = 0.005  # seconds; dense events are released in small batches, not one by one


class Pace:
    """A schedule on which event time passes `speed` times as fast as real time. The first event is due at once."""

    def __init__(self, speed: float) -> None:
        if not (isinstance(speed, Real) and 0 < speed < math.inf):
            raise UsageError(f"The speed is {speed!r}. Give a number above 0, such as 60 for a minute a second.")
        self._speed = speed
        self._origin: tuple[float, float] | None = None  # the first event's time and the real time then, in seconds

    async def due_ranges(self, events: Events) -> AsyncIterator[tuple[int, int]]:
        """Yield ranges `(first, stop)` of the events' rows, each when its events are due."""
        seconds = np.maximum.accumulate(events.start) * float(SECONDS[events.clock.unit]) / 10**events.clock.decimals
        self._origin = self._origin or (float(seconds[0]), monotonic())
        due = self._origin[1] + (seconds - self._origin[0]) / self._speed
        first = 0
        while first < len(events):
            if (wait := due[first] - monotonic()) > 0:
                await asyncio.sleep(max(wait, _SHORTEST_SLEEP))
            stop = max(int(np.searchsorted(due, monotonic(), "right")), first + 1)
            yield first, stop
            first = stop


async def due_ranges(events: Events, pace: Pace | None) -> AsyncIterator[tuple[int, int]]:
    """Yield ranges `(first, stop)` of the events' rows as they fall due. Without a pace, all are due at once."""
    if pace is None:
        yield 0, len(events)
    else:
        async for stretch in pace.due_ranges(events):
            yield stretch
