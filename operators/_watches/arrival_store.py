"""This module allocates, grows and compacts the table of arrivals."""

from __future__ import annotations

import copy

import numpy as np

from .._matrix import Workers
from .._time import NEVER
from .arrivals import ARRIVALS_USED, COUNTERS, HASH_BITS, MASKS_USED, ArrivalTable
from .watch import MOST_WATCHES

INITIAL_ARRIVALS = 1024
_ARRIVAL_BYTES = 32  # without its mask
_ARRIVALS_PER_UNUSED_MASK = 16
_GROWTH = 64  # a large factor is cheap, as room that is not used yet takes no memory
_MOST_ARRIVALS = 2**31 - 2 * MOST_WATCHES


class ArrivalStore:
    """A growing table of arrivals. Its public arrays are those of the same names in a `SpreadState`."""

    def __init__(self, words: int) -> None:
        self.arrivals = _empty_table(words, 1)
        self.recent_masks = np.zeros(2**HASH_BITS, np.int32)
        self.blocks = np.zeros((words, 1), np.uint64)
        self.counters = np.zeros(COUNTERS, np.int64)
        self._masks_kept = 0  # how many masks were left when the unused ones were last dropped
        self._reallocate(words, INITIAL_ARRIVALS + 1)

    def __len__(self) -> int:
        """Return the number of rows taken, counting arrival 0 and any arrival that has lost all its spreads."""
        return int(self.counters[ARRIVALS_USED]) + 1

    @property
    def masks(self) -> np.ndarray:
        """A view of the masks that have been made so far."""
        return self.arrivals.masks[: self.counters[MASKS_USED] + 1]

    @property
    def nbytes(self) -> int:
        return len(self) * _ARRIVAL_BYTES + self.masks.nbytes

    def widen(self, words: int) -> None:
        """Give each mask this many words."""
        self._reallocate(words, len(self.arrivals.time))

    def make_room(self, more: int, workers: Workers, other_bytes: int) -> None:
        """Make room for `more` arrivals, or raise if that and `other_bytes` would pass the memory budget.

        The estimate is for the worst case, in which each arrival has a mask of its own.
        """
        needed = self._room_taken() + more
        if needed <= len(self.arrivals.time):
            return
        words = len(self.blocks)
        each = _ARRIVAL_BYTES + 8 * words
        size = other_bytes + needed * each if needed < _MOST_ARRIVALS else NEVER
        workers.admit(size, "Keeping the paths of the watches", ", or have fewer of them")
        ample = min(_GROWTH * len(self.arrivals.time), workers.budget // each, _MOST_ARRIVALS // 2)
        self._reallocate(words, max(needed, ample))

    def grow(self, workers: Workers, other_bytes: int) -> None:
        """Enlarge the table after a kernel has found it full."""
        self.make_room(len(self.arrivals.time) // _GROWTH + 1, workers, other_bytes)

    def drop_unused_masks(self) -> None:
        """Drop the masks that no arrival refers to, if there may be many. An arrival that changes leaves one behind."""
        masks = self.masks
        if len(masks) <= 2 * self._masks_kept + len(self) // _ARRIVALS_PER_UNUSED_MASK + INITIAL_ARRIVALS:
            return
        owned = self.arrivals.mask[: len(self)]
        is_kept = np.zeros(len(masks), bool)
        is_kept[owned] = True
        self._masks_kept = int(is_kept.sum())
        numbers = np.where(is_kept, is_kept.cumsum(dtype=np.int32) - 1, 0)
        masks[: self._masks_kept] = masks[is_kept]
        owned[:] = numbers[owned]
        self.recent_masks = numbers[self.recent_masks]
        self.counters[MASKS_USED] = self._masks_kept - 1

    def in_use(self) -> np.ndarray:
        """Return the numbers of the arrivals that still hold some spread."""
        has_bits = np.bitwise_or.reduce(self.masks, axis=1) != 0
        return np.flatnonzero(has_bits[self.arrivals.mask[: len(self)]])

    def in_time_order(self) -> ArrivalTable:
        """Return a copy of the arrivals in use, in time order. That order puts each after the one that it came from."""
        rows = self.in_use()
        rows = rows[np.argsort(self.arrivals.time[rows], kind="stable")]
        return ArrivalTable(*(column[rows] for column in self.arrivals[:-1]), masks=self.masks.copy())

    def copy(self) -> ArrivalStore:
        """Return an independent copy that has little room to spare."""
        twin = copy.copy(self)
        twin.recent_masks = self.recent_masks.copy()
        twin.counters = self.counters.copy()
        ArrivalStore._reallocate(twin, len(self.blocks), self._room_taken() + INITIAL_ARRIVALS)
        return twin

    def _room_taken(self) -> int:
        return max(len(self), len(self.masks))

    def _reallocate(self, words: int, room: int) -> None:
        """Copy the contents into new arrays that hold `room` arrivals, with masks of `words` words."""
        used = len(self)
        old = self.arrivals
        masks = self.masks
        self.arrivals = _empty_table(words, room)
        for column, kept in zip(self.arrivals[:-1], old[:-1], strict=True):
            column[:used] = kept[:used]
        self.arrivals.masks[: len(masks), : masks.shape[1]] = masks
        blocks = self.blocks[:, : (used >> 6) + 1]
        block_room = (room >> 6) + 1 | 9  # so that no two words share a cache set
        self.blocks = np.zeros((words, block_room), np.uint64)
        self.blocks[: len(blocks), : blocks.shape[1]] = blocks


def _empty_table(words: int, room: int) -> ArrivalTable:
    """Return a table with room for `room` arrivals.

    Recording one arrival may give a later arrival a new mask for each spread, so the masks have that much more room.
    """
    node, via, next_arrival, mask = np.zeros((4, room), np.int32)
    time, departure = np.zeros((2, room), np.int64)
    return ArrivalTable(
        node, time, via, next_arrival, departure, mask, np.zeros((room + 64 * words + 1, words), np.uint64)
    )
