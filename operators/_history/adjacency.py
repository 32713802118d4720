"""For each node, the ids of its events in one direction: growing lists that share one array."""

import numpy as np

from .._runtime import helper, kernel, with_room

BEGIN, LENGTH, ROOM = range(3)


class Adjacency:
    def __init__(self) -> None:
        self.lists = np.zeros((0, 3), np.uint32)
        self.pool = np.zeros(0, np.int32)
        self._used = 0

    @property
    def nbytes(self) -> int:
        return self.lists.nbytes + self.pool.nbytes

    def extend(self, endpoints: np.ndarray, first: int, stop: int, nodes: int) -> None:
        """List the events from `first` to `stop` under their endpoints. Amortised O(1) each."""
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
def _relocate(entry: np.ndarray, old: np.ndarray, new: np.ndarray, at: int, room: int) -> int:
    for k in range(entry[LENGTH]):
        new[at + k] = old[entry[BEGIN] + k]
    entry[BEGIN] = at
    entry[ROOM] = room
    return at + room


@kernel
def _append(
    lists: np.ndarray, pool: np.ndarray, used: int, endpoints: np.ndarray, first: int, stop: int
) -> tuple[int, int]:
    """A full list moves to the end of the pool. Returns the first event without room, and how much is in use."""
    for event in range(first, stop):
        node = endpoints[event]
        if lists[node, LENGTH] == lists[node, ROOM]:
            room = np.int64(lists[node, ROOM]) * 3 // 2 + 2
            if used + room > len(pool):
                return event, used
            used = _relocate(lists[node], pool, pool, used, room)
        pool[lists[node, BEGIN] + lists[node, LENGTH]] = event
        lists[node, LENGTH] += 1
    return stop, used


@kernel
def _repack(lists: np.ndarray, pool: np.ndarray, coming: np.ndarray) -> tuple[np.ndarray, int]:
    """A new pool without the gaps that moved lists left, with room for the coming events and some more."""
    rooms = np.zeros(len(lists), np.int64)
    total = 0
    for node in coming:
        rooms[node] += 1
    for node in range(len(lists)):
        rooms[node] = (rooms[node] + np.int64(lists[node, LENGTH])) * 5 // 4
        total += rooms[node]
    packed = np.empty(total + total // 3 + len(lists), np.int32)
    used = 0
    for node in range(len(lists)):
        used = _relocate(lists[node], pool, packed, used, rooms[node])
    return packed, used
