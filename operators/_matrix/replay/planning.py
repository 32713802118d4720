"""These kernels find the spine of a forward schedule, what it covers, and which operations the rest depends on.

The operations on the spine have *positions* from 1. A source reaches a row if its entry is no later than the row's
exit. With the columns in the order of their entries, those sources are the row's first columns: its covered ones.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import kernel
from ..._schedule import BOTH, COPY, decoded

MOST_BLOCKS = 2**16 - 1  # a block's number fits a uint16, and this value stands for no block


class BlockRanges(NamedTuple):
    """The blocks to which each operation matters: for operation `i`, those in `[low[i], stop[i])`."""

    low: np.ndarray  # (operations,), padded to a multiple of 64
    stop: np.ndarray  # of the same shape, with 0 in the padding
    changes: np.ndarray  # (blocks + 1,): how many more operations matter to each block than to the one before


@kernel
def find_spine(operations: np.ndarray, weights: np.ndarray, scratch: int, rows: int) -> np.ndarray:
    """Return a flag for each operation, which is 1 if it is on the chain with the greatest sum of `weights`.

    `weights` has an entry for each operation. After each operation, `tips[row]` describes the heaviest chain that ends
    in that row: its weight in the upper 32 bits, and its last operation + 1 in the lower. `before[i]` is the operation
    before `i` on its chain, or -1.
    """
    tips = np.zeros(scratch + rows, np.int64)
    before = np.empty(len(operations), np.int32)
    heaviest = 0
    for i in range(len(operations)):
        kind, a, b = decoded(operations, i, scratch)
        tip = max(tips[b], 0 if kind == COPY else tips[a])
        before[i] = (tip & 0xFFFFFFFF) - 1
        tip = ((tip >> 32) + weights[i] << 32) + i + 1
        tips[a] = tips[b if kind == BOTH else a] = tip
        heaviest = max(heaviest, tip)
    on_spine = np.zeros(len(operations), np.uint8)
    step = (heaviest & 0xFFFFFFFF) - 1
    while step >= 0:
        on_spine[step] = 1
        step = before[step]
    return on_spine


@kernel
def find_entries(operations: np.ndarray, on_spine: np.ndarray, length: int, scratch: int, rows: int) -> np.ndarray:
    """Return, for each row, the position at which its starting content enters the spine, or `length + 1` for never.

    `on_spine` is the result of `find_spine`, and flags `length` operations. The loop runs backwards. When it has
    handled operation `i`, `entries[row]` is the first position reached by what that row holds just before `i`.
    """
    never = length + 1
    entries = np.empty(scratch + rows, np.int32)
    for row in range(len(entries)):
        entries[row] = never
    position = length
    for i in range(len(operations) - 1, -1, -1):
        kind, a, b = decoded(operations, i, scratch)
        first = min(entries[a], entries[b if kind == BOTH else a], position if on_spine[i] else never)
        position -= on_spine[i]
        entries[a] = never if kind == COPY else first
        entries[b] = min(entries[b], first)
    return entries


@kernel
def find_exits(operations: np.ndarray, on_spine: np.ndarray, scratch: int, rows: int) -> np.ndarray:
    """Return, for each row, the last position on the spine that reaches its final content, or 0 for none.

    `on_spine` is the result of `find_spine`. After each operation, `exits[row]` is the last position that has reached
    that row so far.
    """
    exits = np.zeros(scratch + rows, np.int32)
    position = 0
    for i in range(len(operations)):
        kind, a, b = decoded(operations, i, scratch)
        position += on_spine[i]
        last = max(exits[b], 0 if kind == COPY else exits[a], position * on_spine[i])
        exits[a] = exits[b if kind == BOTH else a] = last
    return exits


@kernel
def find_block_ranges(
    operations: np.ndarray, scratch: int, row_blocks: np.ndarray, needed: np.ndarray, blocks: int
) -> BlockRanges:
    """Return the blocks to which each operation matters. This overwrites `row_blocks` and `needed`.

    An operation matters to a block if it may carry a column of that block towards a target for which the block is not
    wholly covered. The forward pass keeps in `row_blocks` the range of blocks whose columns each row may hold so far.
    The backward pass keeps in `needed` the lowest block that any target still needs from each row.

    Args:
        operations: a forward schedule's operations.
        scratch: the number of its scratch rows.
        row_blocks: shape (rows, 2). It has the lowest block in which each row starts with a column, and the stop after
            the highest. An empty row has `MOST_BLOCKS` and 0.
        needed: shape (rows,). It has the lowest block that is not wholly covered for each row, or `MOST_BLOCKS`.
        blocks: the number of blocks.
    """
    count = len(operations)
    low = np.empty(count + 63 & -64, np.uint16)
    stop = np.zeros(len(low), np.uint16)
    for i in range(count):
        kind, a, b = decoded(operations, i, scratch)
        kept = b if kind == COPY else a
        lowest = min(row_blocks[kept, 0], row_blocks[b, 0])
        highest = max(row_blocks[kept, 1], row_blocks[b, 1])
        written = b if kind == BOTH else a
        low[i] = lowest if kind == BOTH else row_blocks[b, 0]
        stop[i] = highest if kind == BOTH else row_blocks[b, 1]
        row_blocks[a, 0] = row_blocks[written, 0] = lowest
        row_blocks[a, 1] = row_blocks[written, 1] = highest
    # A copy into a scratch row must run in every block that then uses the row, or an old value would stay there.
    # From here on, `row_blocks` gathers those blocks for each scratch row.
    for row in range(scratch):
        row_blocks[row, 0] = MOST_BLOCKS
        row_blocks[row, 1] = 0
    changes = np.zeros(blocks + 1, np.int64)
    for i in range(count - 1, -1, -1):
        kind, a, b = decoded(operations, i, scratch)
        need = min(needed[a], needed[b if kind == BOTH else a])
        needed[a] = MOST_BLOCKS if kind == COPY else need
        needed[b] = min(needed[b], need)
        first = row_blocks[a, 0] if kind == COPY else max(low[i], need)
        after = row_blocks[a, 1] if kind == COPY else stop[i]
        matters = first < after
        low[i] = first = first if matters else np.uint16(MOST_BLOCKS)
        stop[i] = after = after if matters else np.uint16(0)
        changes[first if matters else 0] += matters
        changes[after] -= matters
        if min(a, b) < scratch:
            row_blocks[b, 0] = min(row_blocks[b, 0], first)
            row_blocks[b, 1] = max(row_blocks[b, 1], after)
            row_blocks[a, 0] = MOST_BLOCKS if kind == COPY else min(row_blocks[a, 0], first)
            row_blocks[a, 1] = 0 if kind == COPY else max(row_blocks[a, 1], after)
    return BlockRanges(low, stop, changes)
