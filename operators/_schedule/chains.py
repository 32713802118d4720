"""This module schedules impulses and trips where ties chain.

The impulses of one instant are a static graph. To *close* the instant is to give each node all that reaches it in that
graph. Its connected groups, or if directed its strongly connected ones in their order, each become equal rows, in at
most two operations for each event.
"""

import numpy as np

from .._model import Columns
from .._runtime import Int, helper, kernel
from .directed_contacts import DirectedContacts, clear_lists, flush_into, mark_dirty, new_contacts
from .groups import equalise
from .operations import BOTH, MERGE
from .trips import TripRows, arrive, depart
from .workspace import BatchTiming, NodeWorkspace

_PARENT = 0  # the column of `per_node` that holds a node's parent + 1 in a union-find forest, or 0 at a root
_NOBODY = -1


@helper
def _root(per_node: np.ndarray, node: Int) -> Int:
    """Return the root of a node's tree, and shorten the way there for the next time."""
    while per_node[node, _PARENT]:
        parent = per_node[node, _PARENT] - 1
        if per_node[parent, _PARENT]:
            per_node[node, _PARENT] = per_node[parent, _PARENT]
        node = parent
    return node


@helper
def _close_undirected(
    events: Columns, first: int, stop: int, workspace: NodeWorkspace, out: np.ndarray, written: int
) -> int:
    """Close the instant of the events from `first` to `stop`: merge each group into its root, and then back out."""
    source, target, start, end = events
    labels, label, per_node = workspace
    for i in range(first, stop):
        a = _root(per_node, source[i])
        b = _root(per_node, target[i])
        if end[i] == start[i] and a != b:
            written = equalise(BOTH, a, b, labels, label + i, out, written)
            per_node[b, _PARENT] = a + 1
    for i in range(first, stop):
        for node in (source[i], target[i]):
            written = equalise(MERGE, node, _root(per_node, node), labels, label + i, out, written)
    for i in range(first, stop):
        per_node[source[i], _PARENT] = per_node[target[i], _PARENT] = 0
    return written


@helper
def _close_directed(
    events: Columns, first: int, stop: int, contacts: DirectedContacts, out: np.ndarray, written: int
) -> int:
    """Close the instant of the events from `first` to `stop`, by flushing its impulses as if they were contacts."""
    for i in range(first, stop):
        if events.end[i] == events.start[i] and events.source[i] != events.target[i]:
            mark_dirty(contacts, i)
    for i in range(first, stop):
        written = flush_into(contacts, np.int64(events.target[i]), np.int64(_NOBODY), out, np.int64(written))
    clear_lists(contacts, first, stop)
    return written


@helper
def _instant_end(start: np.ndarray, first: int) -> int:
    """Return the position after the last event that starts together with event `first`."""
    stop = first + 1
    while stop < len(start) and start[stop] == start[first]:
        stop += 1
    return stop


@kernel
def schedule_chains(
    events: Columns, directed: bool, timing: BatchTiming, workspace: NodeWorkspace, trip_rows: TripRows, out: np.ndarray
) -> int:
    """Write the operations for a batch to `out`, and return their number. The arrays are as for `schedule_trips`.

    Each step of the loop is one instant. First the trips that end by then arrive, then the instant is closed, and then
    its trips depart. So a trip leaves with all that has reached its source up to and including its start.
    """
    _, _, start, end = events
    first, by_end, until = timing
    contacts = new_contacts(events, workspace.per_node)
    arrived = written = 0
    while True:
        through = start[first] if first < len(start) else until - 1
        while arrived < len(by_end) and end[by_end[arrived]] <= through:
            written = arrive(events, directed, by_end[arrived], workspace, trip_rows, out, written)
            arrived += 1
        if first == len(start):
            return written
        stop = _instant_end(start, first)
        if directed:
            written = _close_directed(events, first, stop, contacts, out, written)
        else:
            written = _close_undirected(events, first, stop, workspace, out, written)
        for i in range(first, stop if len(by_end) else first):
            if end[i] > start[i]:
                written = depart(events, directed, i, trip_rows, out, written)
        first = stop


@kernel
def close_instants(links: Columns, per_node: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Write to `out` the operations that close each instant of some directed links, apart from all other instants.

    `per_node` is a zeroed int32 (nodes, DIRECTED_COLUMNS) array, and is zeroed again after each instant. `out` has room
    for two operations for each link. Return an int64 array that says where each instant's operations end.
    """
    contacts = new_contacts(links, per_node)
    ends = np.empty(len(links.start), np.int64)
    first = count = written = 0
    while first < len(links.start):
        stop = _instant_end(links.start, first)
        ends[count] = written = _close_directed(links, first, stop, contacts, out, written)
        count += 1
        first = stop
    return ends[:count]
