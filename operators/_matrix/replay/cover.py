"""This module counts exact reach with a spine: sorting counts the covered pairs, and pruned blocks count the rest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base import MemoryLimitError
from ..._runtime import LINE_BITS, aligned_lines, side_by_side
from ..._schedule import Schedule
from ..blocks import in_column_order
from ..workers import Workers
from .planning import MOST_BLOCKS, BlockRanges, find_block_ranges, find_entries, find_exits, find_spine
from .pruned import (
    ROW_BYTES,
    ROW_LINES,
    CoveredColumns,
    RangedOperations,
    RowSlots,
    count_block,
    cover_masks,
    run_block,
    select_operations,
)

BLOCK_COLUMNS = ROW_LINES * LINE_BITS
_NOT_COUNTED = 2**31 - 1  # a row that is no target gets this as its `covered`, so that none of its bits count


class _SourceColumns(NamedTuple):
    """Some sources in the order of their columns, with all that is needed to count their uncovered pairs."""

    operations: np.ndarray
    scratch: int
    sources: np.ndarray  # (columns,): the source of each column
    first_row: int  # the row of source 0, counted from the first scratch row
    covered: np.ndarray  # (rows,): how many of each row's first columns are covered
    ranges: BlockRanges
    width: int  # columns in a block

    @property
    def operation_counts(self) -> np.ndarray:
        """Return how many operations each block runs."""
        return np.cumsum(self.ranges.changes[:-1])

    def groups(self) -> list[range]:
        """Return the blocks in groups of about the square root of their number.

        A group first selects the operations that matter to any of its blocks, so that no block has to look through all
        operations.
        """
        blocks = len(self.operation_counts)
        size = math.isqrt(blocks) + 1
        return [range(first, min(first + size, blocks)) for first in range(0, blocks, size)]


@dataclass(frozen=True)
class CoverPlan:
    """A plan to count reach with one spine.

    The sources that enter the spine are in the order of their entries, so a row's covered columns are its first ones.
    The sources that stay outside it need quite different operations, and so have blocks of their own.
    """

    schedule: Schedule
    entering: _SourceColumns
    outside: _SourceColumns

    @staticmethod
    def is_affordable(schedule: Schedule, workers: Workers) -> bool:
        """Return whether the planning fits the memory budget, and its numbers fit their integer types."""
        fits = _shared_bytes(schedule) <= workers.budget
        return fits and len(schedule.seeded) < MOST_BLOCKS * BLOCK_COLUMNS and len(schedule) < 2**31 - 1

    @classmethod
    def plans(cls, schedule: Schedule, first_reads: np.ndarray) -> Iterator[CoverPlan]:
        """Yield two plans for a forward schedule. `first_reads` has the first operation that reads each source.

        The longest chain is nearly always the best spine, so it comes first. But it may be a few nodes that talk among
        themselves all the time. So the second plan takes the chain that the most sources enter with their first
        operation.
        """
        weights = np.ones(len(schedule) + 1, np.uint8)
        yield cls._plan(schedule, first_reads, weights)
        weights[:] = 0
        weights[first_reads] = 1
        yield cls._plan(schedule, first_reads, weights)

    @classmethod
    def _plan(cls, schedule: Schedule, first_reads: np.ndarray, weights: np.ndarray) -> CoverPlan:
        """Plan with the chain whose operations have the greatest sum of `weights`."""
        operations = schedule.operations
        shape = schedule.scratch, schedule.rows
        on_spine = find_spine(operations, weights, *shape)
        length = int(np.count_nonzero(on_spine))
        entries, exits = side_by_side(
            lambda: find_entries(operations, on_spine, length, *shape),
            lambda: find_exits(operations, on_spine, *shape),
        )
        entries = entries[_rows(schedule, schedule.seeded)]
        entered = np.cumsum(np.bincount(entries, minlength=length + 2))  # sources that have entered by each position
        entering = np.flatnonzero(entries <= length)
        outside = np.flatnonzero((entries > length) & (first_reads < len(schedule)))
        columns = side_by_side(
            lambda: _plan_columns(
                schedule, _sorted_by(entries, entering), entered[exits[_rows(schedule, schedule.counted)]]
            ),
            lambda: _plan_columns(schedule, _sorted_by(first_reads, outside), 0),
        )
        return cls(schedule, *columns)

    @property
    def cost(self) -> int:
        """Return the cost in operations on one line. Half of it is for selecting the operations and counting."""
        return 2 * ROW_LINES * sum(int(columns.operation_counts.sum()) for columns in (self.entering, self.outside))

    def fits(self, workers: Workers) -> bool:
        """Return whether the tasks of this plan fit the memory budget."""
        rows = self.schedule.scratch + self.schedule.rows
        operation_counts = [columns.operation_counts for columns in (self.entering, self.outside)]
        in_block = max(int(some.max(initial=0)) for some in operation_counts)
        in_group = min(len(self.schedule), in_block * (math.isqrt(max(map(len, operation_counts))) + 1))
        each = 8 * rows + 12 * in_group + 8 * in_block + ROW_BYTES * min(rows, 2 * in_block + BLOCK_COLUMNS)
        try:
            workers.admit_tasks(_shared_bytes(self.schedule), each, sum(map(len, operation_counts)), "")
        except MemoryLimitError:
            return False
        return True

    def count(self, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
        """Return the reach and the in-reach of every node."""
        schedule = self.schedule
        counted = _rows(schedule, schedule.counted)
        in_reach = self.entering.covered[counted].copy()
        # Column `c` is covered for every target that has more than `c` covered columns.
        covered_targets = len(in_reach) - np.cumsum(np.bincount(in_reach, minlength=len(self.entering.sources)))
        reach = np.zeros(len(schedule.seeded), np.int32)
        reach[self.entering.sources] = covered_targets[: len(self.entering.sources)]
        job = self.entering, self.outside
        groups = [(side, group) for side, columns in enumerate(job) for group in columns.groups()]
        tasks = min(len(groups), workers.threads * max(4, len(groups) // (8 * workers.threads)))
        parts = [groups[task::tasks] for task in range(tasks)]
        for part, (tallies, row_counts) in zip(parts, workers.map(_count_groups, job, parts), strict=True):
            in_reach += row_counts[counted]
            for (side, group), tally in zip(part, tallies, strict=True):
                sources = job[side].sources[group.start * job[side].width : group.stop * job[side].width]
                reach[sources] += tally[: len(sources)]
        unread = np.flatnonzero(reach == 0)  # such a source has no column, and reaches only itself
        reach[unread] = 1
        in_reach[unread] += 1
        return reach, in_reach


def _shared_bytes(schedule: Schedule) -> int:
    """Return the memory that the planning takes, and that all tasks then share."""
    return 20 * len(schedule) + 80 * (schedule.scratch + schedule.rows)


def _rows(schedule: Schedule, some: range) -> slice:
    """Return a range of rows as a slice of an array that begins with the first scratch row."""
    return slice(schedule.scratch + some.start, schedule.scratch + some.stop)


def _sorted_by(keys: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Return the sources sorted by `keys[source]`.

    Sorting the keys with their sources in the low bits is quicker than an argsort.
    """
    return (np.sort(keys[sources].astype(np.int64) << 32 | sources) & 0xFFFFFFFF).astype(np.int32)


def _plan_columns(schedule: Schedule, sources: np.ndarray, covered_of_targets: np.ndarray | int) -> _SourceColumns:
    """Give these sources a column each, in order, and find the blocks to which each operation matters.

    `covered_of_targets` says how many of the first columns are covered for each target.
    """
    rows = schedule.scratch + schedule.rows
    first_row = schedule.scratch + schedule.seeded.start
    covered = np.full(rows, _NOT_COUNTED, np.int32)
    covered[_rows(schedule, schedule.counted)] = covered_of_targets
    needed = np.where(covered < len(sources), covered // BLOCK_COLUMNS, MOST_BLOCKS).astype(np.uint16)
    blocks = (np.arange(len(sources), dtype=np.int32) // BLOCK_COLUMNS).astype(np.uint16)
    row_blocks = np.zeros((rows, 2), np.uint16)
    row_blocks[:, 0] = MOST_BLOCKS
    row_blocks[sources + first_row, 0] = blocks
    row_blocks[sources + first_row, 1] = blocks + 1
    operations = schedule.operations if len(sources) else schedule.operations[:0]
    ranges = find_block_ranges(operations, schedule.scratch, row_blocks, needed, -(-len(sources) // BLOCK_COLUMNS))
    return _SourceColumns(operations, schedule.scratch, sources, first_row, covered, ranges, BLOCK_COLUMNS)


def _count_groups(job: Sequence[_SourceColumns], part: list[tuple[int, range]]) -> tuple[list[np.ndarray], np.ndarray]:
    """Run some groups of blocks. Return each group's counts by column, and the counts by row of them all.

    `job` holds the entering sources and the outside ones. `part` names each group by an index into `job` and its
    blocks. Only bits that are not covered are counted.
    """
    rows = len(job[0].covered)
    padded = max(len(columns.ranges.low) for columns in job)
    most_operations = max(int(job[side].operation_counts[group].max()) for side, group in part)
    lines = aligned_lines(1 + min(rows, 2 * most_operations + job[0].width), ROW_LINES)
    slots = RowSlots(np.zeros(rows, np.int32), np.empty(len(lines) + 1, np.int32), lines.ctypes.data)
    buffer = RangedOperations(np.empty((padded, 2), np.int32), np.empty(padded, np.uint16), np.empty(padded, np.uint16))
    listed = np.empty((most_operations, 2), np.int32)
    masks = cover_masks()
    row_counts = np.zeros(rows, np.int32)
    column_counts = []
    for side, group in part:
        operations, scratch, sources, first_row, covered, ranges, width = job[side]
        count = select_operations(RangedOperations(operations, ranges.low, ranges.stop), group[0], group[-1], buffer)
        selected = RangedOperations(*(column[:count] for column in buffer))
        tallies = np.zeros((len(group), ROW_LINES, LINE_BITS), np.int32)
        for block, tally in zip(group, tallies, strict=True):
            seeded = sources[block * width : (block + 1) * width] + first_row
            used = run_block(selected, scratch, block, seeded, slots, listed)
            count_block(slots, used, CoveredColumns(covered, block * width, masks.ctypes.data), tally, row_counts)
        column_counts.append(in_column_order(tallies).reshape(len(group), -1)[:, :width].ravel())
    return column_counts, row_counts
