"""Exact counts by way of a spine: sorting counts the pairs that it covers, and pruned blocks count the rest."""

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
from .planning import MOST_BLOCKS, Wanted, find_alighting, find_boarding, find_spine, find_wanted
from .pruned import LINES, ROW_BYTES, Chosen, Cover, Slots, choose_for, cover_masks, harvest_block, run_block

BLOCK_COLUMNS = LINES * LINE_BITS
_NOT_COUNTED = 2**31 - 1  # as the covered columns of a row that is no target


class _Columns(NamedTuple):
    """Some sources in the order of their columns, and the work that counts what the spine does not."""

    operations: np.ndarray
    scratch: int
    sources: np.ndarray
    first_row: int  # that of source 0; like all rows here, counted from the first scratch row
    covered: np.ndarray
    wanted: Wanted
    width: int  # columns in a block

    @property
    def steps(self) -> np.ndarray:
        """How many operations each block runs."""
        return np.cumsum(self.wanted.changes[:-1])

    def groups(self) -> list[range]:
        """Blocks that first choose their operations together, so that none has to look through all."""
        blocks = len(self.steps)
        size = math.isqrt(blocks) + 1
        return [range(first, min(first + size, blocks)) for first in range(0, blocks, size)]


@dataclass(frozen=True)
class Covering:
    """The sources that board, and apart from them those that never do, whose operations are quite different ones."""

    schedule: Schedule
    boarding: _Columns
    staying: _Columns

    @staticmethod
    def is_affordable(schedule: Schedule, workers: Workers) -> bool:
        """Whether the passes fit their integers and the memory."""
        fits = _shared_bytes(schedule) <= workers.budget
        return fits and len(schedule.seeded) < MOST_BLOCKS * BLOCK_COLUMNS and len(schedule) < 2**31 - 1

    @classmethod
    def plans(cls, schedule: Schedule, first_reads: np.ndarray) -> Iterator[Covering]:
        """For a forward schedule. `first_reads` has the first operation that reads each source.

        The longest chain is nearly always the best spine. But it may be a few nodes that talk among themselves all the
        time, so the second plan takes the chain that the most sources join with their first operation.
        """
        weights = np.ones(len(schedule) + 1, np.uint8)
        yield cls._plan(schedule, first_reads, weights)
        weights[:] = 0
        weights[first_reads] = 1
        yield cls._plan(schedule, first_reads, weights)

    @classmethod
    def _plan(cls, schedule: Schedule, first_reads: np.ndarray, weights: np.ndarray) -> Covering:
        operations = schedule.operations
        shape = schedule.scratch, schedule.rows
        on_spine = find_spine(operations, weights, *shape)
        length = int(np.count_nonzero(on_spine))
        boards, alights = side_by_side(
            lambda: find_boarding(operations, on_spine, length, *shape),
            lambda: find_alighting(operations, on_spine, *shape),
        )
        boards = boards[_rows(schedule, schedule.seeded)]
        boarded = np.cumsum(np.bincount(boards, minlength=length + 2))
        boarding = np.flatnonzero(boards <= length)
        staying = np.flatnonzero((boards > length) & (first_reads < len(schedule)))
        columns = side_by_side(
            lambda: _columns(
                schedule, _sorted_by(boards, boarding), boarded[alights[_rows(schedule, schedule.counted)]]
            ),
            lambda: _columns(schedule, _sorted_by(first_reads, staying), 0),
        )
        return cls(schedule, *columns)

    @property
    def cost(self) -> int:
        """In operations on one line. As much again goes to choosing and counting."""
        return 2 * LINES * sum(int(columns.steps.sum()) for columns in (self.boarding, self.staying))

    def fits(self, workers: Workers) -> bool:
        rows = self.schedule.scratch + self.schedule.rows
        steps = [columns.steps for columns in (self.boarding, self.staying)]
        in_block = max(int(some.max(initial=0)) for some in steps)
        in_group = min(len(self.schedule), in_block * (math.isqrt(max(map(len, steps))) + 1))
        each = 8 * rows + 12 * in_group + 8 * in_block + ROW_BYTES * min(rows, 2 * in_block + BLOCK_COLUMNS)
        try:
            workers.admit_tasks(_shared_bytes(self.schedule), each, sum(map(len, steps)), "")
        except MemoryLimitError:
            return False
        return True

    def count(self, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
        """The reach and the in-reach of every node."""
        schedule = self.schedule
        counted = _rows(schedule, schedule.counted)
        in_reach = self.boarding.covered[counted].copy()
        covering = len(in_reach) - np.cumsum(np.bincount(in_reach, minlength=len(self.boarding.sources)))
        reach = np.zeros(len(schedule.seeded), np.int32)
        reach[self.boarding.sources] = covering[: len(self.boarding.sources)]
        job = self.boarding, self.staying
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
    return 20 * len(schedule) + 80 * (schedule.scratch + schedule.rows)


def _rows(schedule: Schedule, some: range) -> slice:
    return slice(schedule.scratch + some.start, schedule.scratch + some.stop)


def _sorted_by(keys: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Sorting keys with their sources in the low bits is quicker than an argsort."""
    return (np.sort(keys[sources].astype(np.int64) << 32 | sources) & 0xFFFFFFFF).astype(np.int32)


def _columns(schedule: Schedule, sources: np.ndarray, covered_of_targets: np.ndarray | int) -> _Columns:
    rows = schedule.scratch + schedule.rows
    first_row = schedule.scratch + schedule.seeded.start
    covered = np.full(rows, _NOT_COUNTED, np.int32)
    covered[_rows(schedule, schedule.counted)] = covered_of_targets
    needed = np.where(covered < len(sources), covered // BLOCK_COLUMNS, MOST_BLOCKS).astype(np.uint16)
    blocks = (np.arange(len(sources), dtype=np.int32) // BLOCK_COLUMNS).astype(np.uint16)
    held = np.zeros((rows, 2), np.uint16)
    held[:, 0] = MOST_BLOCKS
    held[sources + first_row, 0] = blocks
    held[sources + first_row, 1] = blocks + 1
    operations = schedule.operations if len(sources) else schedule.operations[:0]
    wanted = find_wanted(operations, schedule.scratch, held, needed, -(-len(sources) // BLOCK_COLUMNS))
    return _Columns(operations, schedule.scratch, sources, first_row, covered, wanted, BLOCK_COLUMNS)


def _count_groups(job: Sequence[_Columns], part: list[tuple[int, range]]) -> tuple[list[np.ndarray], np.ndarray]:
    """The columns' counts of each group, and the rows' counts of them all."""
    rows = len(job[0].covered)
    padded = max(len(columns.wanted.low) for columns in job)
    steps = max(int(job[side].steps[group].max()) for side, group in part)
    lines = aligned_lines(1 + min(rows, 2 * steps + job[0].width), LINES)
    slots = Slots(np.zeros(rows, np.int32), np.empty(len(lines) + 1, np.int32), lines.ctypes.data)
    room = Chosen(np.empty((padded, 2), np.int32), np.empty(padded, np.uint16), np.empty(padded, np.uint16))
    listed = np.empty((steps, 2), np.int32)
    masks = cover_masks()
    row_counts = np.zeros(rows, np.int32)
    column_counts = []
    for side, group in part:
        operations, scratch, sources, first_row, covered, wanted, width = job[side]
        count = choose_for(Chosen(operations, wanted.low, wanted.stop), group[0], group[-1], room)
        chosen = Chosen(*(column[:count] for column in room))
        tallies = np.zeros((len(group), LINES, LINE_BITS), np.int32)
        for block, tally in zip(group, tallies, strict=True):
            seeded = sources[block * width : (block + 1) * width] + first_row
            used = run_block(chosen, scratch, block, seeded, slots, listed)
            harvest_block(slots, used, Cover(covered, block * width, masks.ctypes.data), tally, row_counts)
        column_counts.append(in_column_order(tallies).reshape(len(group), -1)[:, :width].ravel())
    return column_counts, row_counts
