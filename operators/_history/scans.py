"""The two ways to cut a slice: time first, through the tree, or nodes first, through the adjacency lists."""

import numpy as np

from .._runtime import helper, kernel
from .adjacency import BEGIN, LENGTH
from .tree import REMOVED, next_leaf

AS_SOURCE, AS_TARGET = 1, 2  # bits of a node's role in a slice
LIST_COST, _ENTRY_COST = 9, 10  # of searching a list, and of fetching and sorting one of its events


@helper
def _wanted(event: int, columns: tuple, span: tuple, ends: tuple) -> bool:
    """`ends` is each node's role, the roles that every node has, and whether direction counts."""
    source, target, start, end = columns
    roles, common, directed = ends
    if source[event] == REMOVED:
        return False
    in_time = (start[event] < span[2]) & ((start[event] >= span[0]) | (end[event] > span[1]))
    if common == AS_SOURCE | AS_TARGET:
        return in_time
    u, v = roles[np.uint32(source[event])] | common, roles[np.uint32(target[event])] | common
    return in_time & ((u & v >> 1 | (0 if directed else v & u >> 1)) & 1 != 0)


@kernel
def scan_leaves(tree: tuple, leaves: np.ndarray, columns: tuple, span: tuple, ends: tuple) -> np.ndarray:
    order, _, size, count = tree
    ids, found = np.empty(len(leaves) * size, np.int32), np.uint64(0)
    for leaf in leaves:
        for at in range(np.uint64(leaf * size), np.uint64(min((leaf + 1) * size, count))):
            ids[found] = order[at]
            found += np.uint64(_wanted(np.uint32(order[at]), columns, span, ends))
    return ids[:found]


@helper
def _first_at_least(pool: np.ndarray, low: int, high: int, event: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if pool[middle] < event else (low, middle)
    return low


@helper
def _id_range(tree: tuple, in_order: bool, span: tuple) -> tuple[int, int]:
    """Bounds on the ids of the span's events."""
    _, bounds, size, count = tree
    if not in_order:
        return 0, count
    return next_leaf(bounds, span, -1, False) * size, (next_leaf(bounds, span, -1, True) + 1) * size


@kernel
def estimate_lists(tree: tuple, in_order: bool, lists: np.ndarray, nodes: np.ndarray, span: tuple) -> int:
    """The work of going nodes first, from their degrees, where an event in a leaf counts 1."""
    first, stop = _id_range(tree, in_order, span)
    degrees = 0
    for node in nodes:
        degrees += np.int64(lists[node, LENGTH])
    return LIST_COST * len(nodes) + int(_ENTRY_COST * degrees * (stop - first) / max(tree[3], stop, 1))


@kernel
def find_ranges(tree: tuple, in_order: bool, adjacency: tuple, nodes: np.ndarray, span: tuple) -> tuple:
    """The stretch of each node's list that can lie in the span, and their total length."""
    lists, pool = adjacency
    first, stop = _id_range(tree, in_order, span)
    ranges, total = np.empty((len(nodes), 2), np.int64), 0
    for i in range(len(nodes)):
        low = np.int64(lists[nodes[i], BEGIN])
        high = low + np.int64(lists[nodes[i], LENGTH])
        low = _first_at_least(pool, low, high, first)
        high = _first_at_least(pool, low, high, stop)
        ranges[i, 0], ranges[i, 1], total = low, high, total + high - low
    return ranges, total


@kernel
def scan_ranges(
    pool: np.ndarray, ranges: np.ndarray, total: int, columns: tuple, span: tuple, ends: tuple
) -> np.ndarray:
    ids, found = np.empty(total, np.int32), np.uint64(0)
    for i in range(len(ranges)):
        for at in range(np.uint64(ranges[i, 0]), np.uint64(ranges[i, 1])):
            ids[found] = pool[at]
            found += np.uint64(_wanted(np.uint32(pool[at]), columns, span, ends))
    return ids[:found]


@kernel
def gather(columns: tuple, ids: np.ndarray) -> tuple:
    """The columns of some events. `ids` is sorted; an event that is in it twice is taken once."""
    source, target, start, end = columns
    sources, targets = np.empty(len(ids), np.int32), np.empty(len(ids), np.int32)
    starts, ends = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
    count, previous = np.uint64(0), -1
    for event in ids:
        at = np.uint32(event)
        sources[count], targets[count], starts[count], ends[count] = source[at], target[at], start[at], end[at]
        count, previous = count + np.uint64(event != previous), event
    return sources[:count], targets[:count], starts[:count], ends[:count]
