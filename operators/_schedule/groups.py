"""The scheduling kernel for undirected contacts: a connected group is one row for as long as it lasts.

Groups are trees, and the root's row stands for all. Each link of a tree ends with some contact, and two nodes are
joined by links that last until a time exactly if they are by contacts that do. So a link that ends is simply cut,
with no search for another way round, and the part that leaves takes the root's row along. A parent always ranks
higher than its child, by a hash, which keeps the trees O(log n) deep. A contact costs at most two operations.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import Int, helper, kernel, subroutine
from .._time import NEVER
from .notes import NodeNotes, Timing
from .operations import BOTH, COPY, MERGE, emit

_PARENT, _CONTACT = range(2)  # the columns of `marks`: a node's parent + 1, and the contact with which that link ends
_NO_NODE = -1


class _Forest(NamedTuple):
    events: Columns
    marks: np.ndarray
    holders: np.ndarray  # for each contact, the node whose link ends with it


@helper
def _rank(node: int) -> int:
    mixed = node * 0x9E3779B1 & 0xFFFFFFFF
    return (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF


@helper
def _lasts(forest: _Forest, node: int, until: int) -> Int:
    return forest.marks[node, _PARENT] != 0 and forest.events.end[forest.marks[node, _CONTACT]] >= until


@subroutine
def _top(forest: _Forest, node: int, until: int) -> int:
    """The highest node above this one over links that last until then. Shortens the way for the next time."""
    marks = forest.marks
    while _lasts(forest, node, until):
        parent = marks[node, _PARENT] - 1
        while _lasts(forest, parent, forest.events.end[marks[node, _CONTACT]]):
            parent = marks[parent, _PARENT] - 1
        marks[node, _PARENT] = parent + 1
        node = parent
    return node


@helper
def _root(forest: _Forest, node: Int) -> int:
    return _top(forest, np.int64(node), -NEVER) if forest.marks[node, _PARENT] else node


@subroutine
def _link(forest: _Forest, contact: int) -> None:
    """The lower end's link gives way to the contact, and is then put in again from the higher end."""
    events, marks, holders = forest
    low: Int = np.int64(events.source[contact])
    high: Int = np.int64(events.target[contact])
    while low != _NO_NODE:
        low = _top(forest, low, events.end[contact])
        high = _top(forest, high, events.end[contact])
        holders[contact] = _NO_NODE
        if low == high:
            return
        if _rank(low) > _rank(high):
            low, high = high, low
        old_parent = marks[low, _PARENT] - 1
        old_contact = marks[low, _CONTACT]
        marks[low, _PARENT] = high + 1
        marks[low, _CONTACT] = contact
        holders[contact] = low
        low = old_parent
        contact = old_contact


@helper
def equalise(kind: int, a: int, b: int, labels: np.ndarray, label: int, out: np.ndarray, k: int) -> int:
    """An operation after which two rows are equal, unless they are known to be."""
    if a == b or labels[a] == labels[b] != 0:
        return k
    if kind == BOTH or labels[b] == 0:
        labels[b] = label
    labels[a] = labels[b]
    return emit(out, k, kind, a, b)


@helper
def _cut(forest: _Forest, contact: int, labels: np.ndarray, label: int, out: np.ndarray, k: int) -> int:
    node = forest.holders[contact]
    if node == _NO_NODE:
        return k
    k = equalise(MERGE, node, _root(forest, node), labels, label, out, k)
    forest.marks[node, _PARENT] = forest.marks[node, _CONTACT] = 0
    return k


@helper
def _impulses(forest: _Forest, first: int, stop: int, labels: np.ndarray, out: np.ndarray, k: int) -> tuple[int, int]:
    """Those of one instant leave with what was there before it. Also returns the scratch rows used."""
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
                    k = emit(out, k, MERGE, root, -saved)
                    labels[root] = 0
                else:
                    k = emit(out, k, MERGE if shares else COPY, -saved, root)
    return k, saved


@kernel
def schedule_groups(events: Columns, timing: Timing, notes: NodeNotes) -> tuple[np.ndarray, int]:
    """The operations, after which every node's own row is whole; and the number of scratch rows."""
    source, target, start, end = events
    carried, ending, _ = timing
    labels, label, marks = notes
    count = len(start)
    forest = _Forest(events, marks, np.empty(count, np.int32))
    out = np.empty((4 * count, 2), np.int32)
    k = scratch = ended = 0
    for contact in range(carried):
        _link(forest, contact)
    for contact in range(carried):  # an earlier batch left the rows of a group equal
        node = forest.holders[contact]
        if node != _NO_NODE:
            root = _root(forest, node)
            if not labels[root]:
                labels[root] = label + contact
            labels[node] = labels[root]
    label += carried
    first = carried
    while True:
        while ended < len(ending) and (first == count or end[ending[ended]] <= start[first]):
            k = _cut(forest, ending[ended], labels, label + count + ended, out, k)
            ended += 1
        if first == count:
            return out[:k], scratch
        stop = first
        impulses = 0
        while stop < count and start[stop] == start[first]:
            impulses += end[stop] <= start[stop]
            stop += 1
        lone = stop == first + 1
        if impulses and not lone:
            k, saved = _impulses(forest, first, stop, labels, out, k)
            scratch = max(scratch, saved)
        for i in range(first, stop):
            if lone or end[i] > start[i]:
                k = equalise(BOTH, _root(forest, source[i]), _root(forest, target[i]), labels, label + i, out, k)
            if end[i] > start[i]:
                _link(forest, i)
        first = stop
