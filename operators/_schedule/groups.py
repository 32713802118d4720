"""This module schedules undirected contacts: a connected group of nodes shares one row for as long as it lasts.

Groups are trees, and the root's row stands for all. Each edge of a tree ends with some contact, and two nodes are
joined by edges that last until a time exactly if they are by contacts that do. So an edge that ends is simply cut, with
no search for another way round, and the part that leaves takes the root's row along. A parent always ranks higher than
its child, by a hash, which keeps the trees O(log n) deep. A contact costs at most two operations.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import Int, helper, kernel, subroutine
from .._time import NEVER
from .operations import BOTH, COPY, MERGE, emit
from .workspace import BatchTiming, NodeWorkspace

# The columns of `per_node`: a node's parent + 1, or 0 at a root; and the contact with which the edge to it ends.
_PARENT, _CONTACT = range(2)
_NO_NODE = -1


class _GroupForest(NamedTuple):
    """The trees of the groups.

    Attributes:
        events: the contacts and impulses of the batch.
        per_node: int32 (nodes, 2 or more), each node's edge to its parent, in the columns that are listed above.
        edge_child: int32 (events,), for each contact, the node whose edge ends with it, or `_NO_NODE`.
    """

    events: Columns
    per_node: np.ndarray
    edge_child: np.ndarray


@helper
def _rank(node: int) -> int:
    mixed = node * 0x9E3779B1 & 0xFFFFFFFF
    return (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF


@helper
def _edge_lasts(forest: _GroupForest, node: int, until: int) -> Int:
    """Tell whether a node has an edge to a parent that lasts until the given time."""
    return forest.per_node[node, _PARENT] != 0 and forest.events.end[forest.per_node[node, _CONTACT]] >= until


@subroutine
def _top(forest: _GroupForest, node: int, until: int) -> int:
    """Return the highest node above this one over edges that last until `until`. Shorten the way for the next time."""
    per_node = forest.per_node
    while _edge_lasts(forest, node, until):
        parent = per_node[node, _PARENT] - 1
        while _edge_lasts(forest, parent, forest.events.end[per_node[node, _CONTACT]]):
            parent = per_node[parent, _PARENT] - 1
        per_node[node, _PARENT] = parent + 1
        node = parent
    return node


@helper
def _root(forest: _GroupForest, node: Int) -> int:
    return _top(forest, np.int64(node), -NEVER) if forest.per_node[node, _PARENT] else node


@subroutine
def _add_contact(forest: _GroupForest, contact: int) -> None:
    """Add a contact to the forest, unless its ends are joined already for as long as it lasts.

    The contact replaces the edge of the lower-ranked end, and that edge is then added again from the higher end.
    """
    events, per_node, edge_child = forest
    low: Int = np.int64(events.source[contact])
    high: Int = np.int64(events.target[contact])
    while low != _NO_NODE:
        low = _top(forest, low, events.end[contact])
        high = _top(forest, high, events.end[contact])
        edge_child[contact] = _NO_NODE
        if low == high:
            return
        if _rank(low) > _rank(high):
            low, high = high, low
        old_parent = per_node[low, _PARENT] - 1
        old_contact = per_node[low, _CONTACT]
        per_node[low, _PARENT] = high + 1
        per_node[low, _CONTACT] = contact
        edge_child[contact] = low
        low = old_parent
        contact = old_contact


@helper
def equalise(kind: int, a: int, b: int, labels: np.ndarray, label: int, out: np.ndarray, written: int) -> int:
    """Make two rows equal by one operation, unless their labels show that they are. `label` is an unused label.

    `kind` is `BOTH`, or `MERGE` if row `b` is known to contain row `a`.
    """
    if a == b or labels[a] == labels[b] != 0:
        return written
    if kind == BOTH or labels[b] == 0:
        labels[b] = label
    labels[a] = labels[b]
    return emit(out, written, kind, a, b)


@helper
def _end_contact(
    forest: _GroupForest, contact: int, labels: np.ndarray, label: int, out: np.ndarray, written: int
) -> int:
    """Cut the edge that ends with a contact, if there is one. The part that leaves gets the root's row."""
    node = forest.edge_child[contact]
    if node == _NO_NODE:
        return written
    written = equalise(MERGE, node, _root(forest, node), labels, label, out, written)
    forest.per_node[node, _PARENT] = forest.per_node[node, _CONTACT] = 0
    return written


@helper
def _schedule_impulses(
    forest: _GroupForest, first: int, stop: int, labels: np.ndarray, out: np.ndarray, written: int
) -> tuple[int, int]:
    """Schedule the impulses of one instant. Return the new `written`, and the number of scratch rows used.

    A first pass saves the rows that they read, and a second delivers them, so that nothing chains within the instant.
    """
    source, target, start, end = forest.events
    saved = 0
    for arriving in range(2):
        saved = 0
        for i in range(first, stop):
            shares = end[i] == GATHERED and end[i - 1] == GATHERED
            for side in range(0 if end[i] > start[i] else 1 if end[i] == GATHERED else 2):
                root = _root(forest, target[i] if side != arriving else source[i])
                saved += not shares
                if arriving:
                    written = emit(out, written, MERGE, root, -saved)
                    labels[root] = 0
                else:
                    written = emit(out, written, MERGE if shares else COPY, -saved, root)
    return written, saved


@kernel
def schedule_groups(events: Columns, timing: BatchTiming, workspace: NodeWorkspace) -> tuple[np.ndarray, int]:
    """Return the operations for a batch of undirected contacts and impulses, and the number of scratch rows.

    Each step of the loop ends the contacts that are over, and starts the events of one instant. Between steps, the
    trees are the connected groups of the open contacts, and each root's row holds all that its group has. At the end
    every edge is cut, so each node's own row is up to date, and `workspace.per_node` is zeroed again.
    """
    source, target, start, end = events
    carried, by_end, _ = timing
    labels, label, per_node = workspace
    count = len(start)
    forest = _GroupForest(events, per_node, np.empty(count, np.int32))
    out = np.empty((4 * count, 2), np.int32)
    written = scratch = ended = 0
    for contact in range(carried):
        _add_contact(forest, contact)
    for contact in range(carried):  # an earlier batch left the rows of a group equal
        node = forest.edge_child[contact]
        if node != _NO_NODE:
            root = _root(forest, node)
            if not labels[root]:
                labels[root] = label + contact
            labels[node] = labels[root]
    label += carried
    first = carried
    while True:
        while ended < len(by_end) and (first == count or end[by_end[ended]] <= start[first]):
            written = _end_contact(forest, by_end[ended], labels, label + count + ended, out, written)
            ended += 1
        if first == count:
            return out[:written], scratch
        stop = first
        impulses = 0
        while stop < count and start[stop] == start[first]:
            impulses += end[stop] <= start[stop]
            stop += 1
        lone = stop == first + 1
        if impulses and not lone:
            written, saved = _schedule_impulses(forest, first, stop, labels, out, written)
            scratch = max(scratch, saved)
        for i in range(first, stop):
            if lone or end[i] > start[i]:
                a = _root(forest, source[i])
                b = _root(forest, target[i])
                written = equalise(BOTH, a, b, labels, label + i, out, written)
            if end[i] > start[i]:
                _add_contact(forest, i)
        first = stop
