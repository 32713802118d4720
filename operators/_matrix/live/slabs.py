"""The memory under a heap of sets."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .extras import FREE_FROM, FREE_TO, IN_USE, new_heap, slide_together

SLAB_BYTES = 2**25  # slabs double up to this size
_AT_LEAST = 8  # times what is asked for, so that little is left over at the end of one
_OVERREAD = 16


class Slabs:
    def __init__(self, ask: Callable[[int], int]) -> None:
        """`ask` says how many more bytes may be taken, and raises if that is less than it is asked for."""
        self.heap = new_heap()
        self._ask = ask
        self._slabs: list[np.ndarray] = []
        self._reserved = 0

    @property
    def nbytes(self) -> int:
        """The pages of the free stretch cost nothing yet."""
        return self._reserved - int(self.heap[FREE_TO] - self.heap[FREE_FROM])

    @property
    def reserved(self) -> int:
        return self._reserved

    @property
    def in_use(self) -> int:
        return int(self.heap[IN_USE])

    def make_room(self, size: int) -> None:
        """See to a free stretch of so many bytes."""
        if self.heap[FREE_TO] - self.heap[FREE_FROM] >= size:
            return
        allowed = self._ask(size)
        size = int(max(size, min(max(_AT_LEAST * size, min(self._reserved, SLAB_BYTES)), allowed // 4)))
        slab = np.empty(size + _OVERREAD, np.uint8)
        self._slabs.append(slab)
        self._reserved += size
        self.heap[FREE_FROM] = slab.ctypes.data
        self.heap[FREE_TO] = slab.ctypes.data + size

    def compact(self, sets: np.ndarray) -> np.ndarray:
        """Close the gaps, in place, and give slabs back. From the sorted addresses of all sets to their new ones."""
        if not self._slabs:
            return sets
        self._slabs.sort(key=lambda slab: slab.ctypes.data)
        bounds = np.array([(slab.ctypes.data, slab.ctypes.data + len(slab) - _OVERREAD) for slab in self._slabs])
        moved = sets.copy()
        del self._slabs[slide_together(self.heap, moved, bounds) + 1 :]
        self._reserved = sum(len(slab) - _OVERREAD for slab in self._slabs)
        return moved
