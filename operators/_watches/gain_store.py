"""Room for gains and their masks."""

from __future__ import annotations

import copy

import numpy as np

from .._matrix import Workers
from .._time import NEVER
from .gains import COUNTERS, HASH_BITS, MASKS, USED, Gains
from .watch import MOST_WATCHES

FIRST_GAINS = 1024
_GAIN_BYTES = 32  # without its mask
_GAINS_PER_IDLE_MASK = 16
_GROWTH = 64  # room that is not used yet takes no memory
_MOST_GAINS = 2**31 - 2 * MOST_WATCHES


class GainStore:
    """Its arrays are those of a `Board`."""

    def __init__(self, words: int) -> None:
        self.gains = _no_gains(words, 1)
        self.recent = np.zeros(2**HASH_BITS, np.int32)
        self.blocks = np.zeros((words, 1), np.uint64)
        self.counters = np.zeros(COUNTERS, np.int64)
        self._masks_kept = 0  # when the idle ones were last dropped
        self._move(words, FIRST_GAINS + 1)

    def __len__(self) -> int:
        """With gain 0."""
        return int(self.counters[USED]) + 1

    @property
    def masks(self) -> np.ndarray:
        return self.gains.masks[: self.counters[MASKS] + 1]

    @property
    def nbytes(self) -> int:
        return len(self) * _GAIN_BYTES + self.masks.nbytes

    def widen(self, words: int) -> None:
        self._move(words, len(self.gains.time))

    def make_room(self, more: int, workers: Workers, other_bytes: int) -> None:
        """At worst, each gain has a mask of its own."""
        wanted = self._room_taken() + more
        if wanted <= len(self.gains.time):
            return
        words = len(self.blocks)
        each = _GAIN_BYTES + 8 * words
        size = other_bytes + wanted * each if wanted < _MOST_GAINS else NEVER
        workers.admit(size, "Keeping the paths of the watches", ", or have fewer of them")
        ample = min(_GROWTH * len(self.gains.time), workers.budget // each, _MOST_GAINS // 2)
        self._move(words, max(wanted, ample))

    def grow(self, workers: Workers, other_bytes: int) -> None:
        """After a kernel has found it full."""
        self.make_room(len(self.gains.time) // _GROWTH + 1, workers, other_bytes)

    def drop_idle_masks(self) -> None:
        """A gain that changes leaves its mask behind."""
        masks = self.masks
        if len(masks) <= 2 * self._masks_kept + len(self) // _GAINS_PER_IDLE_MASK + FIRST_GAINS:
            return
        owned = self.gains.mask[: len(self)]
        is_kept = np.zeros(len(masks), bool)
        is_kept[owned] = True
        self._masks_kept = int(is_kept.sum())
        numbers = np.where(is_kept, is_kept.cumsum(dtype=np.int32) - 1, 0)
        masks[: self._masks_kept] = masks[is_kept]
        owned[:] = numbers[owned]
        self.recent = numbers[self.recent]
        self.counters[MASKS] = self._masks_kept - 1

    def in_use(self) -> np.ndarray:
        has_bits = np.bitwise_or.reduce(self.masks, axis=1) != 0
        return np.flatnonzero(has_bits[self.gains.mask[: len(self)]])

    def in_time_order(self) -> Gains:
        """Those in use. That order puts each after the one that it came from."""
        rows = self.in_use()
        rows = rows[np.argsort(self.gains.time[rows], kind="stable")]
        return Gains(*(column[rows] for column in self.gains[:-1]), masks=self.masks.copy())

    def copy(self) -> GainStore:
        """With little room to spare."""
        twin = copy.copy(self)
        twin.recent = self.recent.copy()
        twin.counters = self.counters.copy()
        GainStore._move(twin, len(self.blocks), self._room_taken() + FIRST_GAINS)
        return twin

    def _room_taken(self) -> int:
        return max(len(self), len(self.masks))

    def _move(self, words: int, room: int) -> None:
        used = len(self)
        old = self.gains
        masks = self.masks
        self.gains = _no_gains(words, room)
        for column, kept in zip(self.gains[:-1], old[:-1], strict=True):
            column[:used] = kept[:used]
        self.gains.masks[: len(masks), : masks.shape[1]] = masks
        blocks = self.blocks[:, : (used >> 6) + 1]
        block_room = (room >> 6) + 1 | 9  # so that no two words share a cache set
        self.blocks = np.zeros((words, block_room), np.uint64)
        self.blocks[: len(blocks), : blocks.shape[1]] = blocks


def _no_gains(words: int, room: int) -> Gains:
    """One arrival may change a later gain for each spread, so masks have that much more room."""
    node, giver, following, mask = np.zeros((4, room), np.int32)
    time, departure = np.zeros((2, room), np.int64)
    return Gains(node, time, giver, following, departure, mask, np.zeros((room + 64 * words + 1, words), np.uint64))
