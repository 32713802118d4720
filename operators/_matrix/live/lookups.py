"""Kernels that read rows of levels and extras, and that make such rows from dense ones."""

import numpy as np

from ..._runtime import helper, ints_at_most, kernel, least_where, prefetch
from .extras import add_to_columns, bits_of, contains, pairs_of, size_of, word_of
from .levels import DEPTH, EXTRAS, HEAD, LEVEL, LEVELS, OFF_TRUNK, ON_TRUNK, PARENT, SIZE, UNCOUNTED, Rows, Trunk


@kernel
def count_changed(state: Rows) -> None:
    """Put the rows that have changed back into the tallies."""
    tallies = state.tallies
    for row in tallies.uncounted[: state.trunk.counters[UNCOUNTED]]:
        extras = state.rows[row, EXTRAS]
        level = state.rows[row, LEVEL]
        add_to_columns(tallies.by_column, extras, 1)
        tallies.holders[level] += 1
        tallies.sizes[row] = state.trunk.levels[level, SIZE] + size_of(extras)
    state.trunk.counters[UNCOUNTED] = 0


@kernel
def add_levels(trunk: Trunk, below: np.ndarray, counts: np.ndarray) -> None:
    """Add to each column the rows whose level has it. `below` begins as each level's holders, and is used up."""
    by_depth = np.zeros(trunk.levels[trunk.counters[HEAD], DEPTH] + 1, np.int32)
    for level in range(len(below) - 1, 0, -1):
        below[trunk.levels[level, PARENT]] += below[level]
        if trunk.levels[level, ON_TRUNK]:
            by_depth[trunk.levels[level, DEPTH]] = below[level]
        elif below[level]:
            add_to_columns(counts, trunk.added[level], below[level])
    for column in range(len(counts)):
        depth = trunk.joined[column]
        counts[column] += by_depth[np.uint32(0 if depth == OFF_TRUNK else depth)]


@kernel
def rows_with(trunk: Trunk, rows: np.ndarray, column: int) -> np.ndarray:
    has = np.zeros(trunk.counters[LEVELS], np.bool_)
    for level in range(1, len(has)):
        if trunk.levels[level, ON_TRUNK]:
            has[level] = trunk.levels[level, DEPTH] >= trunk.joined[column]
        else:
            has[level] = has[trunk.levels[level, PARENT]] or contains(trunk.added[level], column)
    found = np.empty(len(rows), np.bool_)
    for row in range(len(rows)):
        prefetch(rows[min(row + 16, len(rows) - 1), EXTRAS])
        found[row] = has[rows[row, LEVEL]] or contains(rows[row, EXTRAS], column)
    return found


@helper
def _add_words(lines: np.ndarray, row: int, extras: int) -> None:
    for pair in pairs_of(extras):
        lines[word_of(pair) >> 3, row, word_of(pair) & 7] |= bits_of(pair)


@kernel
def write_dense(trunk: Trunk, rows: np.ndarray, lines: np.ndarray) -> None:
    """Into zeroed words of shape (blocks, rows, 8)."""
    for row in range(len(rows)):
        level = rows[row, LEVEL]
        _add_words(lines, row, rows[row, EXTRAS])
        while not trunk.levels[level, ON_TRUNK]:
            _add_words(lines, row, trunk.added[level])
            level = np.int64(trunk.levels[level, PARENT])
        for word in range(8 * len(lines)):
            held = ints_at_most(np.int64(trunk.joined.ctypes.data) + 256 * word, trunk.levels[level, DEPTH])
            lines[word >> 3, row, word & 7] |= held


@kernel
def split_dense(lines: np.ndarray, places: np.ndarray, ordered: int, pairs: np.ndarray) -> np.ndarray:
    """Split each dense row into its longest beginning of an order of the columns, and the rest.

    `places` has each column's place from 1 in that order, which holds so many. The rest goes to `pairs`, whose first
    row is words and whose second is bits. Returns, for each row, the length of that beginning and its number of pairs.
    """
    found = np.zeros((lines.shape[1], 2), np.int64)
    address = np.int64(places.ctypes.data)
    count = 0
    for row in range(len(found)):
        beginning = ordered
        for word in range(8 * len(lines)):
            beginning = min(beginning, least_where(address + 256 * word, ~lines[word >> 3, row, word & 7]) - 1)
        first = count
        for word in range(8 * len(lines)):
            pairs[0, count] = word
            pairs[1, count] = lines[word >> 3, row, word & 7] & ~ints_at_most(address + 256 * word, beginning)
            count += pairs[1, count] != 0
        found[row, 0] = beginning
        found[row, 1] = count - first
    return found


@kernel
def measure_levels(trunk: Trunk) -> None:
    """Fill in each level's depth and size from its parent and its set."""
    for level in range(1, trunk.counters[LEVELS]):
        parent = trunk.levels[level, PARENT]
        trunk.levels[level, DEPTH] = trunk.levels[parent, DEPTH] + 1
        trunk.levels[level, SIZE] = trunk.levels[parent, SIZE] + size_of(trunk.added[level])


@kernel
def mark_ancestors(levels: np.ndarray, used: np.ndarray) -> None:
    for level in range(len(used) - 1, 0, -1):
        used[levels[level, PARENT]] |= used[level]
