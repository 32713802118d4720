"""This module intersects the components that several hashed matrices give, 512 nodes at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._matrix import count_and_clear, in_column_order
from .._runtime import LINE_BITS, LINE_BYTES, aligned_lines, in_threads, kernel, load, store, thread_count
from .base import Sizes

# Takes some super-nodes, and returns their in-components in one matrix as words of shape (blocks, rows, 8).
ReadRows = Callable[[np.ndarray], np.ndarray]
# Masks for the low half of each group of 64, 32, 16, 8, 4 and 2 bits in a word.
_LOW_HALVES = np.array(
    [2**32 - 1, 0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF, 0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 2**64 // 3]
)


def fuse(matrices: Sequence[ReadRows], images: np.ndarray) -> Sizes:
    """Return upper bounds on the sizes. Node u is said to reach v if its super-node reaches v's in every matrix.

    `images[j, u]` is the super-node of node u in matrix j.
    """
    nodes = images.shape[1]
    images = np.ascontiguousarray(images)
    reach = np.zeros(nodes, np.int32)
    in_reach = np.zeros(nodes, np.int32)
    firsts = range(0, nodes, LINE_BITS)
    shares = [firsts[share :: thread_count()] for share in range(min(thread_count(), len(firsts)))]
    for counts in in_threads(partial(_fuse_blocks, matrices, images, in_reach), shares):
        reach += counts
    return Sizes(nodes, reach, in_reach, estimate={"kind": "upper bound"}, members=partial(_members, matrices, images))


def _fuse_blocks(matrices: Sequence[ReadRows], images: np.ndarray, in_reach: np.ndarray, firsts: range) -> np.ndarray:
    """Take the 512 nodes from each of `firsts` as targets, and return how many of them each node reaches.

    The targets' entries of `in_reach` are filled in as well.
    """
    nodes = images.shape[1]
    reach = np.zeros(nodes, np.int32)
    rows = np.arange(nodes, dtype=np.int32)
    lines = aligned_lines(nodes)
    for first in firsts:
        targets = images[:, first : first + LINE_BITS]
        for position, read_rows in enumerate(matrices):
            reaching = _transposed(read_rows(targets[position]))  # for each super-node, the targets that it reaches
            _intersect(lines.ctypes.data, reaching.ctypes.data, images[position], position == 0)
        tallies = np.zeros(LINE_BITS, np.int32)
        count_and_clear(lines.ctypes.data, rows, (0, nodes), tallies, reach)
        in_reach[first : first + LINE_BITS] = in_column_order(tallies)[: targets.shape[1]]
    return reach


def _transposed(rows: np.ndarray) -> np.ndarray:
    """Turn up to 512 rows, of shape (blocks, rows, 8), into a line for each column, with a bit for each row."""
    tiles = aligned_lines(len(rows), LINE_BITS)
    transposed = aligned_lines(len(rows), LINE_BITS)
    tiles[:, : rows.shape[1]] = rows
    _transpose(tiles, transposed)
    return transposed


def _members(matrices: Sequence[ReadRows], images: np.ndarray, node: int, outward: bool) -> np.ndarray:
    """Return the codes of the nodes that are in a node's out-component, or in-component, in every matrix."""
    members = np.arange(images.shape[1])
    for read_rows, image in zip(matrices, images, strict=True):
        own = image[node]
        kept = []
        for some in np.array_split(members, len(members) // 4096 + 1 if outward else 1):
            rows = read_rows(image[some] if outward else image[node : node + 1])
            bit, row = (own, np.arange(len(some))) if outward else (image[some], 0)
            words = rows[bit >> 9, row, bit >> 6 & 7]
            is_set = words >> (bit & 63).astype(np.uint64) & np.uint64(1) > 0
            kept.append(some[is_set])
        members = np.concatenate(kept)
    return members


@kernel
def _transpose(tiles: np.ndarray, transposed: np.ndarray) -> None:
    """Write the transpose of each tile of 512 x 512 bits to `transposed`. This overwrites `tiles`.

    Both arrays are aligned words of shape (tiles, 512, 8). First each square of 64 x 64 bits is transposed in place:
    each level swaps the two off-diagonal quarters of squares half as wide as the level before. Then the squares are
    moved.
    """
    for tile in range(len(tiles)):
        base = np.int64(tiles[tile].ctypes.data)
        for level in range(6):
            shift = 32 >> level
            for row in range(LINE_BITS):
                if not row & shift:
                    low = base + row * LINE_BYTES
                    high = base + (row + shift) * LINE_BYTES
                    swapped = ((load(low) >> shift) ^ load(high)) & _LOW_HALVES[level]
                    store(low, load(low) ^ (swapped << shift))
                    store(high, load(high) ^ swapped)
        for row in range(LINE_BITS):
            for word in range(8):
                transposed[tile, 64 * word + (row & 63), row >> 6] = tiles[tile, row, word]


@kernel
def _intersect(lines: int, reaching: int, image: np.ndarray, first: bool) -> None:
    """Intersect each node's line with the line of its super-node. For the `first` matrix, copy that line instead.

    `lines` is the address of a line for each node, and `reaching` that of a line for each super-node. `image`, of shape
    (nodes,), holds each node's super-node. Afterwards a node's line has the targets that it reaches in all matrices so
    far.
    """
    for node in range(len(image)):
        line = load(reaching + np.int64(image[node]) * LINE_BYTES)
        store(lines + node * LINE_BYTES, line if first else line & load(lines + node * LINE_BYTES))
