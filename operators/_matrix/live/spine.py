"""This module holds some blocks of the live exact matrix on one spine. Its kernels are in `levels.py`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base import MemoryLimitError
from ..._model import StoredFrame, StoredSets, StoredSpine
from ..._runtime import LINE_BITS, aligned_lines, with_room
from ..._schedule import Schedule
from ..blocks import MatrixShape
from .extras import END, add_references, max_set_bytes, pack_sets, pair_counts, unpack_sets
from .levels import (
    COUNTERS,
    DROPPED,
    EXTRAS,
    HEAD,
    LEVEL,
    LEVELS,
    OFF_TRUNK,
    ON_TRUNK,
    PARENT,
    WORK,
    SpineState,
    SpineTotals,
    Trunk,
    assign_rows,
    move_head,
    run_levels,
    seed_columns,
)
from .lookups import count_changed, count_level_columns, mark_ancestors, measure_levels, rows_with, write_dense
from .slabs import Slabs

# Collecting garbage visits every row. So it waits for more dropped pairs than the rows plus this number, or for four
# times as many operations.
COLLECT_AFTER = 20_000
WASTED_BYTES = 2**24  # the heap is compacted when its gaps exceed the bytes in use by this much
PART_BYTES = 2**24  # a checkpoint stores the sets in parts of about this size
LINES_AT_ONCE = 2**16  # dense lines that are converted together, when blocks change their form
_STAGES = 8  # how often memory is given back while the rows become dense
_WORDS = LINE_BITS // 64  # how many words one row of a block has


class _SpineUndo(NamedTuple):
    """What a spine needs to undo a trial: its earlier sizes and head, and the old values of the changed rows."""

    blocks: int
    rows: int
    levels: int
    head: int
    saved: list[tuple[np.ndarray, np.ndarray]]  # for each change: the rows, and their extras and levels before it


class Spine:
    """Some blocks of the matrix, in which each row is a level and a set of extras.

    The methods take the matrix's own numbers of rows and columns, so scratch rows are negative. Within the spine,
    columns are numbered by their block's position in `block_ids`, and rows from the first scratch row.
    """

    def __init__(self, require_bytes: Callable[[int], int]) -> None:
        """Make an empty spine. `require_bytes` guards the memory limit, as described in `Slabs`."""
        self._set_blocks([])
        self.shape = MatrixShape(0, 0)
        self._slabs = Slabs(require_bytes)
        self._empty = np.array([1, 0, 0, END, 0, 0], np.int32)  # the empty set, which keeps one reference for ever
        self._drafts = np.zeros((2, 0), np.uint8)
        self._trial: _SpineUndo | None = None
        self._uncollected = 0  # operations since garbage was last collected
        self._incoming: list[np.ndarray] = []  # the sets of a state that is being restored
        counters = np.zeros(COUNTERS, np.int64)
        counters[LEVELS] = 1
        empty = self._empty.ctypes.data
        levels = np.array([[0, 0, 0, 1]], np.int32)
        none = np.zeros(0, np.int32)
        trunk = Trunk(levels, np.array([empty]), none, np.zeros((0, 2), np.int64), counters)
        totals = SpineTotals(none, np.zeros(1, np.int32), none, none)
        rows = np.zeros((0, 2), np.int64)
        self._state = SpineState(rows, 0, trunk, totals, self._slabs.heap, empty, (0, 0), np.zeros(0, np.int64))
        self._array_bytes = 0

    @property
    def nbytes(self) -> int:
        return self._array_bytes + self._slabs.nbytes

    @property
    def reserved_bytes(self) -> int:
        return self._array_bytes + self._slabs.reserved

    @property
    def work(self) -> int:
        """Return how many pairs all operations so far have gone through, as a measure of their time."""
        return int(self._state.trunk.counters[WORK])

    def grow(self, block_ids: Sequence[int], shape: MatrixShape) -> None:
        """Add these blocks, and grow to at least this shape."""
        if len(block_ids):
            self._set_blocks([*self.block_ids, *block_ids])
        self.shape = MatrixShape(max(shape.scratch, self.shape.scratch), max(shape.rows, self.shape.rows))
        if _WORDS * len(self.block_ids) > len(self._state.trunk.by_word):
            self._grow_columns(_WORDS * (len(self.block_ids) + len(self.block_ids) // 4))
        if self.shape.scratch > self._state.scratch or self.shape.rows > len(self._state.rows) - self._state.scratch:
            self._grow_rows()

    def write_seeds(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Give `rows[i]` the new column `columns[i]`. Columns of other spines' blocks are skipped."""
        self._save_for_undo(rows)
        self._reserve_heap(len(rows) * max_set_bytes(1))
        seed_columns(self._state, rows, columns, self._positions)

    def run(self, schedule: Schedule) -> np.ndarray:
        """Run a forward schedule. Return the operations at its end for which there was no memory, usually none."""
        if self._trial is not None:
            self._save_for_undo(schedule.touched_rows())
        operations = schedule.operations
        margin = 4 * max_set_bytes(_WORDS * len(self.block_ids))  # an operation makes at most four sets
        while len(operations):
            try:
                self._reserve_heap(margin)
            except MemoryLimitError:
                return operations
            self._grow_levels(int(self._state.trunk.counters[LEVELS]) + 1)
            operations = operations[run_levels(self._state, operations, margin) :]
        self._uncollected += len(schedule)
        threshold = len(self._state.rows) + COLLECT_AFTER
        if self._trial is None and (
            self._state.trunk.counters[DROPPED] > threshold or self._uncollected > 4 * threshold
        ):
            self.collect_garbage()
        return operations

    def collect_garbage(self) -> None:
        """Free the branch levels that no row depends on, and compact the heap if much of it is gaps."""
        rows = self._state.rows
        levels, added, _, _, counters = self._state.trunk
        count = counters[LEVELS]
        used = levels[:count, ON_TRUNK] > 0
        used[rows[:, LEVEL]] = True
        mark_ancestors(levels, used)
        add_references(self._state.heap, added[:count][~used], False)
        numbers = np.cumsum(used) - 1
        counters[LEVELS] = kept = numbers[-1] + 1
        for column in (levels, added, self._state.totals.rows_by_level):
            column[:kept] = column[:count][used]
        self._state.totals.rows_by_level[kept:] = 0
        levels[:kept, PARENT] = numbers[levels[:kept, PARENT]]
        rows[:, LEVEL] = numbers[rows[:, LEVEL]]
        counters[HEAD] = numbers[counters[HEAD]]
        counters[DROPPED] = self._uncollected = 0
        if self._slabs.nbytes > 2 * self._slabs.in_use + WASTED_BYTES:
            self._compact()

    def column_counts(self) -> np.ndarray:
        """Return the number of bits in each column, of shape (blocks, 512).

        The time grows with the rows that changed since the last call, the levels and the columns, but not with the
        whole matrix.
        """
        count_changed(self._state)
        trunk = self._state.trunk
        totals = self._state.totals
        counts = totals.by_column[: len(self.block_ids) * LINE_BITS].copy()
        count_level_columns(trunk, totals.rows_by_level[: trunk.counters[LEVELS]].copy(), counts)
        return counts.reshape(-1, LINE_BITS)

    def row_sums(self, rows: int) -> np.ndarray:
        count_changed(self._state)
        return self._state.totals.sizes[self._state.scratch :][:rows]

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        lines = aligned_lines(len(self.block_ids), len(rows))
        write_dense(self._state.trunk, self._state.rows[rows + self._state.scratch], lines.view(np.int64))
        return lines

    def drain_rows(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield all rows, some at a time, as their numbers and their dense words. This empties the spine.

        Memory is given back in stages, so that the spine shrinks while the dense blocks grow.
        """
        rows = np.arange(-self.shape.scratch, self.shape.rows)
        for stage in np.array_split(rows, _STAGES):
            for some in np.array_split(stage, len(stage) * len(self.block_ids) // LINES_AT_ONCE + 1):
                yield some, self.read_rows(some)
            assign_rows(self._state, stage + self._state.scratch, np.tile([self._state.empty, 0], (len(stage), 1)))
            self._compact()

    def read_column(self, column: int) -> np.ndarray:
        own = self.block_ids.index(column // LINE_BITS) * LINE_BITS + column % LINE_BITS
        return np.flatnonzero(
            rows_with(self._state.trunk, self._state.rows[self._state.scratch :][: self.shape.rows], own)
        )

    def begin_trial(self) -> None:
        counters = self._state.trunk.counters
        self._trial = _SpineUndo(len(self.block_ids), self.shape.rows, int(counters[LEVELS]), int(counters[HEAD]), [])

    def end_trial(self) -> None:
        assert self._trial is not None
        trial = self._trial
        self._trial = None
        state = self._state
        for rows, values in reversed(trial.saved):
            assign_rows(state, rows + state.scratch, values)
        count_changed(state)
        move_head(state.trunk, trial.head)
        add_references(state.heap, state.trunk.added[trial.levels : state.trunk.counters[LEVELS]], False)
        state.trunk.counters[LEVELS] = trial.levels
        self._set_blocks(self.block_ids[: trial.blocks])
        self.shape = self.shape._replace(rows=trial.rows)

    def stored(self) -> StoredSpine:
        """Return the state for a checkpoint. The functions in it hold until the spine next changes."""
        self.collect_garbage()
        state = self._state
        count = state.trunk.counters[LEVELS]
        rows = state.rows[state.scratch - self.shape.scratch : state.scratch + self.shape.rows]
        sets, numbers = np.unique(np.concatenate([state.trunk.added[:count], rows[:, EXTRAS]]), return_inverse=True)
        frame = StoredFrame(
            parents=state.trunk.levels[:count, PARENT].copy(),
            added=numbers[:count].astype(np.int32),
            head=int(state.trunk.counters[HEAD]),
            scratch=self.shape.scratch,
            levels=rows[:, LEVEL].astype(np.int32),
            extras=numbers[count:].astype(np.int32),
        )
        ends = np.cumsum(max_set_bytes(pair_counts(sets).astype(np.int64)))
        parts = np.split(sets, np.flatnonzero(np.diff(ends // PART_BYTES)) + 1)
        return StoredSpine(
            blocks=list(self.block_ids), sets=[partial(_stored_sets, part) for part in parts], frame=lambda: frame
        )

    def restore_sets(self, stored: StoredSets, blocks: Sequence[int]) -> None:
        """Load one part of the stored sets. Call `grow` first, and `restore_frame` after the last part.

        `blocks` are those of the spine that was stored. Only the columns of this spine's own blocks are kept.
        """
        own = dict(zip(self.block_ids, range(len(self.block_ids)), strict=True))
        positions = np.array([own.get(block, -1) for block in blocks], np.int64)
        words = positions[stored["words"] // _WORDS] * _WORDS + stored["words"] % _WORDS
        self._slabs.reserve(max_set_bytes(np.count_nonzero(words >= 0)) + max_set_bytes(0) * len(stored["lengths"]))
        sets = unpack_sets(self._state.heap, stored["lengths"], words, stored["bits"], self._state.drafts[0])
        self._incoming.append(sets)

    def restore_frame(self, frame: StoredFrame) -> None:
        """Load the levels and the rows, which refer to the sets that `restore_sets` has loaded."""
        unpacked = np.concatenate(self._incoming)
        self._incoming = []
        sets = np.where(unpacked, unpacked, self._state.empty)
        count = len(frame["parents"])
        self.grow((), MatrixShape(frame["scratch"], len(frame["levels"]) - frame["scratch"]))
        self._grow_levels(count)
        state = self._state
        state.trunk.levels[:count, PARENT] = frame["parents"]
        state.trunk.added[:count] = sets[frame["added"]]
        state.trunk.counters[LEVELS] = count
        measure_levels(state.trunk)
        move_head(state.trunk, frame["head"])
        values = np.column_stack([sets[frame["extras"]], frame["levels"]])
        add_references(state.heap, np.concatenate([values[:, EXTRAS], state.trunk.added[:count]]), True)
        assign_rows(state, np.arange(len(values)) + state.scratch - frame["scratch"], values)
        add_references(state.heap, unpacked[unpacked != 0], False)

    def _set_blocks(self, block_ids: list[int]) -> None:
        self.block_ids = block_ids
        self._positions = np.full(max(block_ids, default=0) + 1, -1)  # by block number: its index in `block_ids`
        self._positions[block_ids] = np.arange(len(block_ids))

    def _save_for_undo(self, rows: np.ndarray) -> None:
        """During a trial, remember what these rows hold, and keep their extras from being freed."""
        if self._trial is not None:
            values = self._state.rows[rows + self._state.scratch]
            add_references(self._state.heap, values[:, EXTRAS].copy(), True)
            self._trial.saved.append((rows.astype(np.int64), values))

    def _reserve_heap(self, size: int) -> None:
        """Make sure that the heap has `size` free bytes. At the limit, compact it and try once more."""
        try:
            self._slabs.reserve(size)
        except MemoryLimitError:
            if self._trial is not None or 4 * self._slabs.in_use >= 3 * self._slabs.nbytes:
                raise
            self.collect_garbage()
            self._compact()
            self._slabs.reserve(size)

    def _compact(self) -> None:
        """Close the gaps in the heap, and point the levels and rows to the new addresses of their sets."""
        state = self._state
        added = state.trunk.added[: state.trunk.counters[LEVELS]]
        references = np.concatenate([added, state.rows[:, EXTRAS]])
        in_heap = references != state.empty
        sets, numbers = np.unique(references[in_heap], return_inverse=True)
        references[in_heap] = self._slabs.compact(sets)[numbers]
        added[:] = references[: len(added)]
        state.rows[:, EXTRAS] = references[len(added) :]

    def _grow_columns(self, words: int) -> None:
        trunk = self._state.trunk
        column_depths = np.full(64 * words, OFF_TRUNK, np.int32)
        column_depths[: len(trunk.column_depths)] = trunk.column_depths
        self._drafts = np.zeros((2, max_set_bytes(words)), np.uint8)
        self._replace(
            trunk=trunk._replace(column_depths=column_depths, by_word=with_room(trunk.by_word, words, 1)),
            totals=self._state.totals._replace(by_column=with_room(self._state.totals.by_column, 64 * words, 1)),
            drafts=(self._drafts[0].ctypes.data, self._drafts[1].ctypes.data),
            workspace=np.zeros(words + words // 64 + 1, np.int64),
        )

    def _grow_rows(self) -> None:
        """Enlarge the table of rows to hold `self.shape`. The new rows are empty, and are counted as empty."""
        count_changed(self._state)
        old = self._state
        scratch = old.scratch if self.shape.scratch <= old.scratch else 2 * self.shape.scratch
        count = scratch + max(len(old.rows) - old.scratch, self.shape.rows + self.shape.rows // 4)
        kept = slice(scratch - old.scratch, scratch - old.scratch + len(old.rows))
        rows = np.zeros((count, 2), np.int64)
        rows[:, EXTRAS] = old.empty
        rows[kept] = old.rows
        self._empty[0] += count - len(old.rows)
        sizes = np.zeros(count, np.int32)
        sizes[kept] = old.totals.sizes
        sizes[:scratch] = -1  # this keeps the scratch rows out of the totals for good
        self._replace(
            rows=rows, scratch=scratch, totals=old.totals._replace(sizes=sizes, uncounted=np.empty(count, np.int32))
        )

    def _grow_levels(self, count: int) -> None:
        trunk = self._state.trunk
        if count > len(trunk.added):
            self._replace(
                trunk=trunk._replace(levels=with_room(trunk.levels, count, 2), added=with_room(trunk.added, count, 2)),
                totals=self._state.totals._replace(rows_by_level=with_room(self._state.totals.rows_by_level, count, 2)),
            )

    def _replace(self, **parts: Any) -> None:
        """Replace some fields of the kernels' state, and measure its arrays again."""
        self._state = state = self._state._replace(**parts)
        self._array_bytes = sum(array.nbytes for array in (state.rows, *state.trunk, *state.totals))


def _stored_sets(sets: np.ndarray) -> StoredSets:
    """Return the sets at these addresses in their stored form."""
    lengths = pair_counts(sets)
    words = np.empty(lengths.sum(dtype=np.int64), np.int32)
    bits = np.empty(len(words), np.int64)
    pack_sets(sets, words, bits)
    return StoredSets(lengths=lengths, words=words, bits=bits)
