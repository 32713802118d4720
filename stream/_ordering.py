"""Merge lanes of events by event time, behind a watermark that follows the data alone."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from sortedcontainers import SortedKeyList

from ..operators._core.clock import NEVER, Clock, clamp, magnitude, rescaled
from ..operators._core.durations import Duration
from ..operators._core.events import Events, concatenate, in_time_order, no_events, on_clock

_MOST_RUNS = 16


@dataclass
class _Lane:
    highest: int = -NEVER  # the latest start that it has given
    waited_for: bool = True  # False while it is idle, and after its end


class Orderer:
    """A lane is a source, or a partition of one. An event is late if it starts more than `lateness` before an
    earlier one of its own lane, or before what was released while that lane was idle."""

    def __init__(self, lateness: Duration) -> None:
        self._lateness = lateness
        self._lanes: dict[str, _Lane] = {}
        self._runs: Any = SortedKeyList(key=lambda run: int(run.start[0]))  # sorted batches, by their first start
        self._largest = 0
        self.clock: Clock | None = None
        self.watermark = -NEVER
        self.buffered = 0

    def wait_for(self, lane: str, waiting: bool) -> None:
        self._lanes.setdefault(lane, _Lane()).waited_for = waiting

    def holds_back(self, lane: str) -> bool:
        """Whether the watermark cannot move until this lane does."""
        return self._lanes[lane].highest <= self._slowest()

    def add(self, name: str, events: Events) -> tuple[np.ndarray, int]:
        """Buffer a lane's next events. Returns the positions of the late ones, and the lateness that they needed."""
        events, lane = self._on_own_clock(events), self._lanes[name]
        slack = self._slack()
        highest = np.maximum(np.maximum.accumulate(events.start), lane.highest)
        lane.highest, lane.waited_for = int(highest[-1]), True
        if self.watermark > -NEVER:
            np.maximum(highest, clamp(self.watermark + slack), out=highest)
        behind = (highest - events.start).view(np.uint64)  # unsigned, as the difference may pass 63 bits
        late = behind > slack
        self._keep(in_time_order(events[~late] if late.any() else events))
        return np.flatnonzero(late), int(behind.max())

    def release(self, everything: bool = False) -> Events:
        """Move the watermark, and return the sorted events at or before it."""
        slowest = (
            max((lane.highest for lane in self._lanes.values()), default=-NEVER) if everything else self._slowest()
        )
        self.watermark = max(self.watermark, clamp(slowest - (0 if everything else self._slack())))
        heads, tails = [], []
        while self._runs and self._runs[0].start[0] <= self.watermark:
            run = self._runs.pop(0)
            cut = int(run.start.searchsorted(self.watermark, "right"))
            heads.append(run[:cut])
            tails.append(run[cut:])
            self.buffered -= len(run)
        tails.sort(key=len, reverse=True)
        if len(tails) > _MOST_RUNS:  # or a long lateness would have every release cut every batch
            tails[_MOST_RUNS // 2 :] = [in_time_order(concatenate(tails[_MOST_RUNS // 2 :]))]
        for tail in tails:
            self._keep(tail)
        return in_time_order(concatenate(heads)) if heads else no_events(self.clock)

    def pending(self) -> Events:
        """The buffered events, sorted."""
        return in_time_order(concatenate(list(self._runs)))

    def _keep(self, run: Events) -> None:
        if len(run):
            self._runs.add(run)
            self.buffered += len(run)

    def _slack(self) -> int:
        return clamp(math.floor(self.clock.length(self._lateness))) if self.clock else 0

    def _slowest(self) -> int:
        waited_for = [lane.highest for lane in self._lanes.values() if lane.waited_for]
        return min(waited_for) if waited_for else max((lane.highest for lane in self._lanes.values()), default=-NEVER)

    def _on_own_clock(self, events: Events) -> Events:
        old = self.clock
        clock = events.clock.fine_enough_for(self._lateness) if old is None else old.shared_with(events.clock)
        events = on_clock(events, clock)
        if old is not None and clock != old:
            self._largest = int(rescaled(np.array([self._largest]), old.decimals, clock.decimals)[0])
            factor = 10 ** (clock.decimals - old.decimals)
            self._runs = SortedKeyList([on_clock(run, clock) for run in self._runs], key=self._runs.key)
            self.watermark = clamp(self.watermark * factor)
            for lane in self._lanes.values():
                lane.highest = clamp(lane.highest * factor)
        self.clock, self._largest = clock, max(self._largest, magnitude(events.start), magnitude(events.end))
        return events
