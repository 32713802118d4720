"""This module keeps accepted events until the watermark reaches them."""

from __future__ import annotations

from typing import Any

from sortedcontainers import SortedKeyList

from ...operators._model import Events, concatenate, in_time_order, no_events, on_clock
from ...operators._time import Clock

BUFFERED_BYTES = 64  # the memory of one buffered event, with its share of the node ids
_MOST_CHUNKS = 16


class ReorderBuffer:
    """The buffered events, all on one clock. They lie in sorted chunks, which are ordered by their first starts."""

    def __init__(self) -> None:
        self.count = 0  # of events
        self._chunks: Any = SortedKeyList(key=lambda chunk: int(chunk.start[0]))

    def add(self, events: Events) -> None:
        if len(events):
            self._chunks.add(in_time_order(events))
            self.count += len(events)

    def release(self, through: int, clock: Clock | None) -> Events:
        """Remove the events that start at or before `through`, and return them sorted.

        `clock` is used only for an empty result.
        """
        heads = []
        tails = []
        while self._chunks and self._chunks[0].start[0] <= through:
            chunk = self._chunks.pop(0)
            cut = int(chunk.start.searchsorted(through, "right"))
            heads.append(chunk[:cut])
            tails.append(chunk[cut:])
            self.count -= len(chunk)
        tails.sort(key=len, reverse=True)
        if len(tails) > _MOST_CHUNKS:  # merge the small ones, or a long lateness has each release cut every batch
            tails[_MOST_CHUNKS // 2 :] = [concatenate(tails[_MOST_CHUNKS // 2 :])]
        for tail in tails:
            self.add(tail)
        return in_time_order(concatenate(heads)) if heads else no_events(clock)

    def events(self) -> Events:
        """Return all buffered events, sorted. They stay in the buffer."""
        return in_time_order(concatenate(list(self._chunks)))

    def rescale(self, clock: Clock) -> None:
        """Move all buffered events to a finer clock."""
        self._chunks = SortedKeyList([on_clock(chunk, clock) for chunk in self._chunks], key=self._chunks.key)
