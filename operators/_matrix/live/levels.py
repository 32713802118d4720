"""Kernels that run operations on rows that are each a *level* and some *extras*.

A level is a set of columns: its parent's, and some added ones. The *trunk* is the path from the empty level 0 to the
*head*. Each column on the trunk knows the depth that added it, so whether a level there holds it is one comparison.
A row's extras are its columns beyond its level. Any trunk gives exact rows; a good one leaves few extras.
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
    keep,
    length_of,
    pairs_of,
    put_pair,
    release,
    share,
    size_of,
    unite,
    word_of,
)

OFF_TRUNK = 2**31 - 1  # as the depth at which a column joined
PARENT, DEPTH, SIZE, ON_TRUNK = range(4)  # the columns of `levels`
EXTRAS, LEVEL = range(2)  # the columns of `rows`
HEAD, LEVELS, UNCOUNTED, WORK, DROPPED, COUNTERS = range(6)  # the places in `counters`
_LOOK_AHEAD = 6


class Trunk(NamedTuple):
    levels: np.ndarray  # a parent comes before its children
    added: np.ndarray  # each level's set
    joined: np.ndarray  # for each column
    held: np.ndarray  # for each word: its bits that are on the trunk, and at least the largest depth among them
    counters: np.ndarray  # `WORK` is pairs gone through, and `DROPPED` those of levels that left the trunk


class Tallies(NamedTuple):
    """A row is taken out of these when it first changes, and put back in when they are next read."""

    by_column: np.ndarray  # the rows whose extras have it
    holders: np.ndarray  # of each level
    sizes: np.ndarray  # of each row; -1 while it is out
    uncounted: np.ndarray


class Rows(NamedTuple):
    rows: np.ndarray
    scratch: int  # so many come first, and are in no tally
    trunk: Trunk
    tallies: Tallies
    heap: np.ndarray
    empty: int  # the empty set
    drafts: tuple[int, int]
    spare: np.ndarray  # a word for each of the columns, and then a bit for each of those; left zeroed


@helper
def assign(state: Rows, row: Int, level: Int, extras: Int) -> None:
    """Takes over a reference to the extras."""
    old = state.rows[row, EXTRAS]
    tallies = state.tallies
    if tallies.sizes[row] >= 0 and (old != extras or level != state.rows[row, LEVEL]):
        add_to_columns(tallies.by_column, old, -1)
        tallies.holders[state.rows[row, LEVEL]] -= 1
        tallies.sizes[row] = -1
        tallies.uncounted[state.trunk.counters[UNCOUNTED]] = row
        state.trunk.counters[UNCOUNTED] += 1
    state.rows[row, EXTRAS] = extras
    state.rows[row, LEVEL] = level
    release(state.heap, old)


@subroutine
def put_on_trunk(trunk: Trunk, level: Int) -> None:
    depth = trunk.levels[level, DEPTH]
    for pair in pairs_of(trunk.added[level]):
        word = word_of(pair)
        add_where(np.int64(trunk.joined.ctypes.data) + 256 * word, bits_of(pair), depth - OFF_TRUNK)
        trunk.held[word, 0] |= bits_of(pair)
        trunk.held[word, 1] = max(trunk.held[word, 1], depth)
    trunk.levels[level, ON_TRUNK] = 1


@subroutine
def cut_trunk(trunk: Trunk, level: Int) -> None:
    """Make a level on the trunk the head."""
    while trunk.counters[HEAD] != level:
        head = trunk.counters[HEAD]
        depth = trunk.levels[head, DEPTH]
        for pair in pairs_of(trunk.added[head]):
            word = word_of(pair)
            add_where(np.int64(trunk.joined.ctypes.data) + 256 * word, bits_of(pair), OFF_TRUNK - depth)
            trunk.held[word, 0] &= ~bits_of(pair)
            trunk.held[word, 1] = min(trunk.held[word, 1], depth - 1)
        trunk.levels[head, ON_TRUNK] = 0
        trunk.counters[HEAD] = trunk.levels[head, PARENT]
        trunk.counters[DROPPED] += 1 + length_of(trunk.added[head])
        trunk.counters[WORK] += length_of(trunk.added[head])


@helper
def _gather(spare: np.ndarray, words: int, extras: int) -> None:
    for pair in pairs_of(extras):
        spare[word_of(pair)] |= bits_of(pair)
        spare[words + (word_of(pair) >> 6)] |= 1 << (word_of(pair) & 63)


@subroutine
def _draft_on_trunk(trunk: Trunk, spare: np.ndarray, level: Int, extras: Int, draft: int) -> Int:
    """Write the extras with all that a branch added, and return the level at which that branch leaves the trunk."""
    words = len(trunk.held)
    _gather(spare, words, extras)
    while not trunk.levels[level, ON_TRUNK]:
        _gather(spare, words, trunk.added[level])
        trunk.counters[WORK] += 4 + length_of(trunk.added[level])
        level = np.int64(trunk.levels[level, PARENT])
    out = draft + FIRST_PAIR
    size = 0
    for at in range(words, len(spare)):
        while spare[at]:
            word = 64 * (at - words) + trailing_zeros(spare[at])
            spare[at] &= spare[at] - 1
            put_pair(out, word, spare[word])
            size += count_ones(spare[word])
            spare[word] = 0
            out += PAIR_BYTES
    close_draft(draft, out, size)
    trunk.counters[WORK] += length_of(draft)
    return level


@helper
def _back_to_trunk(state: Rows, row: Int) -> None:
    level = state.rows[row, LEVEL]
    if not state.trunk.levels[level, ON_TRUNK]:
        level = _draft_on_trunk(state.trunk, state.spare, level, state.rows[row, EXTRAS], state.drafts[0])
        assign(state, row, level, keep(state.heap, state.drafts[0]))


@helper
def _size(state: Rows, row: Int) -> Int:
    return state.trunk.levels[state.rows[row, LEVEL], SIZE] + size_of(state.rows[row, EXTRAS])


@helper
def _promote(state: Rows, row: Int) -> None:
    """The row's extras become a new level, and that is the head."""
    trunk = state.trunk
    parent = state.rows[row, LEVEL]
    level = trunk.counters[LEVELS]
    cut_trunk(trunk, parent)
    trunk.levels[level, PARENT] = parent
    trunk.levels[level, DEPTH] = trunk.levels[parent, DEPTH] + 1
    trunk.levels[level, SIZE] = _size(state, row)
    trunk.added[level] = share(state.rows[row, EXTRAS])
    put_on_trunk(trunk, level)
    trunk.counters[HEAD] = level
    trunk.counters[LEVELS] += 1
    assign(state, row, level, share(state.empty))


@helper
def _draft_beyond(trunk: Trunk, extras: int, depth: int, draft: int) -> None:
    """Write those of the extras that the trunk lacks at a depth."""
    out = draft + FIRST_PAIR
    size = 0
    for pair in pairs_of(extras):
        word = np.uint64(word_of(pair))
        held = trunk.held[word, 0]
        if trunk.held[word, 1] > depth:
            held = ints_at_most(np.int64(trunk.joined.ctypes.data) + 256 * word_of(pair), depth)
        bits = bits_of(pair) & ~held
        put_pair(out, word_of(pair), bits)
        size += count_ones(bits)
        out += PAIR_BYTES * (bits != 0)
    close_draft(draft, out, size)


@helper
def _union(state: Rows, a: Int, b: Int) -> tuple[Int, Int]:
    """Of two rows on the trunk: the deeper level, and a reference to extras: an old set, if that will do."""
    rows = state.rows
    deep = a if rows[a, LEVEL] >= rows[b, LEVEL] else b
    level = rows[deep, LEVEL]  # along the trunk, the later level is the deeper
    own = rows[deep, EXTRAS]
    other = given = rows[a ^ b ^ deep, EXTRAS]
    state.trunk.counters[WORK] += length_of(own) + length_of(other)
    if rows[a, LEVEL] != rows[b, LEVEL]:
        _draft_beyond(state.trunk, given, state.trunk.levels[level, DEPTH], state.drafts[0])
        other = given if size_of(state.drafts[0]) == size_of(given) else state.drafts[0]
    if other == own or not size_of(other):
        return level, share(own)
    unite(own, other, state.drafts[1])
    if size_of(state.drafts[1]) == size_of(own):
        return level, share(own)
    if other == given and size_of(state.drafts[1]) == size_of(given):
        return level, share(given)
    return level, keep(state.heap, state.drafts[1])


@helper
def _fetch_ahead(state: Rows, operations: np.ndarray, i: int) -> None:
    """First a row, and a little later what it points to."""
    _, a, b = decoded(operations, min(i + 2 * _LOOK_AHEAD, len(operations) - 1), state.scratch)
    prefetch(np.int64(state.rows.ctypes.data) + 16 * np.int64(a))
    prefetch(np.int64(state.rows.ctypes.data) + 16 * np.int64(b))
    _, a, b = decoded(operations, min(i + _LOOK_AHEAD, len(operations) - 1), state.scratch)
    for row in (a, b):
        prefetch(state.rows[row, EXTRAS])
        prefetch(state.rows[row, EXTRAS] + LINE_BYTES)
        prefetch(np.int64(state.trunk.levels.ctypes.data) + 16 * state.rows[row, LEVEL])


@kernel
def run_levels(state: Rows, operations: np.ndarray, margin: int) -> int:
    """Apply a forward schedule for as long as there is room for a level and `margin` bytes. Returns how far."""
    trunk = state.trunk
    for i in range(len(operations)):
        if state.heap[FREE_TO] - state.heap[FREE_FROM] < margin or trunk.counters[LEVELS] == len(trunk.added):
            return i
        _fetch_ahead(state, operations, i)
        kind, a, b = decoded(operations, i, state.scratch)
        if kind == COPY:
            assign(state, a, state.rows[b, LEVEL], share(state.rows[b, EXTRAS]))
            continue
        if state.rows[a, LEVEL] == state.rows[b, LEVEL] and state.rows[a, EXTRAS] == state.rows[b, EXTRAS]:
            continue
        _back_to_trunk(state, a)
        _back_to_trunk(state, b)
        read = a if kind == BOTH and _size(state, a) > _size(state, b) else b
        if _size(state, read) > trunk.levels[trunk.counters[HEAD], SIZE]:  # the largest row that was ever passed on
            _promote(state, read)
            _back_to_trunk(state, a ^ b ^ read)
        level, extras = _union(state, a, b)
        if kind == BOTH:
            assign(state, b, level, share(extras))
        assign(state, a, level, extras)
    return len(operations)


@kernel
def plant_columns(state: Rows, rows: np.ndarray, columns: np.ndarray, places: np.ndarray) -> None:
    """Give each row a column that none has yet, if its block has a place here. The caller has seen to room."""
    draft, united = state.drafts
    for i in range(len(rows)):
        block = columns[i] // LINE_BITS
        if block >= len(places) or places[block] < 0:
            continue
        row = np.uint64(rows[i] + state.scratch)
        put_pair(draft + FIRST_PAIR, 8 * places[block] + (columns[i] >> 6 & 7), 1 << (columns[i] & 63))
        close_draft(draft, draft + FIRST_PAIR + PAIR_BYTES, 1)
        unite(state.rows[row, EXTRAS], draft, united)
        assign(state, row, state.rows[row, LEVEL], keep(state.heap, united))


@kernel
def assign_rows(state: Rows, rows: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(rows)):
        assign(state, np.uint64(rows[i]), values[i, LEVEL], values[i, EXTRAS])


@kernel
def move_head(trunk: Trunk, level: Int) -> None:
    """To any level."""
    fork = level
    while not trunk.levels[fork, ON_TRUNK]:
        fork = np.int64(trunk.levels[fork, PARENT])
    cut_trunk(trunk, fork)
    trunk.counters[HEAD] = level
    while level != fork:
        put_on_trunk(trunk, level)
        level = np.int64(trunk.levels[level, PARENT])
