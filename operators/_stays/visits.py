"""This module sorts stays by place, and counts how many pairs of them meet."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import InputError
from .._model import Events, Stays, stays_of
from .._runtime import kernel
from .._time import NEVER, Span


class Visits(NamedTuple):
    """Stays as columns of equal length, sorted by place and then by start.

    A visit can catch something in `[start, leave)`, and pass it on in `[start, end)`. An impulse has `leave == start`.
    A visit that cannot catch anything has `leave < start`.

    Attributes:
        person, place: int32 node codes.
        start, leave, end: int64 ticks. `end` includes the time for which the stay lingers.
        row: int64, the position of each stay among the events.
    """

    person: np.ndarray
    place: np.ndarray
    start: np.ndarray
    leave: np.ndarray
    end: np.ndarray
    row: np.ndarray

    def take(self, rows: np.ndarray) -> Visits:
        return Visits(*(column[rows] for column in self))


def checked_stays(events: Events) -> Stays:
    """Return how these stays are read, or raise if they are not all stays that are read alike."""
    stays = stays_of(events) or Stays()
    if not stays.are_places(events.nodes.texts())[events.target].all():
        raise InputError("Stays are mixed with other events, or with stays that linger otherwise. Read all alike.")
    return stays


def visits_of(events: Events, span: Span) -> Visits:
    """Return the visits of stays in time order. A visit that was left before `span` only passes on what lingers."""
    leave = checked_stays(events).leaving(events.start, events.end, events.clock)
    if span.first > -NEVER:
        leave = np.where((events.start >= span.first) | (leave > span.after), leave, -NEVER)
    order = np.argsort(events.target, kind="stable")
    return Visits(events.source, events.target, events.start, leave, events.end, np.arange(len(order))).take(order)


def meeting_stops(group: np.ndarray, visits: Visits) -> np.ndarray:
    """Return, for each visit, the position before which it meets all the later visits of its group.

    `group` has a sorted key for each visit, such as its place.
    """
    return first_starting_from(group, visits.start, np.maximum(visits.end, visits.start + 1))


def met_on_arrival(visits: Visits) -> np.ndarray:
    """Return, for each visit, how many earlier visits of other people it meets."""
    counts = _covered(meeting_stops(visits.place.astype(np.int64), visits))
    own = visits.place.astype(np.int64) << 32 | visits.person
    order = np.argsort(own, kind="stable")
    counts[order] -= _covered(meeting_stops(own[order], visits.take(order)))
    return counts


def _covered(stops: np.ndarray) -> np.ndarray:
    """Return, for each position, how many earlier positions have their stop after it."""
    return np.arange(len(stops)) - np.cumsum(np.bincount(stops, minlength=len(stops) + 1))[:-1]


@kernel
def first_starting_from(group: np.ndarray, start: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return, for each row, the first later row that is of another group or starts at or after `times[row]`.

    All arrays are int64 and of one length, which is the result where there is no such row. The rows are sorted by
    `group` and then by `start`. In the loop, `stop` is the end of the present row's group.
    """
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
