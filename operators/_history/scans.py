"""These kernels find a slice's events: time first, through the tree, or nodes first, through the adjacency lists.

`columns` are the store's, indexed by event id. `in_order` says that the ids are in time order.
"""

from typing import NamedTuple

import numpy as np

from .._model import Columns
from .._runtime import helper, kernel, prefetch
from .._time import Span
from .adjacency import BEGIN, LENGTH
from .tree import REMOVED, TreeArrays, next_leaf

# These bits say in which roles a slice accepts a node.
AS_SOURCE = 1
AS_TARGET = 2
# Costs are relative to that of testing one event in a leaf.
LIST_COST = 9  # the cost of searching one node's list
_ENTRY_COST = 10  # the cost of fetching and sorting one event of a list


class EndpointFilter(NamedTuple):
    """The sources and targets that a slice asks for."""

    roles: np.ndarray  # (nodes,): each node's role bits; may be empty if `common` has both
    common: int  # the roles that every node has
    directed: bool


class NodeLists(NamedTuple):
    """The adjacency lists to search for some nodes: those of one `Adjacency`, and if `both` those of the other too."""

    nodes: np.ndarray  # the codes of the nodes
    lists: np.ndarray  # (all nodes, 3); this and `pool` are the arrays of an `Adjacency`
    pool: np.ndarray
    other_lists: np.ndarray  # this and `other_pool` are those of the opposite direction
    other_pool: np.ndarray
    both: bool


@helper
def _matches(event: int, columns: Columns, span: Span, endpoints: EndpointFilter) -> bool:
    """Return whether an event has not been removed, overlaps the span, and has endpoints that the filter accepts."""
    source, target, start, end = columns
    roles, common, directed = endpoints
    if source[event] == REMOVED:
        return False
    in_time = (start[event] < span.stop) & ((start[event] >= span.first) | (end[event] > span.after))
    if common == AS_SOURCE | AS_TARGET:
        return in_time
    u = roles[np.uint32(source[event])] | common
    v = roles[np.uint32(target[event])] | common
    return in_time & ((u & v >> 1 | (0 if directed else v & u >> 1)) & 1 != 0)


@kernel
def scan_leaves(
    tree: TreeArrays, leaves: np.ndarray, columns: Columns, span: Span, endpoints: EndpointFilter
) -> np.ndarray:
    """Return the ids of the matching events in some `leaves` of the tree, in the tree's order.

    Every id is written to `ids[found]`, and `found` moves on only if it matches, so the loop has no branch on that.
    """
    order, _, size, count = tree
    ids = np.empty(len(leaves) * size, np.int32)
    found = np.uint64(0)
    for leaf in leaves:
        for at in range(np.uint64(leaf * size), np.uint64(min((leaf + 1) * size, count))):
            ids[found] = order[at]
            found += np.uint64(_matches(np.uint32(order[at]), columns, span, endpoints))
    return ids[:found]


@helper
def _first_at_least(pool: np.ndarray, low: int, high: int, event: int) -> int:
    """Return the first position in the sorted `pool[low:high]` whose id is at least `event`, or `high`.

    The number of steps depends on the length alone, which avoids mispredicted branches.
    """
    length = high - low
    while length > 1:
        half = length >> 1
        low += half * (pool[np.uint64(low + half - 1)] < event)
        length -= half
    return low + (length > 0 and pool[np.uint64(low)] < event)


@helper
def _id_range(tree: TreeArrays, in_order: bool, span: Span) -> tuple[int, int]:
    """Return a half-open range that holds the ids of all the span's events."""
    _, bounds, size, count = tree
    if not in_order:
        return 0, count
    return next_leaf(bounds, span, -1, False) * size, (next_leaf(bounds, span, -1, True) + 1) * size


@kernel
def estimate_lists(tree: TreeArrays, in_order: bool, node_lists: NodeLists, span: Span) -> int:
    """Estimate the cost of going nodes first, where testing one event in a leaf costs 1.

    It adds up the nodes' degrees, and assumes that the span has the same share of their events as of all ids.
    """
    first, stop = _id_range(tree, in_order, span)
    degrees = 0
    for node in node_lists.nodes:
        degrees += (
            np.int64(node_lists.lists[node, LENGTH]) + np.int64(node_lists.other_lists[node, LENGTH]) * node_lists.both
        )
    searches = len(node_lists.nodes) * (2 if node_lists.both else 1)
    return LIST_COST * searches + int(_ENTRY_COST * degrees * (stop - first) / max(tree.events, stop, 1))


@helper
def _find_ranges(
    lists: np.ndarray, pool: np.ndarray, nodes: np.ndarray, ids: tuple[int, int], ranges: np.ndarray
) -> tuple[int, int]:
    """Find the part of each node's list whose ids lie in the half-open range `ids`.

    The parts are written to `ranges`, of shape (nodes, 2), as positions in the pool. Return their number and their
    total length.
    """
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
def list_events(tree: TreeArrays, in_order: bool, node_lists: NodeLists, span: Span) -> np.ndarray:
    """Return the ids of those of the nodes' events that may overlap the span, list after list.

    They must still be tested with `keep_matching`. An event that is in two of the lists is returned twice.
    """
    nodes, lists, pool, other_lists, other_pool, both = node_lists
    bounds = _id_range(tree, in_order, span)
    ranges = np.empty((2 * len(nodes), 2), np.int64)
    count, total = _find_ranges(lists, pool, nodes, bounds, ranges)
    more, more_total = _find_ranges(other_lists, other_pool, nodes[: len(nodes) * both], bounds, ranges[count:])
    ids = np.empty(total + more_total, np.int32)
    _copy_ranges(pool, ranges[:count], ids)
    _copy_ranges(other_pool, ranges[count : count + more], ids[total:])
    return ids


@kernel
def keep_matching(ids: np.ndarray, columns: Columns, span: Span, endpoints: EndpointFilter) -> np.ndarray:
    """Move the ids of the matching events to the front of `ids`, in order, and return that part.

    This is one flat loop, so that its waits for memory overlap.
    """
    found = np.uint64(0)
    for event in ids:
        ids[found] = event
        found += np.uint64(_matches(np.uint32(event), columns, span, endpoints))
    return ids[:found]


@kernel
def gather(columns: Columns, ids: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the source, target, start and end of the events with these sorted `ids`, as four new arrays.

    An id that is there twice is taken once: its second copy is written, but `count` does not move on.
    """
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
