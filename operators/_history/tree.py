"""This module keeps a balanced interval tree over events, in arrays.

`order` lists the event ids as a few *runs*, each sorted by start and more than twice as long as the next. Events in
time order extend the last run. Others begin a new one, and runs merge as they catch up in length. `order` is cut into
*leaves* of equal size. Over those lies a complete binary tree, in which each node holds the earliest start and the
latest end below it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model import Columns
from .._runtime import helper, is_sorted, kernel, with_room
from .._time import NEVER, Span

REMOVED = -1  # stored as the source of an event that was removed


class TreeArrays(NamedTuple):
    """An `IntervalTree` as the kernels take it."""

    order: np.ndarray  # (capacity,): the event ids, run after run
    bounds: np.ndarray  # (2 * leaves, 2): earliest start, latest end; the root is 1, and node k has 2k and 2k + 1
    leaf: int  # the number of events in a leaf
    events: int  # how many entries of `order` are in use


class IntervalTree:
    """An index of events by time. It holds only their ids, and its methods take the `columns` that those index."""

    def __init__(self, leaf: int) -> None:
        self.leaf = leaf
        self.order = np.zeros(0, np.int32)
        self.bounds = _empty_bounds(1)
        self.runs = [0]  # where each run begins
        self.count = 0
        self.in_order = True  # whether the ids are in time order, so that a range of time is a range of ids

    @property
    def nbytes(self) -> int:
        return self.order.nbytes + self.bounds.nbytes

    def arrays(self) -> TreeArrays:
        return TreeArrays(self.order, self.bounds, self.leaf, self.count)

    def extend(self, columns: Columns, count: int) -> None:
        """Index the ids in `[self.count, count)`, which are sorted by start. Amortised O(log m) each at worst."""
        start = columns.start
        changed = self.count
        self.order = with_room(self.order, count, 1.25)
        self.order[changed:count] = np.arange(changed, count, dtype=np.int32)
        if changed and start[changed] < start[self.order[changed - 1]]:
            self.runs.append(changed)
            self.in_order = False
        self.count = count
        while len(self.runs) > 1 and self.runs[-1] - self.runs[-2] <= 2 * (count - self.runs[-1]):
            self.runs.pop()
            changed = self.runs[-1]
            merged = self.order[changed:count]
            merged[:] = merged[np.argsort(start[merged], kind="stable")]
        leaves = -(-count // self.leaf)
        if 2 * leaves > len(self.bounds):
            self.bounds = _empty_bounds(1 << (leaves - 1).bit_length())
            changed = 0
        refresh_bounds(self.arrays(), columns, changed // self.leaf, leaves)

    def check(self, columns: Columns) -> None:
        """Assert the invariants."""
        source, _, start, end = columns
        order = self.order[: self.count]
        edges = [*self.runs, self.count]
        assert (np.sort(order) == np.arange(self.count)).all()
        assert all(is_sorted(start[order[a:b]]) for a, b in zip(edges, edges[1:], strict=False))
        assert len(self.runs) <= max(1, self.count.bit_length())
        node = len(self.bounds) // 2 + np.flatnonzero(source[order] != REMOVED) // self.leaf
        kept = order[source[order] != REMOVED]
        while node.any():
            assert (self.bounds[node, 0] <= start[kept]).all() and (self.bounds[node, 1] >= end[kept]).all()
            node >>= 1


def _empty_bounds(leaves: int) -> np.ndarray:
    return np.tile(np.array([NEVER, -NEVER]), (2 * leaves, 1))


@kernel
def refresh_bounds(tree: TreeArrays, columns: Columns, first: int, stop: int) -> None:
    """Recompute the bounds of the leaves `[first, stop)` and of their ancestors. Removed events do not count.

    The ancestors are done one level at a time from the bottom, so each node's children are already right.
    """
    order, bounds, size, count = tree
    source, _, start, end = columns
    width = len(bounds) // 2
    for leaf in range(first, stop):
        earliest = NEVER
        latest = -NEVER
        for event in order[leaf * size : min((leaf + 1) * size, count)]:
            if source[event] != REMOVED:
                earliest = min(earliest, start[event])
                latest = max(latest, end[event])
        bounds[width + leaf, 0] = earliest
        bounds[width + leaf, 1] = latest
    low = (width + first) >> 1
    high = (width + stop - 1) >> 1
    while low > 0:
        for node in range(low, high + 1):
            bounds[node, 0] = min(bounds[2 * node, 0], bounds[2 * node + 1, 0])
            bounds[node, 1] = max(bounds[2 * node, 1], bounds[2 * node + 1, 1])
        low = low >> 1
        high = high >> 1


@helper
def next_leaf(bounds: np.ndarray, span: Span, after: int, mirrored: bool) -> int:
    """Return the next leaf beyond `after` that may hold an event of the span, or -1. Start with `after = -1`.

    With `mirrored`, the walk goes from right to left. It takes O(log m), and O(1) for each of many leaves in a row.
    """
    first, later_than, stop = span
    width = len(bounds) // 2
    needed = first if later_than >= first else later_than + 1
    node = 1 if after < 0 else width + after
    inspect = after < 0
    near = 1 if mirrored else 0
    while True:
        if inspect and bounds[node, 0] < stop and bounds[node, 1] >= needed:
            if node >= width:
                return node - width
            node = 2 * node + near
            continue
        while node > 1 and node & 1 != near:
            node >>= 1
        if node == 1:
            return -1
        node = node ^ 1
        inspect = True


@kernel
def find_leaves(bounds: np.ndarray, span: Span, most: int) -> np.ndarray:
    """Return the leaves that may hold an event of the span, from the left. `bounds` is as in `TreeArrays`.

    The search stops after `most + 1` leaves, so a longer result than `most` may be incomplete.
    """
    leaves = np.empty(min(most + 1, len(bounds) // 2), np.int32)
    found = 0
    leaf = next_leaf(bounds, span, -1, False)
    while leaf >= 0 and found <= most:
        leaves[found] = leaf
        found = found + 1
        leaf = next_leaf(bounds, span, leaf, False)
    return leaves[:found]
