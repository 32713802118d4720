"""This module keeps, for each node, the ids of its events in one direction, as growing lists that share one array."""

import numpy as np

from .._runtime import helper, kernel, with_room

BEGIN, LENGTH, CAPACITY = range(3)  # the fields of `Adjacency.lists`


class Adjacency:
    """The events of each node in one direction, in rising order of their ids.

    `pool` holds all lists, with gaps between them. `lists` has shape (nodes, 3): where each node's list begins in the
    pool, its length, and its capacity.
    """

    def __init__(self) -> None:
        self.lists = np.zeros((0, 3), np.uint32)
        self.pool = np.zeros(0, np.int32)
        self._used = 0

    @property
    def nbytes(self) -> int:
        return self.lists.nbytes + self.pool.nbytes

    def extend(self, endpoints: np.ndarray, first: int, stop: int, nodes: int) -> None:
        """Add each event in `[first, stop)` to the list of the node `endpoints[event]`. Amortised O(1) each.

        `nodes` is the number of nodes.
        """
        self.lists = with_room(self.lists, nodes, 1.25)
        while True:
            first, self._used = _append(self.lists, self.pool, self._used, endpoints, first, stop)
            if first == stop:
                return
            self.pool, self._used = _repack(self.lists, self.pool, endpoints[first:stop])

    def of(self, node: int) -> np.ndarray:
        begin, length, _ = self.lists[node].tolist()
        return self.pool[begin : begin + length]


@helper
def _relocate(entry: np.ndarray, old: np.ndarray, new: np.ndarray, at: int, capacity: int) -> int:
    """Move one list from the pool `old` to position `at` of `new`, with this capacity. Return where it ends."""
    for k in range(entry[LENGTH]):
        new[at + k] = old[entry[BEGIN] + k]
    entry[BEGIN] = at
    entry[CAPACITY] = capacity
    return at + capacity


@kernel
def _append(
    lists: np.ndarray, pool: np.ndarray, used: int, endpoints: np.ndarray, first: int, stop: int
) -> tuple[int, int]:
    """Append the events `[first, stop)` to their endpoints' lists, for as long as the pool has space.

    The arrays are those of `Adjacency`, and `endpoints` has a node for each event. All lists lie within the first
    `used` entries of the pool, and a full list moves to the end of those. Return the first event that was not appended,
    and the new `used`.
    """
    for event in range(first, stop):
        node = endpoints[event]
        if lists[node, LENGTH] == lists[node, CAPACITY]:
            capacity = np.int64(lists[node, CAPACITY]) * 3 // 2 + 2
            if used + capacity > len(pool):
                return event, used
            used = _relocate(lists[node], pool, pool, used, capacity)
        pool[lists[node, BEGIN] + lists[node, LENGTH]] = event
        lists[node, LENGTH] += 1
    return stop, used


@kernel
def _repack(lists: np.ndarray, pool: np.ndarray, coming: np.ndarray) -> tuple[np.ndarray, int]:
    """Copy all lists to a new pool, without the gaps that moved lists left. Return it, and how much of it is used.

    `coming` has the endpoint of each event that is still to be appended. Every list gets the capacity for those and a
    quarter more. `lists` is updated in place.
    """
    capacities = np.zeros(len(lists), np.int64)
    total = 0
    for node in coming:
        capacities[node] += 1
    for node in range(len(lists)):
        capacities[node] = (capacities[node] + np.int64(lists[node, LENGTH])) * 5 // 4
        total += capacities[node]
    packed = np.empty(total + total // 3 + len(lists), np.int32)
    used = 0
    for node in range(len(lists)):
        used = _relocate(lists[node], pool, packed, used, capacities[node])
    return packed, used
