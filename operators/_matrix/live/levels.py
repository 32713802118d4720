"""These kernels run operations on the rows of a spine, each of which is a level and a set of extras.

A level's *depth* is its distance from level 0. Each column on the trunk records the depth of the level that added it,
so one comparison tells whether a level on the trunk holds that column. Any trunk gives exact rows; a good one leaves
few extras.

Rows are numbered from the first scratch row here, unless a function says otherwise. A set is passed as its address.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import (
    LINE_BITS,
    LINE_BYTES,
    Int,
    add_where,
    count_ones,
    helper,
    ints_at_most,
    kernel,
    prefetch,
    subroutine,
    trailing_zeros,
)
from ..._schedule import BOTH, COPY, decoded
from .extras import (
    FIRST_PAIR,
    FREE_FROM,
    FREE_TO,
    PAIR_BYTES,
    add_to_columns,
    bits_of,
    close_draft,
    column_count,
    pair_count,
    pairs_of,
    put_pair,
    release,
    retain,
    store_set,
    word_of,
    write_union,
)

OFF_TRUNK = 2**31 - 1  # the depth of a column that no level on the trunk holds
PARENT, DEPTH, SIZE, ON_TRUNK = range(4)  # the fields of `Trunk.levels`; SIZE is the number of columns in a level
EXTRAS, LEVEL = range(2)  # the fields of `SpineState.rows`
# The entries of `Trunk.counters`:
#   HEAD       the level that is the head
#   LEVELS     how many levels exist
#   UNCOUNTED  how many rows are listed in `SpineTotals.uncounted`
#   WORK       how many pairs the operations have gone through
#   DROPPED    the levels that have left the trunk since garbage was collected, and their pairs
HEAD, LEVELS, UNCOUNTED, WORK, DROPPED, COUNTERS = range(6)
_LOOK_AHEAD = 6


class Trunk(NamedTuple):
    """All levels of a spine, with an index of the columns that the trunk holds."""

    levels: np.ndarray  # (capacity, 4): one entry for each level; a parent comes before its children
    added: np.ndarray  # (capacity,): the address of the set that each level adds to its parent
    column_depths: np.ndarray  # (columns,): the depth at which the trunk adds each column, or `OFF_TRUNK`
    by_word: np.ndarray  # (columns / 64, 2): a word's bits that are on the trunk, and an upper bound on their depths
    counters: np.ndarray  # (COUNTERS,)


class SpineTotals(NamedTuple):
    """The running counts from which the sums of rows and columns are read.

    A row is taken out of the counts when it first changes, and is put back in when they are next read. So a row that
    changes many times between two reads is counted only once.
    """

    by_column: np.ndarray  # (columns,): how many rows have each column among their extras
    rows_by_level: np.ndarray  # (capacity,): how many rows have each level
    sizes: np.ndarray  # (rows,): the number of columns in each row, or -1 while the row is taken out
    uncounted: np.ndarray  # (rows,): a list of the rows that are taken out


class SpineState(NamedTuple):
    """All that the kernels know of one spine."""

    rows: np.ndarray  # (rows, 2): the address of each row's extras, and its level
    scratch: int  # how many scratch rows come first; they are never in the totals
    trunk: Trunk
    totals: SpineTotals
    heap: np.ndarray  # the heap of sets; see `extras.py`
    empty: int  # the address of the empty set
    drafts: tuple[int, int]  # the addresses of two buffers in which a set is written before it is stored
    workspace: np.ndarray  # a bit for each column, then a bit for each word of those; all zero between uses


@helper
def assign(state: SpineState, row: Int, level: Int, extras: Int) -> None:
    """Give a row a new level and extras, and take it out of the totals if that changes it.

    The row takes over one reference to `extras` from the caller, and releases its old extras.
    """
    old = state.rows[row, EXTRAS]
    totals = state.totals
    if totals.sizes[row] >= 0 and (old != extras or level != state.rows[row, LEVEL]):
        add_to_columns(totals.by_column, old, -1)
        totals.rows_by_level[state.rows[row, LEVEL]] -= 1
        totals.sizes[row] = -1
        totals.uncounted[state.trunk.counters[UNCOUNTED]] = row
        state.trunk.counters[UNCOUNTED] += 1
    state.rows[row, EXTRAS] = extras
    state.rows[row, LEVEL] = level
    release(state.heap, old)


@subroutine
def put_on_trunk(trunk: Trunk, level: Int) -> None:
    """Mark a level as being on the trunk, and enter the columns that it adds into the trunk's index."""
    depth = trunk.levels[level, DEPTH]
    for pair in pairs_of(trunk.added[level]):
        word = word_of(pair)
        add_where(np.int64(trunk.column_depths.ctypes.data) + 256 * word, bits_of(pair), depth - OFF_TRUNK)
        trunk.by_word[word, 0] |= bits_of(pair)
        trunk.by_word[word, 1] = max(trunk.by_word[word, 1], depth)
    trunk.levels[level, ON_TRUNK] = 1


@subroutine
def cut_trunk(trunk: Trunk, level: Int) -> None:
    """Shorten the trunk until `level`, which must be on it, is the head. The deeper levels become a branch."""
    while trunk.counters[HEAD] != level:
        head = trunk.counters[HEAD]
        depth = trunk.levels[head, DEPTH]
        for pair in pairs_of(trunk.added[head]):
            word = word_of(pair)
            add_where(np.int64(trunk.column_depths.ctypes.data) + 256 * word, bits_of(pair), OFF_TRUNK - depth)
            trunk.by_word[word, 0] &= ~bits_of(pair)
            trunk.by_word[word, 1] = min(trunk.by_word[word, 1], depth - 1)
        trunk.levels[head, ON_TRUNK] = 0
        trunk.counters[HEAD] = trunk.levels[head, PARENT]
        trunk.counters[DROPPED] += 1 + pair_count(trunk.added[head])
        trunk.counters[WORK] += pair_count(trunk.added[head])


@helper
def _gather(workspace: np.ndarray, words: int, extras: int) -> None:
    """OR a set into the first `words` words of the workspace, and flag each word that it touches in the rest."""
    for pair in pairs_of(extras):
        workspace[word_of(pair)] |= bits_of(pair)
        workspace[words + (word_of(pair) >> 6)] |= 1 << (word_of(pair) & 63)


@subroutine
def _draft_on_trunk(trunk: Trunk, workspace: np.ndarray, level: Int, extras: Int, draft: int) -> Int:
    """Write to `draft` the extras together with all that the branch of `level` adds to the trunk.

    Return the level at which that branch leaves the trunk.
    """
    words = len(trunk.by_word)
    _gather(workspace, words, extras)
    while not trunk.levels[level, ON_TRUNK]:
        _gather(workspace, words, trunk.added[level])
        trunk.counters[WORK] += 4 + pair_count(trunk.added[level])
        level = np.int64(trunk.levels[level, PARENT])
    out = draft + FIRST_PAIR
    size = 0
    for at in range(words, len(workspace)):
        while workspace[at]:
            word = 64 * (at - words) + trailing_zeros(workspace[at])
            workspace[at] &= workspace[at] - 1
            put_pair(out, word, workspace[word])
            size += count_ones(workspace[word])
            workspace[word] = 0
            out += PAIR_BYTES
    close_draft(draft, out, size)
    trunk.counters[WORK] += pair_count(draft)
    return level


@helper
def _back_to_trunk(state: SpineState, row: Int) -> None:
    """If a row's level is on a branch, express the same row as a level on the trunk and larger extras."""
    level = state.rows[row, LEVEL]
    if not state.trunk.levels[level, ON_TRUNK]:
        level = _draft_on_trunk(state.trunk, state.workspace, level, state.rows[row, EXTRAS], state.drafts[0])
        assign(state, row, level, store_set(state.heap, state.drafts[0]))


@helper
def _row_size(state: SpineState, row: Int) -> Int:
    return state.trunk.levels[state.rows[row, LEVEL], SIZE] + column_count(state.rows[row, EXTRAS])


@helper
def _promote(state: SpineState, row: Int) -> None:
    """Turn a row's extras into a new level below its present one, and make the new level the head."""
    trunk = state.trunk
    parent = state.rows[row, LEVEL]
    level = trunk.counters[LEVELS]
    cut_trunk(trunk, parent)
    trunk.levels[level, PARENT] = parent
    trunk.levels[level, DEPTH] = trunk.levels[parent, DEPTH] + 1
    trunk.levels[level, SIZE] = _row_size(state, row)
    trunk.added[level] = retain(state.rows[row, EXTRAS])
    put_on_trunk(trunk, level)
    trunk.counters[HEAD] = level
    trunk.counters[LEVELS] += 1
    assign(state, row, level, retain(state.empty))


@helper
def _draft_beyond(trunk: Trunk, extras: int, depth: int, draft: int) -> None:
    """Write to `draft` those columns of `extras` that the trunk's level at `depth` does not hold."""
    out = draft + FIRST_PAIR
    size = 0
    for pair in pairs_of(extras):
        word = np.uint64(word_of(pair))
        held = trunk.by_word[word, 0]
        if trunk.by_word[word, 1] > depth:
            held = ints_at_most(np.int64(trunk.column_depths.ctypes.data) + 256 * word_of(pair), depth)
        bits = bits_of(pair) & ~held
        put_pair(out, word_of(pair), bits)
        size += count_ones(bits)
        out += PAIR_BYTES * (bits != 0)
    close_draft(draft, out, size)


@helper
def _union(state: SpineState, a: Int, b: Int) -> tuple[Int, Int]:
    """Return the level and the extras of the union of two rows whose levels are on the trunk.

    The level is the deeper of the two. The caller gets one reference to the extras. They are an existing set if one of
    the rows already has the right one.
    """
    rows = state.rows
    deep = a if rows[a, LEVEL] >= rows[b, LEVEL] else b
    level = rows[deep, LEVEL]  # along the trunk, the later level is the deeper
    own = rows[deep, EXTRAS]
    other = given = rows[a ^ b ^ deep, EXTRAS]
    state.trunk.counters[WORK] += pair_count(own) + pair_count(other)
    if rows[a, LEVEL] != rows[b, LEVEL]:
        _draft_beyond(state.trunk, given, state.trunk.levels[level, DEPTH], state.drafts[0])
        other = given if column_count(state.drafts[0]) == column_count(given) else state.drafts[0]
    if other == own or not column_count(other):
        return level, retain(own)
    write_union(own, other, state.drafts[1])
    if column_count(state.drafts[1]) == column_count(own):
        return level, retain(own)
    if other == given and column_count(state.drafts[1]) == column_count(given):
        return level, retain(given)
    return level, store_set(state.heap, state.drafts[1])


@helper
def _prefetch_rows(state: SpineState, operations: np.ndarray, i: int) -> None:
    """Prefetch the rows of a later operation, and the extras and levels of a nearer operation's rows."""
    _, a, b = decoded(operations, min(i + 2 * _LOOK_AHEAD, len(operations) - 1), state.scratch)
    prefetch(np.int64(state.rows.ctypes.data) + 16 * np.int64(a))
    prefetch(np.int64(state.rows.ctypes.data) + 16 * np.int64(b))
    _, a, b = decoded(operations, min(i + _LOOK_AHEAD, len(operations) - 1), state.scratch)
    for row in (a, b):
        prefetch(state.rows[row, EXTRAS])
        prefetch(state.rows[row, EXTRAS] + LINE_BYTES)
        prefetch(np.int64(state.trunk.levels.ctypes.data) + 16 * state.rows[row, LEVEL])


@kernel
def run_levels(state: SpineState, operations: np.ndarray, margin: int) -> int:
    """Apply the operations of a forward schedule, of shape (operations, 2). Return how many were applied.

    The loop stops early if the heap has fewer than `margin` free bytes, or no further level fits. After each operation,
    every row's level and extras are disjoint, and together they are exactly the row's columns. A row that is passed on
    and is larger than the head becomes the head.
    """
    trunk = state.trunk
    for i in range(len(operations)):
        if state.heap[FREE_TO] - state.heap[FREE_FROM] < margin or trunk.counters[LEVELS] == len(trunk.added):
            return i
        _prefetch_rows(state, operations, i)
        kind, a, b = decoded(operations, i, state.scratch)
        if kind == COPY:
            assign(state, a, state.rows[b, LEVEL], retain(state.rows[b, EXTRAS]))
            continue
        if state.rows[a, LEVEL] == state.rows[b, LEVEL] and state.rows[a, EXTRAS] == state.rows[b, EXTRAS]:
            continue
        _back_to_trunk(state, a)
        _back_to_trunk(state, b)
        read = a if kind == BOTH and _row_size(state, a) > _row_size(state, b) else b
        if _row_size(state, read) > trunk.levels[trunk.counters[HEAD], SIZE]:  # no larger row was ever passed on
            _promote(state, read)
            _back_to_trunk(state, a ^ b ^ read)
        level, extras = _union(state, a, b)
        if kind == BOTH:
            assign(state, b, level, retain(extras))
        assign(state, a, level, extras)
    return len(operations)


@kernel
def seed_columns(state: SpineState, rows: np.ndarray, columns: np.ndarray, positions: np.ndarray) -> None:
    """Add the column `columns[i]`, which no row has yet, to the extras of `rows[i]`.

    Both arrays hold the matrix's own numbers. `positions` gives each block's position in this spine, or -1. The columns
    of other blocks are skipped. The caller must have reserved enough of the heap.
    """
    draft, united = state.drafts
    for i in range(len(rows)):
        block = columns[i] // LINE_BITS
        if block >= len(positions) or positions[block] < 0:
            continue
        row = np.uint64(rows[i] + state.scratch)
        put_pair(draft + FIRST_PAIR, 8 * positions[block] + (columns[i] >> 6 & 7), 1 << (columns[i] & 63))
        close_draft(draft, draft + FIRST_PAIR + PAIR_BYTES, 1)
        write_union(state.rows[row, EXTRAS], draft, united)
        assign(state, row, state.rows[row, LEVEL], store_set(state.heap, united))


@kernel
def assign_rows(state: SpineState, rows: np.ndarray, values: np.ndarray) -> None:
    """Call `assign` for each of `rows`. `values` has shape (rows, 2), and holds their extras and levels."""
    for i in range(len(rows)):
        assign(state, np.uint64(rows[i]), values[i, LEVEL], values[i, EXTRAS])


@kernel
def move_head(trunk: Trunk, level: Int) -> None:
    """Make any level the head: cut the trunk back to where that level's branch leaves it, and add the branch."""
    fork = level
    while not trunk.levels[fork, ON_TRUNK]:
        fork = np.int64(trunk.levels[fork, PARENT])
    cut_trunk(trunk, fork)
    trunk.counters[HEAD] = level
    while level != fork:
        put_on_trunk(trunk, level)
        level = np.int64(trunk.levels[level, PARENT])
