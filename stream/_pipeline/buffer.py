"""Accepted events that wait for the watermark."""

from __future__ import annotations

from typing import Any

from sortedcontainers import SortedKeyList

from ...operators._model import Events, concatenate, in_time_order, no_events, on_clock
from ...operators._time import Clock

BUFFERED_BYTES = 64  # for each event, with its share of the ids
_MOST_RUNS = 16


class Buffer:
    """Sorted batches, by their first start. All are on one clock."""

    def __init__(self) -> None:
        self.count = 0
        self._runs: Any = SortedKeyList(key=lambda run: int(run.start[0]))

    def add(self, events: Events) -> None:
        if len(events):
            self._runs.add(in_time_order(events))
            self.count += len(events)

    def release(self, through: int, clock: Clock | None) -> Events:
        """Take out the events that start at or before a time, sorted."""
        heads = []
        tails = []
        while self._runs and self._runs[0].start[0] <= through:
            run = self._runs.pop(0)
            cut = int(run.start.searchsorted(through, "right"))
            heads.append(run[:cut])
            tails.append(run[cut:])
            self.count -= len(run)
        tails.sort(key=len, reverse=True)
        if len(tails) > _MOST_RUNS:  # or a long lateness would have every release cut every batch
            tails[_MOST_RUNS // 2 :] = [concatenate(tails[_MOST_RUNS // 2 :])]
        for tail in tails:
            self.add(tail)
        return in_time_order(concatenate(heads)) if heads else no_events(clock)

    def events(self) -> Events:
        """All of them, sorted."""
        return in_time_order(concatenate(list(self._runs)))

    def follow(self, clock: Clock) -> None:
        self._runs = SortedKeyList([on_clock(run, clock) for run in self._runs], key=self._runs.key)
