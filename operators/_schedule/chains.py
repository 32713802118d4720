"""The scheduling kernel for impulses and trips where ties chain.

The impulses of one instant are a static graph. Its connected groups, or if directed its strongly connected ones in
their order, each become equal rows, in at most two operations for each event.
"""

import numpy as np

from .._model import Columns
from .._runtime import Int, helper, kernel
from .flows import Flows, forget, gather, new_flows, owing
from .groups import equalise
from .notes import NodeNotes, Timing
from .operations import BOTH, MERGE
from .trips import Transit, arrive, depart

_PARENT = 0  # the column of `marks` that holds a node's parent + 1
_NOBODY = -1


@helper
def _root(marks: np.ndarray, node: Int) -> Int:
    while marks[node, _PARENT]:
        parent = marks[node, _PARENT] - 1
        if marks[parent, _PARENT]:
            marks[node, _PARENT] = marks[parent, _PARENT]
        node = parent
    return node


@helper
def _close_groups(events: Columns, first: int, stop: int, notes: NodeNotes, out: np.ndarray, k: int) -> int:
    source, target, start, end = events
    labels, label, marks = notes
    for i in range(first, stop):
        a = _root(marks, source[i])
        b = _root(marks, target[i])
        if end[i] == start[i] and a != b:
            k = equalise(BOTH, a, b, labels, label + i, out, k)
            marks[b, _PARENT] = a + 1
    for i in range(first, stop):
        for node in (source[i], target[i]):
            k = equalise(MERGE, node, _root(marks, node), labels, label + i, out, k)
    for i in range(first, stop):
        marks[source[i], _PARENT] = marks[target[i], _PARENT] = 0
    return k


@helper
def _close_flows(events: Columns, first: int, stop: int, flows: Flows, out: np.ndarray, k: int) -> int:
    for i in range(first, stop):
        if events.end[i] == events.start[i] and events.source[i] != events.target[i]:
            owing(flows, i)
    for i in range(first, stop):
        k = gather(flows, np.int64(events.target[i]), np.int64(_NOBODY), out, np.int64(k))
    forget(flows, first, stop)
    return k


@helper
def _instant_end(start: np.ndarray, first: int) -> int:
    stop = first + 1
    while stop < len(start) and start[stop] == start[first]:
        stop += 1
    return stop


@kernel
def schedule_chains(
    events: Columns, directed: bool, timing: Timing, notes: NodeNotes, transit: Transit, out: np.ndarray
) -> int:
    """Write operations to `out` and return their number."""
    _, _, start, end = events
    first, arrivals, until = timing
    flows = new_flows(events, notes.marks)
    arrived = k = 0
    while True:
        through = start[first] if first < len(start) else until - 1
        while arrived < len(arrivals) and end[arrivals[arrived]] <= through:
            k = arrive(events, directed, arrivals[arrived], notes, transit, out, k)
            arrived += 1
        if first == len(start):
            return k
        stop = _instant_end(start, first)
        if directed:
            k = _close_flows(events, first, stop, flows, out, k)
        else:
            k = _close_groups(events, first, stop, notes, out, k)
        for i in range(first, stop if len(arrivals) else first):
            if end[i] > start[i]:
                k = depart(events, directed, i, transit, out, k)
        first = stop


@kernel
def close_instants(links: Columns, marks: np.ndarray, out: np.ndarray) -> np.ndarray:
    """For directed links, each instant apart from all others. Returns where each instant's operations end."""
    flows = new_flows(links, marks)
    ends = np.empty(len(links.start), np.int64)
    first = count = k = 0
    while first < len(links.start):
        stop = _instant_end(links.start, first)
        ends[count] = k = _close_flows(links, first, stop, flows, out, k)
        count += 1
        first = stop
    return ends[:count]
