"""This module holds the layout ckd: a compressed k^d-tree (k = 2) of the points (source, target, start, length)."""

from __future__ import annotations

from typing import Any

import numpy as np

from .bitvectors import BitVector
from .integers import PackedIntegers
from .ranked import QueryBox, RankedEvents
from .words import Words, WordWriter


class KdTree:
    """A tree in which each level halves every dimension that has bits left.

    A node is a bitmap of its children. A child with a single point is a leaf, which stores the rest of that point's
    coordinates and how often the point occurs.

    The description holds the number of bits in each dimension, and three parts for each level: which children exist,
    which of those are leaves, and the leaves' remaining coordinates and repeats.
    """

    def __init__(self, words: Words, description: Any) -> None:
        self._words = words
        self._widths = np.array(description[0])
        self._levels = description[1]

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        points = np.array([*ranked[:3], ranked.end - ranked.start])
        points = points[:, np.lexsort(points)]
        firsts = np.flatnonzero(np.diff(points, prepend=-1).any(axis=0))
        repeats = np.diff(firsts, append=points.shape[1]) - 1
        points = points[:, firsts]
        widths = np.array([int(row.max(initial=0)).bit_length() for row in points])
        parents = np.zeros(len(repeats), np.int64)
        count = 1
        levels = []
        while len(repeats):
            bits_left = np.maximum(widths - len(levels) - 1, 0)
            cells = parents
            split = np.flatnonzero(widths > len(levels))
            for dimension in split:
                cells = 2 * cells + (points[dimension] >> bits_left[dimension] & 1)
            sizes = np.bincount(cells, minlength=count << len(split))
            alone = np.flatnonzero(sizes[cells] == 1)
            alone = alone[np.argsort(cells[alone])]
            rests = [*(points[:, alone] & (1 << bits_left[:, None]) - 1), repeats[alone]]
            bitmaps = [BitVector.write(writer, sizes > 0), BitVector.write(writer, sizes[sizes > 0] == 1)]
            levels.append([*bitmaps, [PackedIntegers.write(writer, rest) for rest in rests]])
            crowded = sizes[cells] > 1
            count = int(np.count_nonzero(sizes > 1))
            points = points[:, crowded]
            repeats = repeats[crowded]
            parents = (np.cumsum(sizes > 1) - 1)[cells[crowded]]
        return [widths.tolist(), levels]

    def candidates(self, box: QueryBox) -> RankedEvents:
        parents = np.zeros(1, np.int64)
        corners = np.zeros((4, 1), np.int64)
        found = [np.zeros((4, 0), np.int64)]
        for depth, (children, leaves, rests) in enumerate(self._levels):
            if not len(parents):
                break
            bits_left = np.maximum(self._widths - depth - 1, 0)
            split = np.flatnonzero(self._widths > depth)
            present = BitVector(self._words, children)
            is_leaf = BitVector(self._words, leaves)
            cells = ((parents[:, None] << len(split)) + np.arange(1 << len(split))).ravel()
            at = np.flatnonzero(present[cells])
            corners = corners[:, at >> len(split)]
            corners[split] += (at >> np.arange(len(split))[::-1, None] & 1) << bits_left[split, None]
            overlapping = _overlaps(box, corners, corners + (1 << bits_left[:, None]) - 1)
            corners = corners[:, overlapping]
            numbers = present.rank(cells[at[overlapping]])
            ending = is_leaf[numbers]
            leaves_before = is_leaf.rank(numbers)
            if ending.any():
                *rest, repeats = (PackedIntegers(self._words, part)[leaves_before[ending]] for part in rests)
                found.append(np.repeat(corners[:, ending] + rest, repeats + 1, axis=1))
            parents = (numbers - leaves_before)[~ending]
            corners = corners[:, ~ending]
        source, target, start, length = np.hstack(found)
        return RankedEvents(source, target, start, start + length)


def _overlaps(box: QueryBox, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return whether each cell can hold an event of the box. `low` and `high` are its corners, of shape (4, cells)."""
    overlaps = (low[2] < box.stop) & (high[2] + high[3] >= box.least_end)
    for dimension, ids in enumerate((box.sources, box.targets)):
        if ids is not None:
            overlaps &= ids.searchsorted(low[dimension]) < ids.searchsorted(high[dimension], "right")
    return overlaps
