"""Passes over a forward schedule that find what its spine covers, and which operations the rest depends on.

The *spine* is a chain of operations that feed one another. A source *boards* at the first place on it that it
reaches, and a row *alights* at the last place that reaches it. A source that boards no later than a row alights reaches
that row. With the columns in order of boarding, those are the row's first columns: they are *covered*.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import kernel
from ..._schedule import BOTH, COPY, decoded

MOST_BLOCKS = 2**16 - 1  # a block's number fits a uint16, and this one stands for none


class Wanted(NamedTuple):
    """Operation `i` matters to the blocks from `low[i]` up to `stop[i]`. Both are padded to a multiple of 64."""

    low: np.ndarray
    stop: np.ndarray
    changes: np.ndarray  # how many more operations matter to each block than to the one before


@kernel
def find_spine(operations: np.ndarray, weights: np.ndarray, scratch: int, rows: int) -> np.ndarray:
    """1 for each operation on a heaviest chain."""
    tips = np.zeros(scratch + rows, np.int64)  # the weight of the heaviest chain into a row << 32 | its last step + 1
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
def find_boarding(operations: np.ndarray, on_spine: np.ndarray, length: int, scratch: int, rows: int) -> np.ndarray:
    """For each row, the place from 1 at which its first content boards; or `length + 1`."""
    never = length + 1
    boards = np.empty(scratch + rows, np.int32)
    for row in range(len(boards)):
        boards[row] = never
    place = length
    for i in range(len(operations) - 1, -1, -1):
        kind, a, b = decoded(operations, i, scratch)
        first = min(boards[a], boards[b if kind == BOTH else a], place if on_spine[i] else never)
        place -= on_spine[i]
        boards[a] = never if kind == COPY else first
        boards[b] = min(boards[b], first)
    return boards


@kernel
def find_alighting(operations: np.ndarray, on_spine: np.ndarray, scratch: int, rows: int) -> np.ndarray:
    """For each row, the place at which its last content alights; or 0."""
    alights = np.zeros(scratch + rows, np.int32)
    place = 0
    for i in range(len(operations)):
        kind, a, b = decoded(operations, i, scratch)
        place += on_spine[i]
        last = max(alights[b], 0 if kind == COPY else alights[a], place * on_spine[i])
        alights[a] = alights[b if kind == BOTH else a] = last
    return alights


@kernel
def find_wanted(operations: np.ndarray, scratch: int, held: np.ndarray, needed: np.ndarray, blocks: int) -> Wanted:
    """Uses up its arrays, which have a place for each row.

    `held` is the lowest block of which a row has a column at first, and the stop after its highest. `needed` is the
    lowest block that is not covered for it in the end.
    """
    count = len(operations)
    low = np.empty(count + 63 & -64, np.uint16)
    stop = np.zeros(len(low), np.uint16)
    for i in range(count):
        kind, a, b = decoded(operations, i, scratch)
        kept = b if kind == COPY else a
        lowest = min(held[kept, 0], held[b, 0])
        highest = max(held[kept, 1], held[b, 1])
        written = b if kind == BOTH else a
        low[i] = lowest if kind == BOTH else held[b, 0]
        stop[i] = highest if kind == BOTH else held[b, 1]
        held[a, 0] = held[written, 0] = lowest
        held[a, 1] = held[written, 1] = highest
    # A copy must run wherever its row is then used, or an old value would stay there. `held` now gathers where that is.
    for row in range(scratch):
        held[row, 0] = MOST_BLOCKS
        held[row, 1] = 0
    changes = np.zeros(blocks + 1, np.int64)
    for i in range(count - 1, -1, -1):
        kind, a, b = decoded(operations, i, scratch)
        need = min(needed[a], needed[b if kind == BOTH else a])
        needed[a] = MOST_BLOCKS if kind == COPY else need
        needed[b] = min(needed[b], need)
        first = held[a, 0] if kind == COPY else max(low[i], need)
        after = held[a, 1] if kind == COPY else stop[i]
        wanted = first < after
        low[i] = first = first if wanted else np.uint16(MOST_BLOCKS)
        stop[i] = after = after if wanted else np.uint16(0)
        changes[first if wanted else 0] += wanted
        changes[after] -= wanted
        if min(a, b) < scratch:
            held[b, 0] = min(held[b, 0], first)
            held[b, 1] = max(held[b, 1], after)
            held[a, 0] = MOST_BLOCKS if kind == COPY else min(held[a, 0], first)
            held[a, 1] = 0 if kind == COPY else max(held[a, 1], after)
    return Wanted(low, stop, changes)
