"""What all layouts store and are asked: events as small integers, with times replaced by their ranks."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._runtime import kernel
from .words import Words, Writer


class Contacts(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def take(self, rows: Any) -> Contacts:
        return Contacts(*(column[rows] for column in self))

    def turned(self) -> Contacts:
        return self._replace(source=self.target, target=self.source)


class Box(NamedTuple):
    """The events with `start < stop` and `end >= reaching` are wanted; none of them starts before `earliest`."""

    earliest: int
    reaching: int
    stop: int
    sources: np.ndarray | None  # sorted
    targets: np.ndarray | None

    def turned(self) -> Box:
        return self._replace(sources=self.targets, targets=self.sources)


class Layout(Protocol):
    def __init__(self, words: Words, described: Any) -> None: ...

    @staticmethod
    def write(writer: Writer, contacts: Contacts, nodes: int, times: int) -> Any: ...

    def candidates(self, box: Box) -> Contacts:
        """The wanted events, once each, and perhaps others."""
        ...


def to_changes(contacts: Contacts) -> np.ndarray:
    """Rows of lane, source, target and time: one change for an impulse, and two for an interval.

    Parity says whether an edge is active only if its intervals do not overlap. So impulses get lane 0, and an edge's
    intervals are dealt to lanes from 1, in each of which they follow one another.
    """
    contacts = contacts.take(np.lexsort((contacts.start, contacts.target, contacts.source)))
    lanes = _deal(*contacts)
    lasting = contacts.end > contacts.start
    starts = np.array([lanes, contacts.source, contacts.target, contacts.start])
    return np.hstack([starts, np.array([lanes, contacts.source, contacts.target, contacts.end])[:, lasting]])


def from_changes(lanes: np.ndarray, source: np.ndarray, target: np.ndarray, time: np.ndarray) -> Contacts:
    """Each interval must be there with both of its changes."""
    impulses = Contacts(source, target, time, time)
    if not lanes.any():
        return impulses
    paired = np.flatnonzero(lanes)
    paired = paired[np.lexsort((time[paired], lanes[paired], source[paired] << 32 | target[paired]))]
    intervals = impulses.take(paired[0::2])._replace(end=time[paired[1::2]])
    return Contacts(*map(np.concatenate, zip(impulses.take(lanes == 0), intervals, strict=True)))


@kernel
def _deal(source: np.ndarray, target: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    lanes = np.zeros(len(start), np.int64)
    busy = [(0, 0)]
    for i in range(len(start)):
        if i == 0 or source[i] != source[i - 1] or target[i] != target[i - 1]:
            busy.clear()
        if end[i] > start[i]:
            lanes[i] = heapq.heappop(busy)[1] if busy and busy[0][0] <= start[i] else len(busy) + 1
            heapq.heappush(busy, (end[i], lanes[i]))
    return lanes
