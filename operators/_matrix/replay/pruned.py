"""These kernels run a wide block of columns on only the operations that can matter to it.

The rows that those operations touch are given *slots* side by side in one buffer. So a block's work fits the
processor's cache, however many nodes there are.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import (
    LINE_BITS,
    LINE_BYTES,
    Int,
    aligned_lines,
    count_bits,
    helper,
    kernel,
    load,
    prefetch,
    shorts_at_most,
    splat,
    store,
    store_word,
    trailing_zeros,
)
from ..._schedule import BOTH, COPY, decoded, emit
from ..blocks import QUEUE_LINES, QUEUE_STRIDE, new_queues, tally_queue

ROW_LINES = 4  # the lines in a row; selecting a block's operations costs about as much as running them on so many
ROW_BYTES = ROW_LINES * LINE_BYTES
_LOOK_AHEAD = 8


class RangedOperations(NamedTuple):
    """Some operations, of which number `i` matters to the blocks in `[low[i], stop[i])`."""

    operations: np.ndarray  # (operations, 2)
    low: np.ndarray  # uint16, padded to a multiple of 64
    stop: np.ndarray  # of the same shape, with 0 in the padding


class RowSlots(NamedTuple):
    """The slots of the rows that one block touches. Slot 0 is never used.

    `count_block` clears `of_row` and the slots' lines, so that they are ready for the next block.
    """

    of_row: np.ndarray  # (rows,): each row's slot, or 0 if it has none
    rows: np.ndarray  # (slots + 1,): each slot's row
    base: int  # the address of slot 0; each slot takes `ROW_BYTES`


class CoveredColumns(NamedTuple):
    """The covered bits of one block, which are counted by sorting and so must be left out here."""

    covered: np.ndarray  # (rows,): how many of each row's first columns are covered, over all blocks
    first: int  # the block's first column
    masks: int  # the address of the result of `cover_masks`


def cover_masks() -> np.ndarray:
    """Return 513 lines, of which line `k` has all bits set except its first `k`."""
    masks = aligned_lines(LINE_BITS + 1)
    masks[:] = np.packbits(~np.tri(LINE_BITS + 1, LINE_BITS, -1, bool), axis=1, bitorder="little").view(np.uint64)
    return masks


@helper
def _relevant_bits(candidates: RangedOperations, at: int, first: int, last: int) -> Int:
    """Return a bit for each of the 64 operations from `at`, set if it matters to a block in `[first, last]`."""
    begun = shorts_at_most(np.int64(candidates.low.ctypes.data) + 2 * at, last)
    return begun & ~shorts_at_most(np.int64(candidates.stop.ctypes.data) + 2 * at, first)


@kernel
def select_operations(candidates: RangedOperations, first: int, last: int, into: RangedOperations) -> int:
    """Copy to `into`, in order, the operations that matter to any of the blocks from `first` through `last`.

    Return their number, rounded up to a multiple of 64. The padding matters to no block.
    """
    count = np.uint64(0)
    for at in range(0, len(candidates.low), 64):
        bits = _relevant_bits(candidates, at, first, last)
        while bits:
            i = np.uint64(at + trailing_zeros(bits))
            bits &= bits - 1
            into.operations[count, 0] = candidates.operations[i, 0]
            into.operations[count, 1] = candidates.operations[i, 1]
            into.low[count] = candidates.low[i]
            into.stop[count] = candidates.stop[i]
            count += np.uint64(1)
    padded = np.int64(count) + 63 & -64
    for i in range(np.int64(count), padded):
        into.stop[i] = 0
    return int(padded)


@helper
def _slot_of(slots: RowSlots, row: Int, used: int) -> tuple[Int, Int]:
    """Return a row's slot, which is a new one if it had none, and the last slot that is then in use.

    This has no branch, because the processor could not predict one.
    """
    known = np.int64(slots.of_row[row])
    slots.rows[np.uint64(used + 1)] = row
    used += known == 0
    slot = known if known else used
    slots.of_row[row] = slot
    return slot, used


@kernel
def run_block(
    candidates: RangedOperations, scratch: int, block: int, seeded: np.ndarray, slots: RowSlots, listed: np.ndarray
) -> int:
    """Run the operations that matter to one block. Return the last slot that is in use.

    `seeded` holds the starting row of each of the block's columns. The first loop sets those bits. The second rewrites
    the block's operations in terms of slots into `listed`, a buffer of shape (operations, 2). The third runs them.
    Throughout, the slots from 1 through `used` belong to the rows touched so far, and all others are zero.
    """
    used = count = 0
    for column in range(len(seeded)):
        slot, used = _slot_of(slots, np.uint64(seeded[column]), used)
        store_word(slots.base + slot * ROW_BYTES + 8 * (column >> 6), 1 << (column & 63))
    for at in range(0, len(candidates.low), 64):
        bits = _relevant_bits(candidates, at, block, block)
        while bits:
            kind, a, b = decoded(candidates.operations, at + trailing_zeros(bits), scratch)
            bits &= bits - 1
            first, used = _slot_of(slots, a, used)
            second, used = _slot_of(slots, b, used)
            count = emit(listed, count, kind, first, second)
    for i in range(count):
        _, a, b = decoded(listed, min(i + _LOOK_AHEAD, count - 1), 0)
        for line in range(0, ROW_BYTES, LINE_BYTES):
            prefetch(slots.base + np.int64(a) * ROW_BYTES + line)
            prefetch(slots.base + np.int64(b) * ROW_BYTES + line)
        kind, a, b = decoded(listed, i, 0)
        into = slots.base + np.int64(a) * ROW_BYTES
        other = slots.base + np.int64(b) * ROW_BYTES
        kept = other if kind == COPY else into
        for line in range(0, ROW_BYTES, LINE_BYTES):
            union = load(kept + line) | load(other + line)
            store(into + line, union)
            if kind == BOTH:
                store(other + line, union)
    return used


@kernel
def count_block(slots: RowSlots, used: int, cover: CoveredColumns, tallies: np.ndarray, row_counts: np.ndarray) -> None:
    """Count the bits of a block that are not covered, and clear the slots from 1 through `used`.

    The bits are added by column to `tallies`, of shape (ROW_LINES, 512), in the order that `in_column_order` undoes.
    They are added by row to `row_counts`, of shape (rows,).
    """
    workspace, queue = new_queues(ROW_LINES)
    queued = np.zeros(ROW_LINES, np.int64)
    for slot in range(1, used + 1):
        row = np.uint64(slots.rows[slot])
        slots.of_row[row] = 0
        covered = cover.covered[row] - cover.first
        bits = 0
        for line in range(ROW_LINES):
            at = slots.base + slot * ROW_BYTES + line * LINE_BYTES
            counted = load(at) & load(cover.masks + min(max(covered - line * LINE_BITS, 0), LINE_BITS) * LINE_BYTES)
            store(at, splat(0))
            store(queue + line * QUEUE_STRIDE + queued[line] * LINE_BYTES, counted)
            found = count_bits(counted)
            bits += found
            queued[line] += found > 0
            if queued[line] == QUEUE_LINES:
                tally_queue(workspace, queue + line * QUEUE_STRIDE, QUEUE_LINES, tallies[line])
                queued[line] = 0
        row_counts[row] += bits
    for line in range(ROW_LINES):
        tally_queue(workspace, queue + line * QUEUE_STRIDE, queued[line], tallies[line])
