"""This module reads single spreads out of the arrivals: their paths, and the order in which they reach nodes.

Each kernel answers many questions in one call, as a call releases the GIL and must then wait to get it back.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Int, helper, kernel
from .._time import NEVER
from .arrivals import LIST_HEAD, NO_WAITING_LIMIT, SEED, ArrivalTable


class ArrivalTree(NamedTuple):
    """The parts of a `SpreadState` and its `SpreadRule` that reading needs, under the same names.

    Through `via`, the arrivals of each spread form a tree whose roots are its seeds.
    """

    arrivals: ArrivalTable
    nodes: np.ndarray
    max_wait: int
    ties_chain: int


@helper
def _has(arrivals: ArrivalTable, arrival: Int, slot: Int) -> bool:
    """Tell whether the spread in `slot` is among those of an arrival."""
    return arrivals.masks[arrivals.mask[arrival], slot >> 6] >> np.uint64(slot & 63) & np.uint64(1) != 0


@helper
def _is_first_arrival(tree: ArrivalTree, arrival: Int, slot: Int) -> bool:
    """Tell whether this is the arrival with which the spread in `slot` first reached its node."""
    if not _has(tree.arrivals, arrival, slot):
        return False
    earlier = np.int64(tree.arrivals.next[arrival]) if tree.max_wait != NO_WAITING_LIMIT else 0
    while earlier and not _has(tree.arrivals, earlier, slot):
        earlier = np.int64(tree.arrivals.next[earlier])
    return earlier == 0


@helper
def _list_early(tree: ArrivalTree, blocks: np.ndarray, slot: Int, count: Int, found: np.ndarray) -> Int:
    """Write some first arrivals of a spread to `found`, with its `count` earliest among them. Return their number.

    `blocks` is the row of `SpreadState.blocks` for the spread's word.
    """
    times = tree.arrivals.time
    filled = 0
    latest = -NEVER
    for block in range(len(blocks)):
        has_any = blocks[block] >> np.uint64(slot & 63) & np.uint64(1)
        for arrival in range(64 * block, min(64 * block + 64, len(times)) if has_any else 0):
            if (filled < count or times[arrival] < latest) and _is_first_arrival(tree, arrival, slot):
                found[filled] = arrival
                filled += 1
                latest = max(latest, times[arrival])
    return filled


@helper
def _count_before(times: np.ndarray, bound: Int) -> Int:
    count = 0
    for at in range(len(times)):
        count += times[at] < bound
    return count


@helper
def _index_at_rank(times: np.ndarray, rank: Int) -> Int:
    """Return the index of the time that a stable sort would put at position `rank`. The time is found by bisection."""
    low = -NEVER
    high = NEVER
    while low < high:
        middle = (low >> 1) + (high >> 1) + ((low | high) & 1)  # rounded up, without overflow
        if _count_before(times, middle) <= rank:
            low = middle
        else:
            high = middle - 1
    ties = rank - _count_before(times, low)
    at = 0
    while times[at] != low or ties:
        ties -= times[at] == low
        at += 1
    return at


@kernel
def nodes_at_rank(
    tree: ArrivalTree, blocks: np.ndarray, used_blocks: int, slots: np.ndarray, ranks: np.ndarray, most_reach: int
) -> np.ndarray:
    """Return, for each `i`, the node that the spread in `slots[i]` reaches next after its first `ranks[i]` nodes.

    There must be such a node. `slots` and `ranks` are int64 arrays of one length, and the result is int32. `blocks` is
    `SpreadState.blocks`, of which `used_blocks` columns are in use. `most_reach` is at least the reach of each of these
    spreads. No step of the loop depends on another.
    """
    nodes = np.empty(len(slots), np.int32)
    found = np.empty(most_reach, np.int64)
    times = np.empty(most_reach, np.int64)
    for at in range(len(slots)):
        filled = _list_early(tree, blocks[slots[at] >> 6][:used_blocks], slots[at], ranks[at] + 1, found)
        for listed in range(filled):
            times[listed] = tree.arrivals.time[found[listed]]
        nodes[at] = tree.arrivals.node[found[_index_at_rank(times[:filled], ranks[at])]]
    return nodes


@helper
def _arrival_on_path(tree: ArrivalTree, node: Int, slot: Int, passed_on: Int) -> Int:
    """Return the arrival at `node` that lies on a path of the spread in `slot`.

    `passed_on` is the next arrival on the path, or 0 if the path ends here, in which case the earliest arrival is
    returned. Without a waiting limit the spread has only one arrival at the node. With one, a seed's own arrival is
    preferred, and otherwise the first to be made among those that `passed_on` can have come from.
    """
    arrivals, nodes, max_wait, ties_chain = tree
    arrival = nodes[node, LIST_HEAD]
    found = 0
    while arrival:
        if _has(arrivals, arrival, slot):
            if max_wait == NO_WAITING_LIMIT:
                return arrival
            if arrivals.via[arrival] == SEED or not passed_on:
                found = arrival
            elif arrivals.time[arrival] < arrivals.departure[passed_on] + ties_chain and (not found or arrival < found):
                waited = np.uint64(arrivals.departure[passed_on] - arrivals.time[arrival])
                found = arrival if waited <= np.uint64(max_wait) else found
        arrival = np.int64(arrivals.next[arrival])
    return found


@kernel
def trace_back(tree: ArrivalTree, slots: np.ndarray, ends: np.ndarray, found: np.ndarray, bounds: np.ndarray) -> None:
    """List, for each `i`, the arrivals on the path of the spread in `slots[i]` from the node `ends[i]` back to a seed.

    The path begins with the first arrival at that node, and is written to `found[bounds[i] : bounds[i + 1]]`. `bounds`
    has one entry more than `slots`, and begins with 0. `ends` is int32, and the other arrays are int64.

    `count` is always the total length of the paths so far, even once `found` is full. So if `bounds[-1]` ends up
    greater than `len(found)`, the caller must call again with that much room.
    """
    count = 0
    for at in range(len(slots)):
        node = np.int64(ends[at])
        arrival = 0
        while node != SEED:
            arrival = found[min(count, len(found) - 1)] = _arrival_on_path(tree, node, slots[at], arrival)
            node = np.int64(tree.arrivals.via[arrival])
            count += 1
        bounds[at + 1] = count
