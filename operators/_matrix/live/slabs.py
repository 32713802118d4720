"""This module allocates the memory of a heap of sets, in large pieces called slabs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .extras import FREE_FROM, FREE_TO, IN_USE, compact_sets, new_heap

SLAB_BYTES = 2**25  # slabs double up to this size
_LEAST_MULTIPLE = 8  # a slab is so many times the requested size, so that little is wasted at its end
_OVERREAD = 16  # bytes that a kernel may read beyond the last set


class Slabs:
    """A heap of sets, and the slabs that hold its memory."""

    def __init__(self, require_bytes: Callable[[int], int]) -> None:
        """Make an empty heap.

        `require_bytes(size)` must return how many more bytes may be taken, or raise if that is less than `size`.
        """
        self.heap = new_heap()
        self._require_bytes = require_bytes
        self._slabs: list[np.ndarray] = []
        self._reserved = 0

    @property
    def nbytes(self) -> int:
        """Return the bytes that have been written. The pages of the free space cost nothing yet."""
        return self._reserved - int(self.heap[FREE_TO] - self.heap[FREE_FROM])

    @property
    def reserved(self) -> int:
        return self._reserved

    @property
    def in_use(self) -> int:
        return int(self.heap[IN_USE])

    def reserve(self, size: int) -> None:
        """Make sure that the heap has `size` free bytes in one piece, by adding a slab if needed."""
        if self.heap[FREE_TO] - self.heap[FREE_FROM] >= size:
            return
        allowed = self._require_bytes(size)
        size = int(max(size, min(max(_LEAST_MULTIPLE * size, min(self._reserved, SLAB_BYTES)), allowed // 4)))
        slab = np.empty(size + _OVERREAD, np.uint8)
        self._slabs.append(slab)
        self._reserved += size
        self.heap[FREE_FROM] = slab.ctypes.data
        self.heap[FREE_TO] = slab.ctypes.data + size

    def compact(self, sets: np.ndarray) -> np.ndarray:
        """Close the gaps between the sets in place, and free the slabs that become empty.

        `sets` must hold the addresses of all sets, in rising order. Return their new addresses.
        """
        if not self._slabs:
            return sets
        self._slabs.sort(key=lambda slab: slab.ctypes.data)
        bounds = np.array([(slab.ctypes.data, slab.ctypes.data + len(slab) - _OVERREAD) for slab in self._slabs])
        moved = sets.copy()
        del self._slabs[compact_sets(self.heap, moved, bounds) + 1 :]
        self._reserved = sum(len(slab) - _OVERREAD for slab in self._slabs)
        return moved
