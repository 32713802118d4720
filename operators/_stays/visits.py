"""Stays by place, and how many pairs of them meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import InputError
from .._model import Events, Stays, stays_of
from .._runtime import kernel
from .._time import NEVER, Span


class Visits(NamedTuple):
    """Sorted by place, then by start. One catches in `[start, leave)` and passes on in `[start, end)`.

    An impulse has `leave == start`. One that cannot catch has `leave < start`.
    """

    person: np.ndarray
    place: np.ndarray
    start: np.ndarray
    leave: np.ndarray
    end: np.ndarray
    row: np.ndarray  # among the events

    def take(self, rows: np.ndarray) -> Visits:
        return Visits(*(column[rows] for column in self))


def checked_stays(events: Events) -> Stays:
    stays = stays_of(events) or Stays()
    if not stays.are_places(events.nodes.texts())[events.target].all():
        raise InputError("Stays are mixed with other events, or with stays that linger otherwise. Read all alike.")
    return stays


def visits_of(events: Events, span: Span) -> Visits:
    """From stays in time order. One that was left before the span can only pass on what lingers."""
    leave = checked_stays(events).leaving(events.start, events.end, events.clock)
    if span.first > -NEVER:
        leave = np.where((events.start >= span.first) | (leave > span.after), leave, -NEVER)
    order = np.argsort(events.target, kind="stable")
    return Visits(events.source, events.target, events.start, leave, events.end, np.arange(len(order))).take(order)


def met_through(group: np.ndarray, visits: Visits) -> np.ndarray:
    """Each visit meets the later ones of its group before this position."""
    return first_from(group, visits.start, np.maximum(visits.end, visits.start + 1))


def met_on_arrival(visits: Visits) -> np.ndarray:
    """For each visit, how many earlier ones of other sources it meets."""
    counts = _covered(met_through(visits.place.astype(np.int64), visits))
    own = visits.place.astype(np.int64) << 32 | visits.person
    order = np.argsort(own, kind="stable")
    counts[order] -= _covered(met_through(own[order], visits.take(order)))
    return counts


def _covered(stops: np.ndarray) -> np.ndarray:
    """For each position, how many earlier ones stop after it."""
    return np.arange(len(stops)) - np.cumsum(np.bincount(stops, minlength=len(stops) + 1))[:-1]


@kernel
def first_from(group: np.ndarray, start: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each row, the first later one that is of another group, or starts at its time or after."""
    found = np.empty(len(group), np.int64)
    stop = 0
    for row in range(len(group)):
        while stop < len(group) and group[stop] == group[row]:
            stop += 1
        low = row + 1
        high = stop
        while low < high:
            middle = (low + high) // 2
            if start[middle] < times[row]:
                low = middle + 1
            else:
                high = middle
        found[row] = low
    return found
