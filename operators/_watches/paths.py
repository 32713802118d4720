"""Read the gains of single spreads. Each call serves many, as it lets go of the GIL and must win it back."""

from typing import NamedTuple

import numpy as np

from .._runtime import Int, helper, kernel
from .._time import NEVER
from .gains import FIRST, NO_WAITING_LIMIT, SEED, Gains


class Tree(NamedTuple):
    gains: Gains
    nodes: np.ndarray
    wait: int
    chains: int


@helper
def _has(gains: Gains, gain: Int, slot: Int) -> bool:
    return gains.masks[gains.mask[gain], slot >> 6] >> np.uint64(slot & 63) & np.uint64(1) != 0


@helper
def _is_first_arrival(tree: Tree, gain: Int, slot: Int) -> bool:
    if not _has(tree.gains, gain, slot):
        return False
    earlier = np.int64(tree.gains.following[gain]) if tree.wait != NO_WAITING_LIMIT else 0
    while earlier and not _has(tree.gains, earlier, slot):
        earlier = np.int64(tree.gains.following[earlier])
    return earlier == 0


@helper
def _list_early(tree: Tree, blocks: np.ndarray, slot: Int, count: Int, found: np.ndarray) -> Int:
    """List some first arrivals of a spread, with its `count` earliest among them. Returns their number."""
    times = tree.gains.time
    filled = 0
    latest = -NEVER
    for block in range(len(blocks)):
        has_any = blocks[block] >> np.uint64(slot & 63) & np.uint64(1)
        for gain in range(64 * block, min(64 * block + 64, len(times)) if has_any else 0):
            if (filled < count or times[gain] < latest) and _is_first_arrival(tree, gain, slot):
                found[filled] = gain
                filled += 1
                latest = max(latest, times[gain])
    return filled


@helper
def _count_before(times: np.ndarray, bound: Int) -> Int:
    count = 0
    for at in range(len(times)):
        count += times[at] < bound
    return count


@helper
def _place_after(times: np.ndarray, count: Int) -> Int:
    """Of the time that a stable sort would put after so many. It is found by halving."""
    low = -NEVER
    high = NEVER
    while low < high:
        middle = (low >> 1) + (high >> 1) + ((low | high) & 1)  # rounded up, without overflow
        if _count_before(times, middle) <= count:
            low = middle
        else:
            high = middle - 1
    ties = count - _count_before(times, low)
    at = 0
    while times[at] != low or ties:
        ties -= times[at] == low
        at += 1
    return at


@kernel
def nodes_after(
    tree: Tree, blocks: np.ndarray, used_blocks: int, slots: np.ndarray, counts: np.ndarray, most_reach: int
) -> np.ndarray:
    """For each slot, the node that it reaches next after so many. There must be one."""
    nodes = np.empty(len(slots), np.int32)
    found = np.empty(most_reach, np.int64)
    times = np.empty(most_reach, np.int64)
    for at in range(len(slots)):
        filled = _list_early(tree, blocks[slots[at] >> 6][:used_blocks], slots[at], counts[at] + 1, found)
        for k in range(filled):
            times[k] = tree.gains.time[found[k]]
        nodes[at] = tree.gains.node[found[_place_after(times[:filled], counts[at])]]
    return nodes


@helper
def _source_of(tree: Tree, node: Int, slot: Int, passed_on: Int) -> Int:
    """In a node's list, the earliest gain of a spread; or of those that another can have come from, the oldest."""
    gains, nodes, wait, chains = tree
    gain = nodes[node, FIRST]
    found = 0
    while gain:
        if _has(gains, gain, slot):
            if wait == NO_WAITING_LIMIT:
                return gain
            if gains.giver[gain] == SEED or not passed_on:
                found = gain
            elif gains.time[gain] < gains.departure[passed_on] + chains and (not found or gain < found):
                found = gain if np.uint64(gains.departure[passed_on] - gains.time[gain]) <= np.uint64(wait) else found
        gain = np.int64(gains.following[gain])
    return found


@kernel
def ways_back(tree: Tree, slots: np.ndarray, ends: np.ndarray, found: np.ndarray, bounds: np.ndarray) -> None:
    """List the gains from each end's first arrival back to a seed. The `bounds` may pass the room of `found`."""
    count = 0
    for at in range(len(slots)):
        node = np.int64(ends[at])
        gain = 0
        while node != SEED:
            gain = found[min(count, len(found) - 1)] = _source_of(tree, node, slots[at], gain)
            node = np.int64(tree.gains.giver[gain])
            count += 1
        bounds[at + 1] = count
