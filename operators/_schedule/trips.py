"""This module schedules impulses and trips under strict ties: the `start` and `travel` readings."""

from typing import NamedTuple

import numpy as np

from .._model import Columns
from .._runtime import Int, helper, kernel
from .operations import BOTH, COPY, MERGE, emit, free_row, take_row
from .workspace import BatchTiming, NodeWorkspace

# The columns of `per_node`, within one instant: the last impulse that reads the node's row, and the scratch row that
# holds its value from before the instant, or 0.
_LAST_READ, _SAVED = range(2)


class TripRows(NamedTuple):
    """The scratch rows that hold what trips carry.

    Attributes:
        rows: int32 (events, 2), each trip's scratch row for each direction. It is empty if no event is a trip.
        pool: the pool from which scratch rows are taken.
    """

    rows: np.ndarray
    pool: np.ndarray


@helper
def depart(events: Columns, directed: bool, trip: int, trip_rows: TripRows, out: np.ndarray, written: int) -> int:
    """Copy the row of a trip's source to a new scratch row; and if it is undirected, that of its target too."""
    for side in range(1 if directed else 2):
        trip_rows.rows[trip, side] = take_row(trip_rows.pool)
        node = events.target[trip] if side else events.source[trip]
        written = emit(out, written, COPY, trip_rows.rows[trip, side], node)
    return written


@helper
def arrive(
    events: Columns,
    directed: bool,
    trip: int,
    workspace: NodeWorkspace,
    trip_rows: TripRows,
    out: np.ndarray,
    written: int,
) -> int:
    """Merge a trip's scratch rows into the nodes at which they arrive, and free them."""
    for side in range(1 if directed else 2):
        node = events.source[trip] if side else events.target[trip]
        written = emit(out, written, MERGE, node, trip_rows.rows[trip, side])
        free_row(trip_rows.pool, trip_rows.rows[trip, side])
        workspace.labels[node] = 0
    return written


@helper
def _schedule_instant(
    events: Columns,
    directed: bool,
    first: int,
    stop: int,
    workspace: NodeWorkspace,
    trip_rows: TripRows,
    out: np.ndarray,
    written: int,
) -> int:
    """Schedule the events from `first` to `stop`, which start at one time.

    A row that is read after it is written is saved first, so that nothing chains within the instant.
    """
    source, target, start, end = events
    labels, first_label, per_node = workspace
    pool = trip_rows.pool
    for i in range(first, stop):
        u = source[i]
        v = target[i]
        if end[i] > start[i]:
            written = depart(events, directed, i, trip_rows, out, written)
        else:
            per_node[u, _LAST_READ] = i
            per_node[u if directed else v, _LAST_READ] = i
    for i in range(first, stop):
        u = source[i]
        v = target[i]
        if end[i] > start[i] or u == v:
            continue
        old_u = per_node[u, _SAVED]
        old_v = per_node[v, _SAVED]
        untouched = old_u == 0 and old_v == 0
        if untouched and labels[u] == labels[v] != 0:
            continue
        for side in range(1 if directed else 2):
            node = u if side else v
            if per_node[node, _LAST_READ] > i and per_node[node, _SAVED] == 0:
                per_node[node, _SAVED] = take_row(pool)
                written = emit(out, written, COPY, per_node[node, _SAVED], node)
        if untouched and not directed:
            written = emit(out, written, BOTH, u, v)
            labels[u] = labels[v] = first_label + i
            continue
        written = emit(out, written, MERGE, v, old_u if old_u else u)
        if not directed:
            written = emit(out, written, MERGE, u, old_v if old_v else v)
            labels[u] = labels[v] = 0
    for i in range(first, stop):
        for node in (source[i], target[i]):
            if per_node[node, _SAVED]:
                free_row(pool, per_node[node, _SAVED])
            per_node[node, _LAST_READ] = per_node[node, _SAVED] = 0
    return written


@helper
def _schedule_lone_impulses(
    events: Columns, directed: bool, first: int, through: int, workspace: NodeWorkspace, out: np.ndarray, written: int
) -> tuple[Int, int]:
    """Schedule the common case: impulses that each have an instant to themselves, from event `first` on.

    Stop before any other kind of event, the last event, or one that starts after `through`. Return the position of that
    event, and the new `written`.
    """
    source, target, start, end = events
    labels, first_label, _ = workspace
    i = np.uint64(first)
    one = np.uint64(1)
    last = np.uint64(len(start) - 1)
    while True:
        u = np.uint32(source[i])
        v = np.uint32(target[i])
        # The operation is always written, and counted only if it is needed: a branch here would be hard to predict.
        emit(out, written, MERGE if directed else BOTH, v, u)
        if directed:
            written += u != v
        else:
            written += (u != v) & ((labels[u] != labels[v]) | (labels[u] == 0))
            labels[u] = labels[v] = (first_label + np.int64(i)) * (u != v)
        i += one
        if i >= last or start[i] == start[i + one] or end[i] > start[i] or start[i] > through:
            return np.int64(i), written


@kernel
def schedule_trips(
    events: Columns, directed: bool, timing: BatchTiming, workspace: NodeWorkspace, trip_rows: TripRows, out: np.ndarray
) -> int:
    """Write the operations for a batch to `out`, and return their number.

    `out` has room for four operations for each event, and one more. Before the events of an instant are scheduled, all
    earlier ones have been, and every trip that ends before that instant has arrived. Trips that end at or after
    `timing.until` keep their scratch rows in `trip_rows`.
    """
    _, _, start, end = events
    carried, by_end, until = timing
    count = len(start)
    i = carried
    arrived = 0
    written = 0
    while True:
        now = start[i] if i < count else until
        while arrived < len(by_end) and end[by_end[arrived]] < now:
            written = arrive(events, directed, by_end[arrived], workspace, trip_rows, out, written)
            arrived += 1
        if i == count:
            return written
        stop = i + 1
        while stop < count and start[stop] == now:
            stop += 1
        if stop > i + 1 or end[i] > now:
            written = _schedule_instant(events, directed, i, stop, workspace, trip_rows, out, written)
            i = stop
        else:
            next_arrival = end[by_end[arrived]] if arrived < len(by_end) else until
            i, written = _schedule_lone_impulses(events, directed, i, next_arrival, workspace, out, written)
