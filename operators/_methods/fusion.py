"""Intersect the components that several hashed matrices give, 512 nodes at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._matrix import harvest_bits, in_column_order
from .._runtime import LINE_BITS, LINE_BYTES, aligned_lines, in_threads, kernel, load, store, thread_count
from .base import Sizes

ReadRows = Callable[[np.ndarray], np.ndarray]  # from super-nodes to their in-components, as (blocks, rows, 8) words
_HALVES = np.array(
    [2**32 - 1, 0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF, 0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 2**64 // 3]
)


def fuse(matrices: Sequence[ReadRows], images: np.ndarray) -> Sizes:
    """`images[j, u]` is node u's super-node in matrix j. Node u is said to reach v if it does so in every matrix."""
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
    nodes = images.shape[1]
    reach = np.zeros(nodes, np.int32)
    rows = np.arange(nodes, dtype=np.int32)
    lines = aligned_lines(nodes)
    for first in firsts:
        targets = images[:, first : first + LINE_BITS]
        for position, read_rows in enumerate(matrices):
            reaching = _turned(read_rows(targets[position]))  # for each super-node, the targets that it reaches
            _intersect(lines.ctypes.data, reaching.ctypes.data, images[position], position == 0)
        tallies = np.zeros(LINE_BITS, np.int32)
        harvest_bits(lines.ctypes.data, rows, (0, nodes), tallies, reach)
        in_reach[first : first + LINE_BITS] = in_column_order(tallies)[: targets.shape[1]]
    return reach


def _turned(rows: np.ndarray) -> np.ndarray:
    tiles = aligned_lines(len(rows), LINE_BITS)
    turned = aligned_lines(len(rows), LINE_BITS)
    tiles[:, : rows.shape[1]] = rows
    _transpose(tiles, turned)
    return turned


def _members(matrices: Sequence[ReadRows], images: np.ndarray, node: int, outward: bool) -> np.ndarray:
    members = np.arange(images.shape[1])
    for read_rows, image in zip(matrices, images, strict=True):
        own = image[node]
        kept = []
        for some in np.array_split(members, len(members) // 4096 + 1 if outward else 1):
            rows = read_rows(image[some] if outward else image[node : node + 1])
            bit, row = (own, np.arange(len(some))) if outward else (image[some], 0)
            kept.append(some[rows[bit >> 9, row, bit >> 6 & 7] >> (bit & 63).astype(np.uint64) & np.uint64(1) > 0])
        members = np.concatenate(kept)
    return members


@kernel
def _transpose(tiles: np.ndarray, turned: np.ndarray) -> None:
    """Transpose each 512 x 512 tile: every 64 x 64 square in place by swapping halves, then the squares."""
    for tile in range(len(tiles)):
        base = np.int64(tiles[tile].ctypes.data)
        for level in range(6):
            shift = 32 >> level
            for row in range(LINE_BITS):
                if not row & shift:
                    low = base + row * LINE_BYTES
                    high = base + (row + shift) * LINE_BYTES
                    swapped = ((load(low) >> shift) ^ load(high)) & _HALVES[level]
                    store(low, load(low) ^ (swapped << shift))
                    store(high, load(high) ^ swapped)
        for row in range(LINE_BITS):
            for word in range(8):
                turned[tile, 64 * word + (row & 63), row >> 6] = tiles[tile, row, word]


@kernel
def _intersect(lines: int, reaching: int, image: np.ndarray, first: bool) -> None:
    for node in range(len(image)):
        line = load(reaching + np.int64(image[node]) * LINE_BYTES)
        store(lines + node * LINE_BYTES, line if first else line & load(lines + node * LINE_BYTES))
