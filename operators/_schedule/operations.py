"""This module defines a schedule: the flat list of row operations that is all a method needs to know about time.

An operation is two int32: `a << 2 | kind`, and `b`. Rows from 0 belong to nodes; negative ones are scratch, for what is
in transit. Run forwards, a node's row gathers its in-component; reversed, its out-component.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._runtime import Int, distinct, helper, kernel

MERGE = 0  # row[a] |= row[b]
BOTH = 1  # row[a] = row[b] = row[a] | row[b]
COPY = 2  # row[a] = row[b]
MOVE = 3  # row[a] |= row[b], then row[b] = 0: the reverse of a copy
MOST_ROWS = 2**29
# A pool of scratch rows is one int32 array. It holds the number of free rows, the number of rows ever taken, and from
# `_STACK` on, the stack of free rows.
_FREE, _HIGHEST, _STACK = range(3)


@dataclass(frozen=True)
class Schedule:
    """A list of row operations, with the rows in which it begins and ends.

    Attributes:
        operations: int32 (operations, 2), in the order in which they must run.
        seeded: source `i` starts in row `seeded[i]`.
        counted: what reaches target `i` ends in row `counted[i]`.
        scratch: the number of scratch rows. They are numbered from `-scratch` to -1.
    """

    operations: np.ndarray
    seeded: range
    counted: range
    scratch: int

    def __len__(self) -> int:
        return len(self.operations)

    @property
    def rows(self) -> int:
        """The number of rows, without the scratch rows."""
        return max(self.seeded.stop, self.counted.stop)

    def part(self, first: int, stop: int) -> Schedule:
        return Schedule(self.operations[first:stop], self.seeded, self.counted, self.scratch)

    def reversed(self) -> Schedule:
        """Return the schedule that runs backwards in time, from the targets to the sources."""
        return Schedule(_reverse(self.operations), self.counted, self.seeded, self.scratch)

    def touched_rows(self) -> np.ndarray:
        return distinct(np.concatenate([self.operations[:, 0] >> 2, self.operations[:, 1]]))

    def first_uses(self) -> np.ndarray:
        """Return, for each row from `-scratch` on, the first operation that touches it and the first that reads it."""
        return _uses(self.operations, self.scratch, self.rows, True)

    def last_uses(self) -> np.ndarray:
        """Return, for each row from `-scratch` on, the last operation that touches it and the last that writes it."""
        return _uses(self.operations, self.scratch, self.rows, False)


@helper
def decoded(operations: np.ndarray, i: int, scratch: int) -> tuple[Int, Int, Int]:
    """Return the kind of operation `i`, and its rows `a` and `b` counted from the first scratch row."""
    first = np.int64(operations[np.uint64(i), 0])
    return first & 3, np.uint64((first >> 2) + scratch), np.uint64(operations[np.uint64(i), 1] + scratch)


@helper
def emit(operations: np.ndarray, written: int, kind: int, a: int, b: int) -> int:
    """Write an operation after the `written` that are there, and return their new number."""
    operations[np.uint64(written), 0] = a << 2 | kind
    operations[np.uint64(written), 1] = b
    return written + 1


def new_pool(in_use: np.ndarray, more: int) -> np.ndarray:
    """Return a pool of scratch rows, with room to take `more`. The rows `in_use` are taken; a 0 there is ignored."""
    highest = int(-in_use.min(initial=0))
    pool = np.empty(_STACK + highest + more, np.int32)
    free = np.setdiff1d(np.arange(-highest, 0), in_use) if highest else ()
    pool[_FREE] = len(free)
    pool[_HIGHEST] = highest
    pool[_STACK : _STACK + len(free)] = free
    return pool


def rows_taken(pool: np.ndarray) -> int:
    """Return the most scratch rows that were in use at once."""
    return int(pool[_HIGHEST])


@helper
def take_row(pool: np.ndarray) -> Int:
    if pool[_FREE]:
        pool[_FREE] -= 1
        return pool[_STACK + pool[_FREE]]
    pool[_HIGHEST] += 1
    return -pool[_HIGHEST]


@helper
def free_row(pool: np.ndarray, row: int) -> None:
    pool[_STACK + pool[_FREE]] = row
    pool[_FREE] += 1


@kernel
def _reverse(operations: np.ndarray) -> np.ndarray:
    """Return a copy of int32 (count, 2) operations in reverse order, with `a` and `b` swapped in each.

    `COPY` and `MOVE` become each other, and the other kinds stay. No step of the loop depends on another.
    """
    backwards = np.empty_like(operations)
    for i in range(len(operations)):
        kind = operations[i, 0] & 3
        emit(backwards, len(operations) - 1 - i, kind ^ (kind >> 1), operations[i, 1], operations[i, 0] >> 2)
    return backwards


@kernel
def _uses(operations: np.ndarray, scratch: int, rows: int, first: bool) -> np.ndarray:
    """Return the int64 (scratch + rows, 2) array of `Schedule.first_uses`, or if not `first`, that of `last_uses`.

    A row without such a use gets the number of operations, or -1 if not `first`. The loop runs towards the use that is
    wanted, so each entry always holds the best one among the operations seen so far.
    """
    count = len(operations)
    uses = np.empty((scratch + rows, 2), np.int64)
    uses[:] = count if first else -1
    for step in range(count):
        i = np.uint64(count - 1 - step if first else step)
        a = np.uint64((operations[i, 0] >> 2) + scratch)
        b = np.uint64(operations[i, 1] + scratch)
        used, other = (b, a) if first else (a, b)
        uses[used, 0] = uses[used, 1] = uses[other, 0] = i
        uses[other if operations[i, 0] & 3 == BOTH else used, 1] = i
    return uses
