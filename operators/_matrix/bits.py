"""Kernels for one block of bit columns: row `r` is the line at `base + 64 r`, and holds 512 columns."""

import numpy as np

from .._core.compile import Int, helper, kernel
from .._core.intrinsics import LINE_BITS, LINE_BYTES, any_bit, count_bits, load, prefetch, splat, store
from .operations import BOTH, COPY, MERGE

CACHED_ROWS = 16_384  # beyond so many, fetching ahead pays
_LOW_BITS = 0x0101010101010101
_QUEUE_LINES = 248  # a multiple of 8 whose count fits a byte
_LOOK_AHEAD = 12


def in_column_order(tallies: np.ndarray) -> np.ndarray:
    """Tallies are kept bit-major (bit k of every byte together), which vectorises. This puts them in order."""
    return tallies.reshape(*tallies.shape[:-1], 8, LINE_BYTES).swapaxes(-1, -2).reshape(tallies.shape)


@kernel
def run_bits(base: int, operations: np.ndarray, far: bool) -> None:
    """Apply operations. `far` says that the rows outgrow the cache, so that fetching ahead pays."""
    for i in range(len(operations)):
        if far:
            fetch_ahead(base, operations, i)
        kind, a, b = addresses(base, operations, i)
        if kind == BOTH:
            union = load(a) | load(b)
            store(a, union)
            store(b, union)
        elif kind == COPY:
            store(a, load(b))
        else:
            store(a, load(a) | load(b))
            if kind != MERGE:
                store(b, splat(0))


@helper
def addresses(base: int, operations: np.ndarray, i: int) -> tuple[Int, Int, Int]:
    """The kind of operation `i`, and where its two rows are."""
    first, second = np.int64(operations[np.uint64(i), 0]), np.int64(operations[np.uint64(i), 1])
    return first & 3, base + (first >> 2) * LINE_BYTES, base + second * LINE_BYTES


@helper
def fetch_ahead(base: int, operations: np.ndarray, i: int) -> None:
    _, a, b = addresses(base, operations, min(i + _LOOK_AHEAD, len(operations) - 1))
    prefetch(a)
    prefetch(b)


@helper
def _add(a, b, c):  # noqa: ANN001, ANN202 - lines have no Python type
    """A full adder on every column: the sum and the carry."""
    return a ^ b ^ c, (a & b) | (c & (a ^ b))


@helper
def _count_plane(counters: int, line, shift: int) -> None:  # noqa: ANN001
    for bit in range(8):
        at = counters + bit * LINE_BYTES
        store(at, load(at) + (((line >> bit) & _LOW_BITS) << shift))


@helper
def _tally(room: np.ndarray, queue: int, lines: int, tallies: np.ndarray) -> None:
    """Add the queued lines' bits to their columns' tallies: carry-save adders, then byte counters."""
    counters = queue - LINE_BITS
    for padding in range(lines, (lines + 7) & -8):
        store(queue + padding * LINE_BYTES, splat(0))
    ones = twos = fours = splat(0)
    for at in range(queue, queue + lines * LINE_BYTES, 8 * LINE_BYTES):
        ones, a = _add(ones, load(at), load(at + 64))
        ones, b = _add(ones, load(at + 128), load(at + 192))
        twos, c = _add(twos, a, b)
        ones, a = _add(ones, load(at + 256), load(at + 320))
        ones, b = _add(ones, load(at + 384), load(at + 448))
        twos, d = _add(twos, a, b)
        fours, eights = _add(fours, c, d)
        _count_plane(counters, eights, 3)
    _count_plane(counters, ones, 0)
    _count_plane(counters, twos, 1)
    _count_plane(counters, fours, 2)
    offset = np.uint64(counters - np.int64(room.ctypes.data))
    for column in range(np.uint64(LINE_BITS)):
        tallies[column] += room[offset + column]
    for bit in range(8):
        store(counters + bit * LINE_BYTES, splat(0))


@kernel
def _make_room() -> tuple[np.ndarray, Int]:
    """Memory for byte counters and a queue of lines after them, and the queue's address."""
    room = np.zeros(LINE_BYTES + LINE_BITS + _QUEUE_LINES * LINE_BYTES, np.uint8)
    return room, ((np.int64(room.ctypes.data) + LINE_BYTES - 1) & -LINE_BYTES) + LINE_BITS


@kernel
def run_counting(
    bases: np.ndarray, operations: np.ndarray, cuts: np.ndarray, tallies: np.ndarray, share: tuple
) -> None:
    """Apply a forward schedule to blocks, and count the bits that each column gains.

    `tallies[block, cut]` gains those of the operations from the cut before. `share` is (first block, step).
    """
    room, queue = _make_room()
    for block in range(share[0], len(bases), share[1]):
        base, first = bases[block], 0
        for cut in range(len(cuts)):
            queued = 0
            for i in range(first, cuts[cut]):
                fetch_ahead(base, operations, i)
                kind, a, b = addresses(base, operations, i)
                old, other = load(a), load(b)
                if kind == COPY:
                    store(a, other)
                    continue
                gained = old ^ other if kind == BOTH else other & ~old
                if any_bit(gained):  # a row that gains nothing is not written, which spares memory traffic
                    store(a, old | other)
                    store(b if kind == BOTH else a, old | other)
                    store(queue + queued * LINE_BYTES, gained)
                    queued += 1
                    if queued == _QUEUE_LINES:
                        _tally(room, queue, queued, tallies[block, cut])
                        queued = 0
            if queued:
                _tally(room, queue, queued, tallies[block, cut])
            first = cuts[cut]


@kernel
def harvest_bits(base: int, rows: np.ndarray, counted: tuple, tallies: np.ndarray, row_counts: np.ndarray) -> None:
    """Clear `rows`. Those in the range `counted` first add their bits to the counts of rows and columns."""
    room, queue = _make_room()
    queued = 0
    for i in range(len(rows)):
        prefetch(base + np.int64(rows[min(i + _LOOK_AHEAD, len(rows) - 1)]) * LINE_BYTES)
        at = base + np.int64(rows[i]) * LINE_BYTES
        line = load(at)
        if any_bit(line):
            store(at, splat(0))
            if counted[0] <= rows[i] < counted[1]:
                row_counts[rows[i] - counted[0]] += count_bits(line)
                store(queue + queued * LINE_BYTES, line)
                queued += 1
                if queued == _QUEUE_LINES:
                    _tally(room, queue, queued, tallies)
                    queued = 0
    _tally(room, queue, queued, tallies)


@kernel
def count_rows(bases: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The number of bits in each of `rows`, over all blocks."""
    counts = np.zeros(len(rows), np.int64)
    for base in bases:
        for i in range(len(rows)):
            counts[i] += count_bits(load(base + np.int64(rows[i]) * LINE_BYTES))
    return counts


@kernel
def clear_columns(bases: np.ndarray, masks: int, first: int, stop: int) -> None:
    """In a range of rows, keep only the bits of each block's mask."""
    for block in range(len(bases)):
        mask = load(masks + block * LINE_BYTES)
        for at in range(bases[block] + first * LINE_BYTES, bases[block] + stop * LINE_BYTES, LINE_BYTES):
            if any_bit(load(at) & ~mask):
                store(at, load(at) & mask)
