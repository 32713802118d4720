"""Kernels that run a wide block of columns on only the operations that can matter to it.

The rows that those touch get slots side by side, so that a block's work fits the cache however many nodes there are.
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
from ..blocks import QUEUE_LINES, QUEUE_STRIDE, make_room, tally

LINES = 4  # of a row. Choosing a block's operations costs about as much as running them on so many
ROW_BYTES = LINES * LINE_BYTES
_LOOK_AHEAD = 8


class Chosen(NamedTuple):
    """Operations, with the blocks that each matters to as in `Wanted`."""

    operations: np.ndarray
    low: np.ndarray
    stop: np.ndarray


class Slots(NamedTuple):
    """Slot 0 stays unused. All is left cleared for the next block."""

    of_row: np.ndarray  # from the first scratch row; 0 for none
    rows: np.ndarray  # of each slot
    base: int  # the address of their lines


class Cover(NamedTuple):
    covered: np.ndarray  # for each row from the first scratch row: its first so many columns are not counted
    first: int  # the block's first column
    masks: int  # the address of 513 lines, of which line k lacks its first k bits


def cover_masks() -> np.ndarray:
    masks = aligned_lines(LINE_BITS + 1)
    masks[:] = np.packbits(~np.tri(LINE_BITS + 1, LINE_BITS, -1, bool), axis=1, bitorder="little").view(np.uint64)
    return masks


@helper
def _mattering(among: Chosen, at: int, first: int, last: int) -> Int:
    """A bit for each of 64 operations that matters to some block from `first` through `last`."""
    begun = shorts_at_most(np.int64(among.low.ctypes.data) + 2 * at, last)
    return begun & ~shorts_at_most(np.int64(among.stop.ctypes.data) + 2 * at, first)


@kernel
def choose_for(among: Chosen, first: int, last: int, into: Chosen) -> int:
    """Copy the operations that matter to some blocks. Returns their number with its padding."""
    count = np.uint64(0)
    for at in range(0, len(among.low), 64):
        bits = _mattering(among, at, first, last)
        while bits:
            i = np.uint64(at + trailing_zeros(bits))
            bits &= bits - 1
            into.operations[count, 0] = among.operations[i, 0]
            into.operations[count, 1] = among.operations[i, 1]
            into.low[count] = among.low[i]
            into.stop[count] = among.stop[i]
            count += np.uint64(1)
    padded = np.int64(count) + 63 & -64
    for i in range(np.int64(count), padded):
        into.stop[i] = 0
    return int(padded)


@helper
def _slot_of(slots: Slots, row: Int, used: int) -> tuple[Int, Int]:
    """The row's slot, and the last one that is then used. Without a branch, which could not be predicted."""
    known = np.int64(slots.of_row[row])
    slots.rows[np.uint64(used + 1)] = row
    used += known == 0
    slot = known if known else used
    slots.of_row[row] = slot
    return slot, used


@kernel
def run_block(among: Chosen, scratch: int, block: int, seeded: np.ndarray, slots: Slots, listed: np.ndarray) -> int:
    """Give each `seeded` row its column, and run the block's operations. Returns the last slot that is used."""
    used = count = 0
    for column in range(len(seeded)):
        slot, used = _slot_of(slots, np.uint64(seeded[column]), used)
        store_word(slots.base + slot * ROW_BYTES + 8 * (column >> 6), 1 << (column & 63))
    for at in range(0, len(among.low), 64):
        bits = _mattering(among, at, block, block)
        while bits:
            kind, a, b = decoded(among.operations, at + trailing_zeros(bits), scratch)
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
def harvest_block(slots: Slots, used: int, cover: Cover, tallies: np.ndarray, row_counts: np.ndarray) -> None:
    """Clear the slots. First add the bits that are not covered to the counts of their rows and of their columns."""
    room, queue = make_room(LINES)
    queued = np.zeros(LINES, np.int64)
    for slot in range(1, used + 1):
        row = np.uint64(slots.rows[slot])
        slots.of_row[row] = 0
        covered = cover.covered[row] - cover.first
        bits = 0
        for line in range(LINES):
            at = slots.base + slot * ROW_BYTES + line * LINE_BYTES
            counted = load(at) & load(cover.masks + min(max(covered - line * LINE_BITS, 0), LINE_BITS) * LINE_BYTES)
            store(at, splat(0))
            store(queue + line * QUEUE_STRIDE + queued[line] * LINE_BYTES, counted)
            found = count_bits(counted)
            bits += found
            queued[line] += found > 0
            if queued[line] == QUEUE_LINES:
                tally(room, queue + line * QUEUE_STRIDE, QUEUE_LINES, tallies[line])
                queued[line] = 0
        row_counts[row] += bits
    for line in range(LINES):
        tally(room, queue + line * QUEUE_STRIDE, queued[line], tallies[line])
