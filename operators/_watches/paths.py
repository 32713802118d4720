"""Read one spread's gains."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._runtime import Int, helper, kernel
from .._time import NEVER
from .gains import FIRST, NO_WAITING_LIMIT, SEED, Gains

_FIRST_ROOM = 4096


class Waiting(NamedTuple):
    limit: int
    chains: int


@kernel
def early_gains(gains: Gains, blocks: np.ndarray, slot: int, count: int, found: np.ndarray) -> int:
    """List some gains of a spread, with its `count` earliest among them. They are nearly in time order.

    Returns their number, which may be more than `found` has room for.
    """
    bits = gains.bits[slot >> 6]
    mask = np.uint64(1) << np.uint64(slot & 63)
    filled = 0
    latest = -NEVER
    for block in range(len(blocks)):
        for gain in range(64 * block, min(64 * block + 64, len(bits)) if blocks[block] & mask else 0):
            if (filled < count or gains.time[gain] < latest) and bits[gain] & mask:
                found[min(filled, len(found) - 1)] = gain
                filled += 1
                latest = max(latest, gains.time[gain])
    return filled


@helper
def _source_of(gains: Gains, gain: Int, slot: int, passed_on: Int, waiting: Waiting) -> Int:
    """In a node's list, the earliest gain of a spread; or of those that another can have come from, the oldest."""
    wait, chains = waiting
    found = 0
    while gain:
        if gains.bits[slot >> 6, gain] >> np.uint64(slot & 63) & np.uint64(1):
            if wait == NO_WAITING_LIMIT:
                return gain
            if gains.giver[gain] == SEED or not passed_on:
                found = gain
            elif gains.time[gain] < gains.departure[passed_on] + chains and (not found or gain < found):
                found = gain if np.uint64(gains.departure[passed_on] - gains.time[gain]) <= np.uint64(wait) else found
        gain = np.int64(gains.following[gain])
    return found


@kernel
def way_back(gains: Gains, nodes: np.ndarray, node: Int, slot: int, waiting: Waiting, found: np.ndarray) -> int:
    """List the gains from a node's first arrival back to a seed, likewise."""
    count = gain = 0
    while node != SEED:
        gain = found[min(count, len(found) - 1)] = _source_of(gains, nodes[node, FIRST], slot, gain, waiting)
        node = gains.giver[gain]
        count += 1
    return count


def listed(lister: Callable[..., int], *arguments: Any) -> np.ndarray:
    found = np.empty(_FIRST_ROOM, np.int64)
    while (count := lister(*arguments, found)) > len(found):
        found = np.empty(count, np.int64)
    return found[:count]
