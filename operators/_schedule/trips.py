"""The scheduling kernel for impulses and trips: the `start` and `travel` readings."""

from typing import NamedTuple

import numpy as np

from .._model import Columns
from .._runtime import Int, helper, kernel
from .notes import NodeNotes, Timing
from .operations import BOTH, COPY, MERGE, emit, free_row, take_row

_LAST_READ, _SAVED = range(2)  # the columns of `marks`


class Transit(NamedTuple):
    slots: np.ndarray  # each trip's scratch rows, one for each direction
    pool: np.ndarray


@helper
def depart(events: Columns, directed: bool, trip: int, transit: Transit, out: np.ndarray, k: int) -> int:
    for side in range(1 if directed else 2):
        transit.slots[trip, side] = take_row(transit.pool)
        k = emit(out, k, COPY, transit.slots[trip, side], events.target[trip] if side else events.source[trip])
    return k


@helper
def arrive(
    events: Columns, directed: bool, trip: int, notes: NodeNotes, transit: Transit, out: np.ndarray, k: int
) -> int:
    for side in range(1 if directed else 2):
        node = events.source[trip] if side else events.target[trip]
        k = emit(out, k, MERGE, node, transit.slots[trip, side])
        free_row(transit.pool, transit.slots[trip, side])
        notes.labels[node] = 0
    return k


@helper
def _instant(
    events: Columns, directed: bool, first: int, stop: int, notes: NodeNotes, transit: Transit, out: np.ndarray, k: int
) -> int:
    """Several events at one time. A row that is read after it is written is saved first, so that nothing chains."""
    source, target, start, end = events
    labels, first_label, marks = notes
    pool = transit.pool
    for i in range(first, stop):
        u = source[i]
        v = target[i]
        if end[i] > start[i]:
            k = depart(events, directed, i, transit, out, k)
        else:
            marks[u, _LAST_READ] = i
            marks[u if directed else v, _LAST_READ] = i
    for i in range(first, stop):
        u = source[i]
        v = target[i]
        if end[i] > start[i] or u == v:
            continue
        old_u = marks[u, _SAVED]
        old_v = marks[v, _SAVED]
        untouched = old_u == 0 and old_v == 0
        if untouched and labels[u] == labels[v] != 0:
            continue
        for side in range(1 if directed else 2):
            node = u if side else v
            if marks[node, _LAST_READ] > i and marks[node, _SAVED] == 0:
                marks[node, _SAVED] = take_row(pool)
                k = emit(out, k, COPY, marks[node, _SAVED], node)
        if untouched and not directed:
            k = emit(out, k, BOTH, u, v)
            labels[u] = labels[v] = first_label + i
            continue
        k = emit(out, k, MERGE, v, old_u if old_u else u)
        if not directed:
            k = emit(out, k, MERGE, u, old_v if old_v else v)
            labels[u] = labels[v] = 0
    for i in range(first, stop):
        for node in (source[i], target[i]):
            if marks[node, _SAVED]:
                free_row(pool, marks[node, _SAVED])
            marks[node, _LAST_READ] = marks[node, _SAVED] = 0
    return k


@helper
def _lone_impulses(
    events: Columns, directed: bool, first: int, through: int, notes: NodeNotes, out: np.ndarray, k: int
) -> tuple[Int, int]:
    """The common case, from event `first` for as long as it lasts, and at most `through` a time."""
    source, target, start, end = events
    labels, first_label, _ = notes
    i = np.uint64(first)
    one = np.uint64(1)
    last = np.uint64(len(start) - 1)
    while True:
        u = np.uint32(source[i])
        v = np.uint32(target[i])
        emit(out, k, MERGE if directed else BOTH, v, u)  # kept or not by a sum: a branch here is hard to predict
        if directed:
            k += u != v
        else:
            k += (u != v) & ((labels[u] != labels[v]) | (labels[u] == 0))
            labels[u] = labels[v] = (first_label + np.int64(i)) * (u != v)
        i += one
        if i >= last or start[i] == start[i + one] or end[i] > start[i] or start[i] > through:
            return np.int64(i), k


@kernel
def schedule_trips(
    events: Columns, directed: bool, timing: Timing, notes: NodeNotes, transit: Transit, out: np.ndarray
) -> int:
    """Write operations to `out` and return their number."""
    _, _, start, end = events
    carried, arrivals, until = timing
    count = len(start)
    i = carried
    arrived = 0
    k = 0
    while True:
        now = start[i] if i < count else until
        while arrived < len(arrivals) and end[arrivals[arrived]] < now:
            k = arrive(events, directed, arrivals[arrived], notes, transit, out, k)
            arrived += 1
        if i == count:
            return k
        stop = i + 1
        while stop < count and start[stop] == now:
            stop += 1
        if stop > i + 1 or end[i] > now:
            k = _instant(events, directed, i, stop, notes, transit, out, k)
            i = stop
        else:
            next_arrival = end[arrivals[arrived]] if arrived < len(arrivals) else until
            i, k = _lone_impulses(events, directed, i, next_arrival, notes, out, k)
