"""These kernels run operations on one block of bit columns, and count the bits in its rows and columns."""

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

CACHED_ROWS = 16_384  # a block with more rows outgrows the processor's cache, so prefetching pays
_LOW_BITS = 0x0101010101010101
QUEUE_LINES = 248  # lines that are tallied together: a multiple of 8 that a one-byte counter can hold
QUEUE_STRIDE = LINE_BITS + QUEUE_LINES * LINE_BYTES  # bytes from one queue to the next
_LOOK_AHEAD = 12  # how many operations or rows ahead to prefetch
_CHUNK = 4096  # after so many operations, a block may choose another common line


class MatrixShape(NamedTuple):
    """How many scratch rows and how many rows of nodes a matrix has."""

    scratch: int
    rows: int


class HintedBlocks(NamedTuple):
    """Some blocks, with the hints that let `run_counting` skip operations on them."""

    bases: np.ndarray  # (blocks,): the address of each block's row 0
    hints: np.ndarray  # (blocks, bytes), as `empty_hints` lays them out
    shape: MatrixShape  # the hints' bits begin at row `-shape.scratch`


class ThreadShare(NamedTuple):
    """The blocks that one thread works on: `first`, `first + step`, `first + 2 * step`, and so on."""

    first: int
    step: int


class _ColumnCounter(NamedTuple):
    """The arguments of `tally_queue` that stay the same throughout one chunk of operations."""

    workspace: np.ndarray  # from `new_queues`
    queue: int  # the address of the queue within the workspace
    tallies: np.ndarray  # (512,)


def in_column_order(tallies: np.ndarray) -> np.ndarray:
    """Return tallies, whose last axis has 512 entries, in the order of their columns.

    The kernels keep bit `k` of all 64 bytes together, because that vectorises: column `8 * byte + k` is counted at
    position `64 * k + byte`.
    """
    return tallies.reshape(*tallies.shape[:-1], 8, LINE_BYTES).swapaxes(-1, -2).reshape(tallies.shape)


def in_tally_order(counts: np.ndarray) -> np.ndarray:
    """Return counts of shape (blocks, 512) in the kernels' order. This undoes `in_column_order`."""
    return counts.reshape(-1, LINE_BYTES, 8).swapaxes(1, 2).reshape(-1, LINE_BITS)


def bit_positions(words: np.ndarray) -> np.ndarray:
    """Return the positions of the bits that are set in some 64-bit words."""
    return np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))


@kernel
def run_bits(base: int, operations: np.ndarray, prefetching: bool) -> None:
    """Apply the operations, in order, to the block at `base`.

    If a row began with its own node's bit, then after each operation it holds the sources that have reached it so far.
    Pass `prefetching` if the block outgrows the processor's cache.
    """
    for i in range(len(operations)):
        if prefetching:
            prefetch_rows(base, operations, i)
        kind, a, b = operation_addresses(base, operations, i)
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
def operation_addresses(base: int, operations: np.ndarray, i: int) -> tuple[Int, Int, Int]:
    """Return the kind of operation `i`, and the addresses of its rows `a` and `b`."""
    first = np.int64(operations[np.uint64(i), 0])
    second = np.int64(operations[np.uint64(i), 1])
    return first & 3, base + (first >> 2) * LINE_BYTES, base + second * LINE_BYTES


@helper
def prefetch_rows(base: int, operations: np.ndarray, i: int) -> None:
    """Prefetch the two rows of an operation that comes a little after operation `i`."""
    _, a, b = operation_addresses(base, operations, min(i + _LOOK_AHEAD, len(operations) - 1))
    prefetch(a)
    prefetch(b)


@helper
def _full_adder(a, b, c):  # noqa: ANN001, ANN202 - lines have no Python type
    """Add three lines column by column, and return the line of sums and the line of carries."""
    return a ^ b ^ c, (a & b) | (c & (a ^ b))


@helper
def _count_plane(counters: int, line, shift: int) -> None:  # noqa: ANN001
    """Add `2**shift` to the one-byte counter of each column whose bit is set in `line`."""
    for bit in range(8):
        at = counters + bit * LINE_BYTES
        store(at, load(at) + (((line >> bit) & _LOW_BITS) << shift))


@helper
def tally_queue(workspace: np.ndarray, queue: int, lines: int, tallies: np.ndarray) -> None:
    """Add the bits of the first `lines` lines of a queue to the `tallies` of their columns, of shape (512,).

    Carry-save adders reduce every eight lines to one line of eights, and only that is added to the one-byte counters.
    What is left over waits in `ones`, `twos` and `fours`. The counters lie just before the queue, and are left zeroed.
    """
    counters = queue - LINE_BITS
    for padding in range(lines, (lines + 7) & -8):
        store(queue + padding * LINE_BYTES, splat(0))
    ones = twos = fours = splat(0)
    for at in range(queue, queue + lines * LINE_BYTES, 8 * LINE_BYTES):
        ones, a = _full_adder(ones, load(at), load(at + 64))
        ones, b = _full_adder(ones, load(at + 128), load(at + 192))
        twos, c = _full_adder(twos, a, b)
        ones, a = _full_adder(ones, load(at + 256), load(at + 320))
        ones, b = _full_adder(ones, load(at + 384), load(at + 448))
        twos, d = _full_adder(twos, a, b)
        fours, eights = _full_adder(fours, c, d)
        _count_plane(counters, eights, 3)
    _count_plane(counters, ones, 0)
    _count_plane(counters, twos, 1)
    _count_plane(counters, fours, 2)
    offset = np.uint64(counters - np.int64(workspace.ctypes.data))
    for column in range(np.uint64(LINE_BITS)):
        tallies[column] += workspace[offset + column]
    for bit in range(8):
        store(counters + bit * LINE_BYTES, splat(0))


@allocating
def new_queues(queues: int) -> tuple[np.ndarray, Int]:
    """Allocate queues for `tally_queue`. Return the workspace that holds them, and the address of the first.

    Each queue is `QUEUE_LINES` lines, preceded by 512 one-byte counters.
    """
    workspace = np.zeros(LINE_BYTES + queues * QUEUE_STRIDE, np.uint8)
    return workspace, ((np.int64(workspace.ctypes.data) + LINE_BYTES - 1) & -LINE_BYTES) + LINE_BITS


def empty_hints(blocks: int, rows: int) -> np.ndarray:
    """Return hints that mark no row, as bytes of shape (blocks, bytes).

    A block's hints are one line, its *common line*, and then a bit for each row that is known to equal that line. An
    old block's sources have spread as far as they will, so most of its active rows hold the same line. An operation
    between two marked rows is skipped without touching either. It is always safe to leave a row unmarked.
    """
    return (
        aligned_lines(blocks, 2 + rows // LINE_BITS)
        .view(np.uint8)
        .reshape(blocks, (2 + rows // LINE_BITS) * LINE_BYTES)
    )


@helper
def _is_common(hints: np.ndarray, origin: int, address: int) -> Int:
    """Return 1 if the row at `address` is marked as equal to the common line, and 0 otherwise.

    `origin` is the address of the row that has the first bit of the hints.
    """
    row = np.uint64(address - origin) >> np.uint64(6)
    return hints[np.uint64(LINE_BYTES) + (row >> np.uint64(3))] >> (row & np.uint64(7)) & np.uint64(1)


@helper
def _mark_common(hints: np.ndarray, origin: int, address: int, is_common: bool) -> None:
    """Set or clear the bit that `_is_common` reads."""
    row = np.uint64(address - origin) >> np.uint64(6)
    at = np.uint64(LINE_BYTES) + (row >> np.uint64(3))
    bit = row & np.uint64(7)
    hints[at] = hints[at] & ~(np.uint64(1) << bit) | np.uint64(is_common) << bit


@subroutine
def _count_chunk(
    base: int, operations: np.ndarray, hints: np.ndarray, shape: MatrixShape, counter: _ColumnCounter
) -> None:
    """Run some operations on one block, tally the bits that they newly set, and keep the block's hints true.

    If most results differed from the common line, the last result becomes the common line, and all marks are cleared.
    """
    scratch, rows = shape
    workspace, queue, tallies = counter
    common = np.int64(hints.ctypes.data)
    origin = base - scratch * LINE_BYTES
    used = min(len(hints), LINE_BYTES + (scratch + rows) // 8 + 1)
    queued = misses = 0
    union = load(common)
    for i in range(len(operations)):
        _, a, b = operation_addresses(base, operations, min(i + _LOOK_AHEAD, len(operations) - 1))
        prefetch(common if _is_common(hints, origin, a) else a)
        prefetch(common if _is_common(hints, origin, b) else b)
        kind, a, b = operation_addresses(base, operations, i)
        a_common = _is_common(hints, origin, a)
        b_common = _is_common(hints, origin, b)
        if a_common & b_common:
            continue
        old = load(common if a_common else a)
        other = load(common if b_common else b)
        union = other if kind == COPY else old | other
        is_common = not any_bit(union ^ load(common))
        misses += not is_common
        new_bits = old ^ other if kind == BOTH else union ^ old
        if any_bit(new_bits):  # an unchanged row is not written, which saves memory traffic
            # To avoid a branch, the store for an unchanged row goes to the queue's next line.
            store(a if any_bit(union ^ old) else queue + queued * LINE_BYTES, union)
            store(b if kind == BOTH and any_bit(union ^ other) else queue + queued * LINE_BYTES, union)
            store(queue + queued * LINE_BYTES, new_bits)
            queued += a >= base  # scratch rows do not count
            if queued == QUEUE_LINES:
                tally_queue(workspace, queue, queued, tallies)
                queued = 0
        _mark_common(hints, origin, a, is_common)
        _mark_common(hints, origin, b if kind == BOTH else a, is_common)
    if queued:
        tally_queue(workspace, queue, queued, tallies)
    if 2 * misses > len(operations) and 64 * misses > used // LINE_BYTES:  # enough to pay for clearing the marks
        for at in range(common, common + used, LINE_BYTES):
            store(at, splat(0))
        store(common, union)


@kernel
def run_counting(
    blocks: HintedBlocks, operations: np.ndarray, cuts: np.ndarray, tallies: np.ndarray, share: ThreadShare
) -> None:
    """Apply a forward schedule to one thread's share of the blocks, and tally the bits that it newly sets.

    `cuts` holds rising numbers of operations, and the run ends at the last. `tallies` has shape (blocks, cuts, 512):
    the bits that are set between `cuts[k - 1]` (or the start) and `cuts[k]` are added to `tallies[block, k]`. A forward
    schedule never clears a bit of a node's row, so each bit is tallied once. Scratch rows are not tallied.
    """
    bases, hints, _ = blocks
    workspace, queue = new_queues(1)
    for block in range(share.first, len(bases), share.step):
        first = 0
        for cut in range(len(cuts)):
            for at in range(first, cuts[cut], _CHUNK):
                chunk = operations[at : min(at + _CHUNK, cuts[cut])]
                _count_chunk(
                    bases[block],
                    chunk,
                    hints[block],
                    blocks.shape,
                    _ColumnCounter(workspace, queue, tallies[block, cut]),
                )
            first = cuts[cut]


@kernel
def count_and_clear(
    base: int, rows: np.ndarray, counted: tuple[int, int], tallies: np.ndarray, row_counts: np.ndarray
) -> None:
    """Count the bits of some rows of a block, and clear those rows so that the memory can serve the next block.

    Args:
        base: the address of the block's row 0.
        rows: the numbers of the rows to clear.
        counted: the first row that is counted, and the stop after the last. Other rows are only cleared.
        tallies: shape (512,). The counted rows' bits are added to it, by column.
        row_counts: one entry for each row in `counted`, to which that row's number of bits is added.
    """
    workspace, queue = new_queues(1)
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
                    tally_queue(workspace, queue, queued, tallies)
                    queued = 0
    tally_queue(workspace, queue, queued, tallies)


@kernel
def count_row_bits(bases: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the number of bits in each of `rows`, summed over the blocks whose addresses are in `bases`."""
    counts = np.zeros(len(rows), np.int64)
    for base in bases:
        for i in range(len(rows)):
            counts[i] += count_bits(load(base + np.int64(rows[i]) * LINE_BYTES))
    return counts


@kernel
def nonempty_rows(address: int, count: int) -> np.ndarray:
    """Return the positions, in rising order, of the lines that have a bit among the `count` lines at `address`."""
    used = np.empty(count, np.int32)
    found = 0
    for row in range(count):
        used[found] = row
        found += any_bit(load(address + row * LINE_BYTES))
    return used[:found]


@kernel
def clear_columns(bases: np.ndarray, masks: int, first: int, stop: int) -> None:
    """Clear some columns in the rows `[first, stop)` of each block in `bases`.

    `masks` is the address of one line for each block, whose set bits are the columns to keep. A row is written only if
    it changes.
    """
    for block in range(len(bases)):
        mask = load(masks + block * LINE_BYTES)
        for at in range(bases[block] + first * LINE_BYTES, bases[block] + stop * LINE_BYTES, LINE_BYTES):
            if any_bit(load(at) & ~mask):
                store(at, load(at) & mask)
