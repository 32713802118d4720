"""Kernels for one block of bit columns: row `r` is the line at `base + 64 r`, and holds 512 columns."""

from typing import NamedTuple

import numpy as np

from ..._runtime import (
    LINE_BITS,
    LINE_BYTES,
    Int,
    aligned_lines,
    allocating,
    any_bit,
    count_bits,
    helper,
    kernel,
    load,
    prefetch,
    splat,
    store,
    subroutine,
)
from ..._schedule import BOTH, COPY, MERGE

CACHED_ROWS = 16_384  # beyond so many, fetching ahead pays
_LOW_BITS = 0x0101010101010101
QUEUE_LINES = 248  # a multiple of 8 whose count fits a byte
QUEUE_STRIDE = LINE_BITS + QUEUE_LINES * LINE_BYTES
_LOOK_AHEAD = 12
_STRETCH = 4096  # operations, after which a block may take another plateau


class Shape(NamedTuple):
    scratch: int
    rows: int


class Hinted(NamedTuple):
    """Blocks, with what `no_hints` made for them."""

    bases: np.ndarray
    hints: np.ndarray
    shape: Shape


class Share(NamedTuple):
    """One thread's blocks."""

    first: int
    step: int


class _Counting(NamedTuple):
    room: np.ndarray
    queue: int
    tallies: np.ndarray


def in_column_order(tallies: np.ndarray) -> np.ndarray:
    """Tallies are kept bit-major (bit k of every byte together), which vectorises. This puts them in order."""
    return tallies.reshape(*tallies.shape[:-1], 8, LINE_BYTES).swapaxes(-1, -2).reshape(tallies.shape)


def in_tally_order(counts: np.ndarray) -> np.ndarray:
    """The opposite of `in_column_order`, for shape (blocks, 512)."""
    return counts.reshape(-1, LINE_BYTES, 8).swapaxes(1, 2).reshape(-1, LINE_BITS)


def set_bits(words: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))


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
    first = np.int64(operations[np.uint64(i), 0])
    second = np.int64(operations[np.uint64(i), 1])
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
def tally(room: np.ndarray, queue: int, lines: int, tallies: np.ndarray) -> None:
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


@allocating
def make_room(queues: int) -> tuple[np.ndarray, Int]:
    """Memory for queues of lines that each follow their byte counters, and the first queue's address."""
    room = np.zeros(LINE_BYTES + queues * QUEUE_STRIDE, np.uint8)
    return room, ((np.int64(room.ctypes.data) + LINE_BYTES - 1) & -LINE_BYTES) + LINE_BITS


def no_hints(blocks: int, rows: int) -> np.ndarray:
    """For each block: a line, its *plateau*, and then a bit for each row that is known to equal it.

    An old block's sources have spread as far as they will, so most active rows hold one and the same line. The bits
    let an operation between two such rows be skipped without touching either. Unset bits are always safe.
    """
    return (
        aligned_lines(blocks, 2 + rows // LINE_BITS)
        .view(np.uint8)
        .reshape(blocks, (2 + rows // LINE_BITS) * LINE_BYTES)
    )


@helper
def _is_level(hints: np.ndarray, origin: int, address: int) -> Int:
    row = np.uint64(address - origin) >> np.uint64(6)
    return hints[np.uint64(LINE_BYTES) + (row >> np.uint64(3))] >> (row & np.uint64(7)) & np.uint64(1)


@helper
def _set_level(hints: np.ndarray, origin: int, address: int, level: bool) -> None:
    row = np.uint64(address - origin) >> np.uint64(6)
    at = np.uint64(LINE_BYTES) + (row >> np.uint64(3))
    bit = row & np.uint64(7)
    hints[at] = hints[at] & ~(np.uint64(1) << bit) | np.uint64(level) << bit


@subroutine
def _count_stretch(base: int, operations: np.ndarray, hints: np.ndarray, shape: Shape, counting: _Counting) -> None:
    scratch, rows = shape
    room, queue, tallies = counting
    plateau = np.int64(hints.ctypes.data)
    origin = base - scratch * LINE_BYTES
    used = min(len(hints), LINE_BYTES + (scratch + rows) // 8 + 1)
    queued = misses = 0
    union = load(plateau)
    for i in range(len(operations)):
        _, a, b = addresses(base, operations, min(i + _LOOK_AHEAD, len(operations) - 1))
        prefetch(plateau if _is_level(hints, origin, a) else a)
        prefetch(plateau if _is_level(hints, origin, b) else b)
        kind, a, b = addresses(base, operations, i)
        a_level = _is_level(hints, origin, a)
        b_level = _is_level(hints, origin, b)
        if a_level & b_level:
            continue
        old = load(plateau if a_level else a)
        other = load(plateau if b_level else b)
        union = other if kind == COPY else old | other
        level = not any_bit(union ^ load(plateau))
        misses += not level
        gained = old ^ other if kind == BOTH else union ^ old
        if any_bit(gained):  # a row that gains nothing is not written, which spares memory traffic
            store(a if any_bit(union ^ old) else queue + queued * LINE_BYTES, union)
            store(b if kind == BOTH and any_bit(union ^ other) else queue + queued * LINE_BYTES, union)
            store(queue + queued * LINE_BYTES, gained)
            queued += a >= base  # scratch rows do not count
            if queued == QUEUE_LINES:
                tally(room, queue, queued, tallies)
                queued = 0
        _set_level(hints, origin, a, level)
        _set_level(hints, origin, b if kind == BOTH else a, level)
    if queued:
        tally(room, queue, queued, tallies)
    if 2 * misses > len(operations) and 64 * misses > used // LINE_BYTES:  # enough to pay for starting afresh
        for at in range(plateau, plateau + used, LINE_BYTES):
            store(at, splat(0))
        store(plateau, union)


@kernel
def run_counting(blocks: Hinted, operations: np.ndarray, cuts: np.ndarray, tallies: np.ndarray, share: Share) -> None:
    """Apply a forward schedule to blocks, and count the bits that each column gains.

    `tallies[block, cut]` gains the bits of the operations from the cut before.
    """
    bases, hints, _ = blocks
    room, queue = make_room(1)
    for block in range(share.first, len(bases), share.step):
        first = 0
        for cut in range(len(cuts)):
            for at in range(first, cuts[cut], _STRETCH):
                stretch = operations[at : min(at + _STRETCH, cuts[cut])]
                _count_stretch(
                    bases[block], stretch, hints[block], blocks.shape, _Counting(room, queue, tallies[block, cut])
                )
            first = cuts[cut]


@kernel
def harvest_bits(
    base: int, rows: np.ndarray, counted: tuple[int, int], tallies: np.ndarray, row_counts: np.ndarray
) -> None:
    """Clear `rows`. Those in the range `counted` first add their bits to the counts of rows and columns."""
    room, queue = make_room(1)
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
                if queued == QUEUE_LINES:
                    tally(room, queue, queued, tallies)
                    queued = 0
    tally(room, queue, queued, tallies)


@kernel
def count_rows(bases: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The number of bits in each of `rows`, over all blocks."""
    counts = np.zeros(len(rows), np.int64)
    for base in bases:
        for i in range(len(rows)):
            counts[i] += count_bits(load(base + np.int64(rows[i]) * LINE_BYTES))
    return counts


@kernel
def used_rows(address: int, count: int) -> np.ndarray:
    used = np.empty(count, np.int32)
    found = 0
    for row in range(count):
        used[found] = row
        found += any_bit(load(address + row * LINE_BYTES))
    return used[:found]


@kernel
def clear_columns(bases: np.ndarray, masks: int, first: int, stop: int) -> None:
    """In a range of rows, keep only the bits of each block's mask."""
    for block in range(len(bases)):
        mask = load(masks + block * LINE_BYTES)
        for at in range(bases[block] + first * LINE_BYTES, bases[block] + stop * LINE_BYTES, LINE_BYTES):
            if any_bit(load(at) & ~mask):
                store(at, load(at) & mask)
