"""This module holds the late events that count in every answer, but in no snapshot yet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model import Events, concatenate, on_clock
from .._time import NEVER, Clock, rescaled

_MOST_PARTS = 32


class _LatePart(NamedTuple):
    events: Events
    watermarks: np.ndarray  # for each event, where its source's watermark stood, on the events' clock


class LateEvents:
    """Late events that wait for the engine. Each belongs in the snapshots after its source's watermark when it came."""

    def __init__(self) -> None:
        self._parts: list[_LatePart] = []

    def __len__(self) -> int:
        return sum(len(part.events) for part in self._parts)

    @property
    def first_start(self) -> int:
        return min((int(part.events.start.min()) for part in self._parts), default=NEVER)

    @property
    def first_watermark(self) -> int:
        return min((int(part.watermarks.min()) for part in self._parts), default=NEVER)

    def add(self, events: Events, watermarks: np.ndarray) -> None:
        if len(events):
            self._parts.append(_LatePart(events, watermarks))
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self.all_waiting()]

    def all_waiting(self) -> _LatePart:
        """Return all the waiting events as one batch, with their watermarks."""
        watermarks = [np.zeros(0, np.int64), *(part.watermarks for part in self._parts)]
        return _LatePart(concatenate([part.events for part in self._parts]), np.concatenate(watermarks))

    def take_through(self, time: int) -> Events | None:
        """Remove and return the events that belong in every snapshot after `time`, or return None if there are none."""
        if self.first_watermark > time:
            return None
        events, watermarks = self.all_waiting()
        due = watermarks <= time
        self._parts = []
        self.add(events[~due], watermarks[~due])
        return events[due]

    def rescale(self, clock: Clock) -> None:
        self._parts = [
            _LatePart(on_clock(events, clock), rescaled(watermarks, events.clock.decimals, clock.decimals))
            for events, watermarks in self._parts
        ]
