"""This module runs a whole schedule on one block of 512 columns at a time, so that memory grows only linearly."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._runtime import LINE_BITS, LINE_BYTES, aligned_lines, side_by_side
from ..._schedule import Schedule
from ..blocks import (
    CACHED_ROWS,
    HintedBlocks,
    MatrixShape,
    RowSeeds,
    ThreadShare,
    count_and_clear,
    empty_hints,
    in_column_order,
    nonempty_rows,
    run_bits,
    run_counting,
)
from ..workers import Workers

_TALLY_BYTES = 256 * 2**20  # the most for the counts of the snapshots that share one pass


@dataclass(frozen=True)
class _Sweep:
    """The plan of a sweep, which all its tasks share.

    Column `c` belongs to the node `sources[c]`. The sources are in the order in which they are first read, so a block
    can skip all operations before its first source is read. A source that is never read has no column.
    """

    schedule: Schedule
    sources: np.ndarray
    first_operations: np.ndarray  # for each block: the operation at which it starts
    rows: np.ndarray  # the numbers of all rows, with the one that is used last at the front
    rows_in_use: np.ndarray  # for each block: how many of `rows` it can touch, and so must count and clear

    @classmethod
    def plan(cls, schedule: Schedule, sources: np.ndarray, first_reads: np.ndarray, last_uses: np.ndarray) -> _Sweep:
        """Plan a sweep for these sources, from the first operation that reads each row and the last that uses it."""
        reads = first_reads[sources + schedule.seeded.start + schedule.scratch]
        order = np.argsort(reads)[: np.count_nonzero(reads < len(schedule))]
        firsts = reads[order[::LINE_BITS]]
        latest = np.argsort(-last_uses)
        in_use = np.searchsorted(-last_uses[latest], -firsts, "right")
        return cls(schedule, sources[order], firsts, (latest - schedule.scratch).astype(np.int32), in_use)

    def parts(self, workers: Workers) -> list[range]:
        """Return the blocks of each task, or raise `MemoryLimitError` if the tasks do not fit the budget."""
        blocks = len(self.first_operations)
        schedule = self.schedule
        rows = schedule.rows + schedule.scratch
        what = f"Exact reach of {len(schedule.seeded):,} nodes"
        workers.admit_tasks(schedule.operations.nbytes + 48 * rows, 72 * rows, blocks, what)
        threads = workers.threads
        even = threads * max(6, blocks // (24 * threads))  # so that no thread idles through the last round
        count = min(blocks, even if blocks * len(schedule) > 50_000 else 1)
        return [range(part, blocks, count) for part in range(count)]

    def seeded_blocks(self, blocks: range) -> Iterator[tuple[int, int]]:
        """Yield each block's number and the address of its row 0, with the bits of its sources set.

        All blocks use one buffer, which the caller must clear before it takes the next.
        """
        schedule = self.schedule
        lines = aligned_lines(schedule.scratch + schedule.rows).view(np.uint8)
        for block in blocks:
            sources = self.sources[block * LINE_BITS : (block + 1) * LINE_BITS]
            seeds = RowSeeds.bits(sources + schedule.seeded.start + schedule.scratch, np.arange(len(sources)))
            lines[seeds.row, seeds.byte] = seeds.value
            yield block, lines.ctypes.data + schedule.scratch * LINE_BYTES


def _count_blocks(sweep: _Sweep, blocks: range) -> tuple[np.ndarray, np.ndarray]:
    """Run some blocks. Return their columns' counts, of shape (blocks, 512), and each target's count over them all."""
    schedule = sweep.schedule
    tallies = np.zeros((len(blocks), LINE_BITS), np.int32)
    row_counts = np.zeros(len(schedule.counted), np.int32)
    counted = schedule.counted.start, schedule.counted.stop
    for (block, base), tally in zip(sweep.seeded_blocks(blocks), tallies, strict=True):
        run_bits(base, schedule.operations[sweep.first_operations[block] :], schedule.rows > CACHED_ROWS)
        count_and_clear(base, sweep.rows[: sweep.rows_in_use[block]], counted, tally, row_counts)
    return in_column_order(tallies), row_counts


def _count_blocks_at_cuts(sweep: _Sweep, part: tuple[range, np.ndarray]) -> np.ndarray:
    """Run some blocks, and return how many other nodes each column has reached at each cut.

    `part` holds the blocks and the cuts. The result has shape (blocks, cuts, 512).
    """
    blocks, cuts = part
    tallies = np.zeros((len(blocks), len(cuts), LINE_BITS), np.int32)
    unused = np.zeros(LINE_BITS, np.int32)
    for position, (block, base) in enumerate(sweep.seeded_blocks(blocks)):
        first = sweep.first_operations[block]
        operations = sweep.schedule.operations[first:]
        own_cuts = np.maximum(cuts - first, 0)
        scratch = sweep.schedule.scratch
        rows = sweep.schedule.rows
        hinted = HintedBlocks(np.array([base]), empty_hints(1, scratch + rows), MatrixShape(scratch, rows))
        run_counting(hinted, operations, own_cuts, tallies[position : position + 1], ThreadShare(0, 1))
        count_and_clear(base, sweep.rows[: sweep.rows_in_use[block]], (0, 0), unused, unused)
    return in_column_order(np.cumsum(tallies, axis=1, out=tallies))


class Component(NamedTuple):
    """The size of a component, and a function that returns the codes of its members."""

    size: int
    members: Callable[[], np.ndarray]

    @classmethod
    def of(cls, members: np.ndarray) -> Component:
        return cls(len(members), lambda: members)


class RowUses(NamedTuple):
    """The first and last operations that use each row. Both arrays have shape (rows, 2)."""

    first: np.ndarray  # the first operation that touches the row, and the first that reads it
    last: np.ndarray  # the last operation that touches the row, and the last that writes it

    @classmethod
    def of(cls, schedule: Schedule) -> RowUses:
        if len(schedule) < 100_000:
            return cls(schedule.first_uses(), schedule.last_uses())
        return cls(*side_by_side(schedule.first_uses, schedule.last_uses))

    def first_reads(self, schedule: Schedule) -> np.ndarray:
        """Return, for each source, the first operation that reads its row."""
        return self.first[schedule.scratch + schedule.seeded.start :, 1][: len(schedule.seeded)]

    def forward_cost(self, schedule: Schedule) -> int:
        """Return the cost of a forward sweep, in operations on one line."""
        return _cost(self.first_reads(schedule), len(schedule))

    def backward_cost(self, schedule: Schedule) -> int:
        """Return the cost of a backward sweep, including that of reversing the schedule."""
        last_writes = self.last[schedule.scratch + schedule.counted.start :, 1][: len(schedule.counted)]
        return _cost(len(schedule) - 1 - last_writes, len(schedule)) + 4 * len(schedule)


def _count(sweep: _Sweep, sources: np.ndarray, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Run a sweep. Return the reach of each of `sources`, and for every target how many of them reach it."""
    schedule = sweep.schedule
    parts = sweep.parts(workers)
    by_column = np.zeros((len(sweep.first_operations), LINE_BITS), np.int32)
    by_row = np.zeros(len(schedule.counted), np.int32)
    # A source whose row is never read has no column, and reaches only itself.
    by_row[np.setdiff1d(sources, sweep.sources, assume_unique=True)] = 1
    for part, (tallies, row_counts) in zip(parts, workers.map(_count_blocks, sweep, parts), strict=True):
        by_column[part] = tallies
        by_row += row_counts
    reach = np.ones(len(schedule.seeded), np.int32)
    reach[sweep.sources] = by_column.ravel()[: len(sweep.sources)]
    return reach[sources], by_row


def _cost(first_reads: np.ndarray, operations: int) -> int:
    """Estimate the cost of a sweep over so many `operations`, from the first read of each source.

    A block starts at the earliest first read of its sources. On average that is half a block's worth before the others.
    """
    earliest = int(first_reads.min(initial=operations))
    return (operations * len(first_reads) - int(first_reads.sum())) // LINE_BITS + (operations - earliest) // 2


def sweep_forwards(schedule: Schedule, uses: RowUses, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Return the reach and the in-reach of every node."""
    nodes = np.arange(len(schedule.seeded))
    return _count(_Sweep.plan(schedule, nodes, uses.first[:, 1], uses.last[:, 0]), nodes, workers)


def sweep_backwards(schedule: Schedule, uses: RowUses, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Return the reach and the in-reach of every node, by a sweep over the reversed schedule."""
    nodes = np.arange(len(schedule.seeded))
    final = len(schedule) - 1
    sweep = _Sweep.plan(schedule.reversed(), nodes, final - uses.last[:, 1], final - uses.first[:, 0])
    in_reach, reach = _count(sweep, nodes, workers)
    return reach, in_reach


def count_some(schedule: Schedule, sources: np.ndarray, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Return the reach of each of some distinct sources, and for every node how many of them reach it."""
    first, last = RowUses.of(schedule)
    return _count(_Sweep.plan(schedule, sources, first[:, 1], last[:, 0]), sources, workers)


def component(schedule: Schedule, node: int, outward: bool, workers: Workers) -> np.ndarray:
    """Return the members of a node's out-component if `outward`, and else of its in-component. O(operations)."""
    return np.flatnonzero(count_some(schedule if outward else schedule.reversed(), np.array([node]), workers)[1])


def out_components(schedule: Schedule, sources: np.ndarray, workers: Workers) -> Iterator[Component]:
    """Yield the out-component of each source, with one pass over the schedule for every 512 sources.

    The members stay packed as bits until they are asked for.
    """
    rows = schedule.scratch + schedule.rows
    blocks = -(-len(sources) // LINE_BITS)
    workers.admit((blocks + 1) * rows * LINE_BYTES * bool(blocks), f"Following {len(sources):,} nodes")
    for first in range(0, len(sources), LINE_BITS):
        some = sources[first : first + LINE_BITS]
        lines = aligned_lines(rows)
        seeds = RowSeeds.bits(some + schedule.scratch + schedule.seeded.start, np.arange(len(some)))
        lines.view(np.uint8)[seeds.row, seeds.byte] = seeds.value
        run_bits(lines.ctypes.data + schedule.scratch * LINE_BYTES, schedule.operations, rows > CACHED_ROWS)
        counted = lines[schedule.scratch + schedule.counted.start :][: len(schedule.counted)]
        reached = nonempty_rows(counted.ctypes.data, len(counted))
        words = counted[reached]
        tallies = np.zeros(LINE_BITS, np.int32)
        count_and_clear(counted.ctypes.data, reached, (0, len(counted)), tallies, np.zeros(len(counted), np.int32))
        for column, size in enumerate(in_column_order(tallies)[: len(some)].tolist()):
            yield Component(size, partial(_rows_with, reached, words, column))


def _rows_with(rows: np.ndarray, words: np.ndarray, column: int) -> np.ndarray:
    """Return those of `rows` whose `words`, of shape (rows, 8), have this column's bit."""
    return rows[words[:, column // 64] & np.uint64(1 << column % 64) != 0]


def sweep_at_cuts(schedule: Schedule, uses: RowUses, cuts: np.ndarray, workers: Workers) -> Iterator[np.ndarray]:
    """Yield every node's reach after each number of operations in `cuts`.

    If there are many cuts, this makes several passes, so that the memory stays bounded.
    """
    first, last = uses
    sweep = _Sweep.plan(schedule, np.arange(len(schedule.seeded)), first[:, 1], last[:, 0])
    parts = sweep.parts(workers)
    blocks = len(sweep.first_operations)
    at_once = max(1, min(_TALLY_BYTES, workers.budget // 4) // (4 * LINE_BITS * max(blocks, 1)))
    for begin in range(0, len(cuts), at_once):
        some = cuts[begin : begin + at_once]
        reached_others = np.empty((blocks, len(some), LINE_BITS), np.int32)
        results = workers.map(_count_blocks_at_cuts, sweep, [(part, some) for part in parts])
        for part, tallies in zip(parts, results, strict=True):
            reached_others[part] = tallies
        for cut in range(len(some)):
            reach = np.ones(len(schedule.seeded), np.int32)
            reach[sweep.sources] += reached_others[:, cut].ravel()[: len(sweep.sources)]
            yield reach
