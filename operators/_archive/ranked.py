"""This module defines what every layout stores and is asked for: events whose nodes and times are ranks."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._runtime import kernel
from .words import Words, WordWriter


class RankedEvents(NamedTuple):
    """Events as four columns of ranks in the dictionaries of ids and times."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def take(self, rows: Any) -> RankedEvents:
        return RankedEvents(*(column[rows] for column in self))

    def transposed(self) -> RankedEvents:
        """Return the events with their sources and targets swapped."""
        return self._replace(source=self.target, target=self.source)


class QueryBox(NamedTuple):
    """A query in ranks, for the events with `start < stop` and `end >= least_end` between some nodes."""

    least_start: int  # no such event starts earlier, which lets a layout skip the earlier ones
    least_end: int
    stop: int
    sources: np.ndarray | None  # sorted codes, or None for any node
    targets: np.ndarray | None  # sorted codes, or None for any node

    def transposed(self) -> QueryBox:
        return self._replace(sources=self.targets, targets=self.sources)


class ArchiveLayout(Protocol):
    """A way to store events so that those in a `QueryBox` can be found."""

    def __init__(self, words: Words, description: Any) -> None: ...

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        """Add the events' words, and return their description. `nodes` and `times` count the ranks."""
        ...

    def candidates(self, box: QueryBox) -> RankedEvents:
        """Return every event in the box exactly once, and perhaps some others."""
        ...


def to_changes(ranked: RankedEvents) -> np.ndarray:
    """Return the changes of the events, of shape (4, changes): each one's track, source, target and time."""
    ranked = ranked.take(np.lexsort((ranked.start, ranked.target, ranked.source)))
    tracks = _assign_tracks(*ranked)
    lasting = ranked.end > ranked.start
    starts = np.array([tracks, ranked.source, ranked.target, ranked.start])
    return np.hstack([starts, np.array([tracks, ranked.source, ranked.target, ranked.end])[:, lasting]])


def from_changes(tracks: np.ndarray, source: np.ndarray, target: np.ndarray, time: np.ndarray) -> RankedEvents:
    """Return the events that these changes stand for. Both changes of each interval must be present."""
    impulses = RankedEvents(source, target, time, time)
    if not tracks.any():
        return impulses
    paired = np.flatnonzero(tracks)
    paired = paired[np.lexsort((time[paired], tracks[paired], source[paired] << 32 | target[paired]))]
    intervals = impulses.take(paired[0::2])._replace(end=time[paired[1::2]])
    return RankedEvents(*map(np.concatenate, zip(impulses.take(tracks == 0), intervals, strict=True)))


@kernel
def _assign_tracks(source: np.ndarray, target: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return each event's track. The four columns must be sorted by edge, and then by start.

    `busy` is a heap with the last end and the number of each track of the current edge. An interval takes the track
    that became free first, or a new one if none is free at its start. Impulses get track 0.
    """
    tracks = np.zeros(len(start), np.int64)
    busy = [(0, 0)]
    for i in range(len(start)):
        if i == 0 or source[i] != source[i - 1] or target[i] != target[i - 1]:
            busy.clear()
        if end[i] > start[i]:
            tracks[i] = heapq.heappop(busy)[1] if busy and busy[0][0] <= start[i] else len(busy) + 1
            heapq.heappush(busy, (end[i], tracks[i]))
    return tracks
