"""These kernels read the rows of a spine, and prepare its levels and extras when it is loaded."""

import numpy as np

from ..._runtime import helper, ints_at_most, kernel, least_where, prefetch
from .extras import add_to_columns, bits_of, column_count, contains, pairs_of, word_of
from .levels import DEPTH, EXTRAS, HEAD, LEVEL, LEVELS, OFF_TRUNK, ON_TRUNK, PARENT, SIZE, UNCOUNTED, SpineState, Trunk


@kernel
def count_changed(state: SpineState) -> None:
    """Put the rows that have changed back into the totals. Afterwards the totals count every row of a node."""
    totals = state.totals
    for row in totals.uncounted[: state.trunk.counters[UNCOUNTED]]:
        extras = state.rows[row, EXTRAS]
        level = state.rows[row, LEVEL]
        add_to_columns(totals.by_column, extras, 1)
        totals.rows_by_level[level] += 1
        totals.sizes[row] = state.trunk.levels[level, SIZE] + column_count(extras)
    state.trunk.counters[UNCOUNTED] = 0


@kernel
def count_level_columns(trunk: Trunk, below: np.ndarray, counts: np.ndarray) -> None:
    """Add to `counts`, of shape (columns,), the number of rows that have each column through their level.

    `below` begins as the number of rows at each level, and is overwritten. The loop takes children before their
    parents, so when it comes to a level, `below` holds the rows at that level and at all its descendants.
    """
    by_depth = np.zeros(trunk.levels[trunk.counters[HEAD], DEPTH] + 1, np.int32)
    for level in range(len(below) - 1, 0, -1):
        below[trunk.levels[level, PARENT]] += below[level]
        if trunk.levels[level, ON_TRUNK]:
            by_depth[trunk.levels[level, DEPTH]] = below[level]
        elif below[level]:
            add_to_columns(counts, trunk.added[level], below[level])
    for column in range(len(counts)):
        depth = trunk.column_depths[column]
        counts[column] += by_depth[np.uint32(0 if depth == OFF_TRUNK else depth)]


@kernel
def rows_with(trunk: Trunk, rows: np.ndarray, column: int) -> np.ndarray:
    """Return whether each row has a column. `rows` has shape (rows, 2), as in `SpineState.rows`.

    The first loop answers this for every level, parents first. The second adds each row's extras.
    """
    has = np.zeros(trunk.counters[LEVELS], np.bool_)
    for level in range(1, len(has)):
        if trunk.levels[level, ON_TRUNK]:
            has[level] = trunk.levels[level, DEPTH] >= trunk.column_depths[column]
        else:
            has[level] = has[trunk.levels[level, PARENT]] or contains(trunk.added[level], column)
    found = np.empty(len(rows), np.bool_)
    for row in range(len(rows)):
        prefetch(rows[min(row + 16, len(rows) - 1), EXTRAS])
        found[row] = has[rows[row, LEVEL]] or contains(rows[row, EXTRAS], column)
    return found


@helper
def _add_words(lines: np.ndarray, row: int, extras: int) -> None:
    """OR a set into one row of dense words, which have shape (blocks, rows, 8)."""
    for pair in pairs_of(extras):
        lines[word_of(pair) >> 3, row, word_of(pair) & 7] |= bits_of(pair)


@kernel
def write_dense(trunk: Trunk, rows: np.ndarray, lines: np.ndarray) -> None:
    """Write rows of a spine as dense words into `lines`, which is zeroed and has shape (blocks, rows, 8).

    `rows` has shape (rows, 2), as in `SpineState.rows`. Each row gets its extras, then what its branch adds, and then
    the trunk down to the depth at which that branch leaves it.
    """
    for row in range(len(rows)):
        level = rows[row, LEVEL]
        _add_words(lines, row, rows[row, EXTRAS])
        while not trunk.levels[level, ON_TRUNK]:
            _add_words(lines, row, trunk.added[level])
            level = np.int64(trunk.levels[level, PARENT])
        for word in range(8 * len(lines)):
            held = ints_at_most(np.int64(trunk.column_depths.ctypes.data) + 256 * word, trunk.levels[level, DEPTH])
            lines[word >> 3, row, word & 7] |= held


@kernel
def split_dense(lines: np.ndarray, ranks: np.ndarray, ranked: int, pairs: np.ndarray) -> np.ndarray:
    """Split each dense row into the longest prefix that it holds of an order of columns, and its other columns.

    Args:
        lines: the rows' words, of shape (blocks, rows, 8).
        ranks: shape (columns,). It has each column's position in the order, from 1, or `OFF_TRUNK`.
        ranked: how many columns the order has.
        pairs: shape (2, capacity). The other columns are written here, row after row, as word numbers and their bits.

    Returns:
        An array of shape (rows, 2), with the length of each row's prefix and the number of its pairs.
    """
    found = np.zeros((lines.shape[1], 2), np.int64)
    address = np.int64(ranks.ctypes.data)
    count = 0
    for row in range(len(found)):
        prefix = ranked
        for word in range(8 * len(lines)):
            prefix = min(prefix, least_where(address + 256 * word, ~lines[word >> 3, row, word & 7]) - 1)
        first = count
        for word in range(8 * len(lines)):
            pairs[0, count] = word
            pairs[1, count] = lines[word >> 3, row, word & 7] & ~ints_at_most(address + 256 * word, prefix)
            count += pairs[1, count] != 0
        found[row, 0] = prefix
        found[row, 1] = count - first
    return found


@kernel
def measure_levels(trunk: Trunk) -> None:
    """Fill in each level's depth and size from its added set and its parent, which is always done before it."""
    for level in range(1, trunk.counters[LEVELS]):
        parent = trunk.levels[level, PARENT]
        trunk.levels[level, DEPTH] = trunk.levels[parent, DEPTH] + 1
        trunk.levels[level, SIZE] = trunk.levels[parent, SIZE] + column_count(trunk.added[level])


@kernel
def mark_ancestors(levels: np.ndarray, used: np.ndarray) -> None:
    """Mark in `used`, which has a flag for each level, every ancestor of a marked level.

    `levels` is `Trunk.levels`. The loop takes children before their parents, so one pass is enough.
    """
    for level in range(len(used) - 1, 0, -1):
        used[levels[level, PARENT]] |= used[level]
