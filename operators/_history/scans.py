"""The two ways to cut a slice: time first, through the tree, or nodes first, through the adjacency lists."""

from typing import NamedTuple

import numpy as np

from .._model import Columns
from .._runtime import helper, kernel, prefetch
from .._time import Span
from .adjacency import BEGIN, LENGTH
from .tree import REMOVED, TreeArrays, next_leaf

# The bits of a node's role in a slice.
AS_SOURCE = 1
AS_TARGET = 2
LIST_COST = 9  # of searching a list
_ENTRY_COST = 10  # of fetching and sorting one of its events


class Ends(NamedTuple):
    """Which endpoints a slice asks for."""

    roles: np.ndarray  # of each node
    common: int  # the roles that every node has
    directed: bool


class Lists(NamedTuple):
    """Some nodes' events: those in one `Adjacency`, and if `both` then those in the other too."""

    nodes: np.ndarray
    lists: np.ndarray
    pool: np.ndarray
    other_lists: np.ndarray
    other_pool: np.ndarray
    both: bool


@helper
def _wanted(event: int, columns: Columns, span: Span, ends: Ends) -> bool:
    source, target, start, end = columns
    roles, common, directed = ends
    if source[event] == REMOVED:
        return False
    in_time = (start[event] < span.stop) & ((start[event] >= span.first) | (end[event] > span.after))
    if common == AS_SOURCE | AS_TARGET:
        return in_time
    u = roles[np.uint32(source[event])] | common
    v = roles[np.uint32(target[event])] | common
    return in_time & ((u & v >> 1 | (0 if directed else v & u >> 1)) & 1 != 0)


@kernel
def scan_leaves(tree: TreeArrays, leaves: np.ndarray, columns: Columns, span: Span, ends: Ends) -> np.ndarray:
    order, _, size, count = tree
    ids = np.empty(len(leaves) * size, np.int32)
    found = np.uint64(0)
    for leaf in leaves:
        for at in range(np.uint64(leaf * size), np.uint64(min((leaf + 1) * size, count))):
            ids[found] = order[at]
            found += np.uint64(_wanted(np.uint32(order[at]), columns, span, ends))
    return ids[:found]


@helper
def _first_at_least(pool: np.ndarray, low: int, high: int, event: int) -> int:
    """The number of steps depends on the length alone, which spares the processor wrong guesses."""
    length = high - low
    while length > 1:
        half = length >> 1
        low += half * (pool[np.uint64(low + half - 1)] < event)
        length -= half
    return low + (length > 0 and pool[np.uint64(low)] < event)


@helper
def _id_range(tree: TreeArrays, in_order: bool, span: Span) -> tuple[int, int]:
    """Bounds on the ids of the span's events."""
    _, bounds, size, count = tree
    if not in_order:
        return 0, count
    return next_leaf(bounds, span, -1, False) * size, (next_leaf(bounds, span, -1, True) + 1) * size


@kernel
def estimate_lists(tree: TreeArrays, in_order: bool, wanted: Lists, span: Span) -> int:
    """The work of going nodes first, from their degrees, where an event in a leaf counts 1."""
    first, stop = _id_range(tree, in_order, span)
    degrees = 0
    for node in wanted.nodes:
        degrees += np.int64(wanted.lists[node, LENGTH]) + np.int64(wanted.other_lists[node, LENGTH]) * wanted.both
    searches = len(wanted.nodes) * (2 if wanted.both else 1)
    return LIST_COST * searches + int(_ENTRY_COST * degrees * (stop - first) / max(tree.events, stop, 1))


@helper
def _find_ranges(
    lists: np.ndarray, pool: np.ndarray, nodes: np.ndarray, ids: tuple[int, int], ranges: np.ndarray
) -> tuple[int, int]:
    """Note the stretches of the nodes' lists with ids in a range. Returns their number and their total length."""
    first, stop = ids
    count = total = 0
    for node in nodes:
        prefetch(np.int64(pool.ctypes.data) + 4 * np.int64(lists[node, BEGIN]))
    for node in nodes:
        low = np.int64(lists[node, BEGIN])
        high = low + np.int64(lists[node, LENGTH])
        if low < high and (pool[low] < stop) & (pool[high - 1] >= first):
            low = _first_at_least(pool, low, high, first)
            high = _first_at_least(pool, low, high, stop)
            ranges[count, 0] = low
            ranges[count, 1] = high
            count += 1
            total += high - low
    return count, total


@helper
def _copy_ranges(pool: np.ndarray, ranges: np.ndarray, ids: np.ndarray) -> None:
    copied = np.uint64(0)
    for i in range(len(ranges)):
        for at in range(np.uint64(ranges[i, 0]), np.uint64(ranges[i, 1])):
            ids[copied] = pool[at]
            copied += np.uint64(1)


@kernel
def list_events(tree: TreeArrays, in_order: bool, wanted: Lists, span: Span) -> np.ndarray:
    """The ids of the nodes' events that can lie in the span."""
    nodes, lists, pool, other_lists, other_pool, both = wanted
    bounds = _id_range(tree, in_order, span)
    ranges = np.empty((2 * len(nodes), 2), np.int64)
    count, total = _find_ranges(lists, pool, nodes, bounds, ranges)
    more, more_total = _find_ranges(other_lists, other_pool, nodes[: len(nodes) * both], bounds, ranges[count:])
    ids = np.empty(total + more_total, np.int32)
    _copy_ranges(pool, ranges[:count], ids)
    _copy_ranges(other_pool, ranges[count : count + more], ids[total:])
    return ids


@kernel
def keep_wanted(ids: np.ndarray, columns: Columns, span: Span, ends: Ends) -> np.ndarray:
    """In place. In one flat loop, the waits for memory overlap."""
    found = np.uint64(0)
    for event in ids:
        ids[found] = event
        found += np.uint64(_wanted(np.uint32(event), columns, span, ends))
    return ids[:found]


@kernel
def gather(columns: Columns, ids: np.ndarray) -> tuple[np.ndarray, ...]:
    """The columns of some events. `ids` is sorted; an event that is in it twice is taken once."""
    source, target, start, end = columns
    sources = np.empty(len(ids), np.int32)
    targets = np.empty(len(ids), np.int32)
    starts = np.empty(len(ids), np.int64)
    ends = np.empty(len(ids), np.int64)
    count = np.uint64(0)
    previous = -1
    for event in ids:
        at = np.uint32(event)
        sources[count] = source[at]
        targets[count] = target[at]
        starts[count] = start[at]
        ends[count] = end[at]
        count = count + np.uint64(event != previous)
        previous = event
    return sources[:count], targets[:count], starts[:count], ends[:count]
