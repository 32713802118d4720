"""Some blocks of the live exact matrix, as levels of one trunk and each row's extras. See `levels.py`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base import MemoryLimitError
from ..._model import StoredFrame, StoredSets, StoredSpine
from ..._runtime import LINE_BITS, aligned_lines, with_room
from ..._schedule import Schedule
from ..blocks import Shape
from .extras import END, add_references, lengths_of, most_bytes, pack_sets, unpack_sets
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
    Rows,
    Tallies,
    Trunk,
    assign_rows,
    move_head,
    plant_columns,
    run_levels,
)
from .lookups import add_levels, count_changed, mark_ancestors, measure_levels, rows_with, write_dense
from .slabs import Slabs

TIDY_AFTER = 20_000  # operations or dropped pairs, beside those that pay for a look at every row
WASTED_BYTES = 2**24  # that may lie in gaps, beside as many as are in use
PART_BYTES = 2**24  # of the sets that are stored together
LINES_AT_ONCE = 2**16  # of dense rows, when the form changes
_STAGES = 8
_WORDS = LINE_BITS // 64


class _Trial(NamedTuple):
    blocks: int
    rows: int
    levels: int
    head: int
    saved: list[tuple[np.ndarray, np.ndarray]]  # some rows, and what they held


class Spine:
    """It numbers its columns by their blocks' places in `ids`. Scratch rows are negative, as in a schedule."""

    def __init__(self, ask: Callable[[int], int]) -> None:
        """`ask` is as for `Slabs`."""
        self._hold([])
        self.shape = Shape(0, 0)
        self._slabs = Slabs(ask)
        self._empty = np.array([1, 0, 0, END, 0, 0], np.int32)  # its one reference is never released
        self._drafts = np.zeros((2, 0), np.uint8)
        self._trial: _Trial | None = None
        self._untidy = 0  # operations
        self._incoming: list[np.ndarray] = []  # the sets of a state that is being restored
        counters = np.zeros(COUNTERS, np.int64)
        counters[LEVELS] = 1
        empty = self._empty.ctypes.data
        levels = np.array([[0, 0, 0, 1]], np.int32)
        none = np.zeros(0, np.int32)
        trunk = Trunk(levels, np.array([empty]), none, np.zeros((0, 2), np.int64), counters)
        tallies = Tallies(none, np.zeros(1, np.int32), none, none)
        rows = np.zeros((0, 2), np.int64)
        self._state = Rows(rows, 0, trunk, tallies, self._slabs.heap, empty, (0, 0), np.zeros(0, np.int64))
        self._array_bytes = 0

    @property
    def nbytes(self) -> int:
        return self._array_bytes + self._slabs.nbytes

    @property
    def reserved_bytes(self) -> int:
        return self._array_bytes + self._slabs.reserved

    @property
    def work(self) -> int:
        """The pairs that all operations so far have gone through."""
        return int(self._state.trunk.counters[WORK])

    def widen(self, ids: Sequence[int], shape: Shape) -> None:
        if len(ids):
            self._hold([*self.ids, *ids])
        self.shape = Shape(max(shape.scratch, self.shape.scratch), max(shape.rows, self.shape.rows))
        if _WORDS * len(self.ids) > len(self._state.trunk.held):
            self._add_columns(_WORDS * (len(self.ids) + len(self.ids) // 4))
        if self.shape.scratch > self._state.scratch or self.shape.rows > len(self._state.rows) - self._state.scratch:
            self._add_rows()

    def plant(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Give empty rows a new column each, if it is in one of these blocks."""
        self._save(rows)
        self._make_room(len(rows) * most_bytes(1))
        plant_columns(self._state, rows, columns, self._places)

    def run(self, schedule: Schedule) -> np.ndarray:
        """Returns the last operations, if there was no room for them."""
        if self._trial is not None:
            self._save(schedule.touched_rows())
        operations = schedule.operations
        margin = 4 * most_bytes(_WORDS * len(self.ids))  # an operation makes at most so many sets
        while len(operations):
            try:
                self._make_room(margin)
            except MemoryLimitError:
                return operations
            self._add_levels(int(self._state.trunk.counters[LEVELS]) + 1)
            operations = operations[run_levels(self._state, operations, margin) :]
        self._untidy += len(schedule)
        looking = len(self._state.rows) + TIDY_AFTER
        if self._trial is None and (self._state.trunk.counters[DROPPED] > looking or self._untidy > 4 * looking):
            self.tidy()
        return operations

    def tidy(self) -> None:
        """Free the levels that no row rests on, and close the gaps between sets if they are many."""
        rows = self._state.rows
        levels, added, _, _, counters = self._state.trunk
        count = counters[LEVELS]
        used = levels[:count, ON_TRUNK] > 0
        used[rows[:, LEVEL]] = True
        mark_ancestors(levels, used)
        add_references(self._state.heap, added[:count][~used], False)
        numbers = np.cumsum(used) - 1
        counters[LEVELS] = kept = numbers[-1] + 1
        for column in (levels, added, self._state.tallies.holders):
            column[:kept] = column[:count][used]
        self._state.tallies.holders[kept:] = 0
        levels[:kept, PARENT] = numbers[levels[:kept, PARENT]]
        rows[:, LEVEL] = numbers[rows[:, LEVEL]]
        counters[HEAD] = numbers[counters[HEAD]]
        counters[DROPPED] = self._untidy = 0
        if self._slabs.nbytes > 2 * self._slabs.in_use + WASTED_BYTES:
            self._compact()

    def column_counts(self) -> np.ndarray:
        """Takes time for the rows that changed since the last call, the levels and the columns, but not the matrix."""
        count_changed(self._state)
        trunk = self._state.trunk
        tallies = self._state.tallies
        counts = tallies.by_column[: len(self.ids) * LINE_BITS].copy()
        add_levels(trunk, tallies.holders[: trunk.counters[LEVELS]].copy(), counts)
        return counts.reshape(-1, LINE_BITS)

    def row_sums(self, rows: int) -> np.ndarray:
        count_changed(self._state)
        return self._state.tallies.sizes[self._state.scratch :][:rows]

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        lines = aligned_lines(len(self.ids), len(rows))
        write_dense(self._state.trunk, self._state.rows[rows + self._state.scratch], lines.view(np.int64))
        return lines

    def give_up_rows(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """All rows as dense words, some at a time. Their memory is given back on the way."""
        rows = np.arange(-self.shape.scratch, self.shape.rows)
        for stage in np.array_split(rows, _STAGES):
            for some in np.array_split(stage, len(stage) * len(self.ids) // LINES_AT_ONCE + 1):
                yield some, self.read_rows(some)
            assign_rows(self._state, stage + self._state.scratch, np.tile([self._state.empty, 0], (len(stage), 1)))
            self._compact()

    def read_column(self, column: int) -> np.ndarray:
        own = self.ids.index(column // LINE_BITS) * LINE_BITS + column % LINE_BITS
        return np.flatnonzero(
            rows_with(self._state.trunk, self._state.rows[self._state.scratch :][: self.shape.rows], own)
        )

    def begin_trial(self) -> None:
        counters = self._state.trunk.counters
        self._trial = _Trial(len(self.ids), self.shape.rows, int(counters[LEVELS]), int(counters[HEAD]), [])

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
        self._hold(self.ids[: trial.blocks])
        self.shape = self.shape._replace(rows=trial.rows)

    def stored(self) -> StoredSpine:
        """Its functions hold until the next change."""
        self.tidy()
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
        ends = np.cumsum(most_bytes(lengths_of(sets).astype(np.int64)))
        parts = np.split(sets, np.flatnonzero(np.diff(ends // PART_BYTES)) + 1)
        return StoredSpine(
            blocks=list(self.ids), sets=[partial(_stored_sets, part) for part in parts], frame=lambda: frame
        )

    def restore_sets(self, stored: StoredSets, blocks: Sequence[int]) -> None:
        """First each part of the sets, after `widen`. Of the `blocks` that they were stored with, keeps its own."""
        own = dict(zip(self.ids, range(len(self.ids)), strict=True))
        places = np.array([own.get(block, -1) for block in blocks], np.int64)
        words = places[stored["words"] // _WORDS] * _WORDS + stored["words"] % _WORDS
        self._slabs.make_room(most_bytes(np.count_nonzero(words >= 0)) + most_bytes(0) * len(stored["lengths"]))
        sets = unpack_sets(self._state.heap, stored["lengths"], words, stored["bits"], self._state.drafts[0])
        self._incoming.append(sets)

    def restore_frame(self, frame: StoredFrame) -> None:
        """And then what refers to them."""
        unpacked = np.concatenate(self._incoming)
        self._incoming = []
        sets = np.where(unpacked, unpacked, self._state.empty)
        count = len(frame["parents"])
        self.widen((), Shape(frame["scratch"], len(frame["levels"]) - frame["scratch"]))
        self._add_levels(count)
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

    def _hold(self, ids: list[int]) -> None:
        self.ids = ids
        self._places = np.full(max(ids, default=0) + 1, -1)  # of each block in `ids`
        self._places[ids] = np.arange(len(ids))

    def _save(self, rows: np.ndarray) -> None:
        if self._trial is not None:
            values = self._state.rows[rows + self._state.scratch]
            add_references(self._state.heap, values[:, EXTRAS].copy(), True)
            self._trial.saved.append((rows.astype(np.int64), values))

    def _make_room(self, size: int) -> None:
        try:
            self._slabs.make_room(size)
        except MemoryLimitError:
            if self._trial is not None or 4 * self._slabs.in_use >= 3 * self._slabs.nbytes:
                raise
            self.tidy()
            self._compact()
            self._slabs.make_room(size)

    def _compact(self) -> None:
        state = self._state
        added = state.trunk.added[: state.trunk.counters[LEVELS]]
        references = np.concatenate([added, state.rows[:, EXTRAS]])
        in_heap = references != state.empty
        sets, numbers = np.unique(references[in_heap], return_inverse=True)
        references[in_heap] = self._slabs.compact(sets)[numbers]
        added[:] = references[: len(added)]
        state.rows[:, EXTRAS] = references[len(added) :]

    def _add_columns(self, words: int) -> None:
        trunk = self._state.trunk
        joined = np.full(64 * words, OFF_TRUNK, np.int32)
        joined[: len(trunk.joined)] = trunk.joined
        self._drafts = np.zeros((2, most_bytes(words)), np.uint8)
        self._replace(
            trunk=trunk._replace(joined=joined, held=with_room(trunk.held, words, 1)),
            tallies=self._state.tallies._replace(by_column=with_room(self._state.tallies.by_column, 64 * words, 1)),
            drafts=(self._drafts[0].ctypes.data, self._drafts[1].ctypes.data),
            spare=np.zeros(words + words // 64 + 1, np.int64),
        )

    def _add_rows(self) -> None:
        """New rows are empty, and are counted so."""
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
        sizes[kept] = old.tallies.sizes
        sizes[:scratch] = -1  # so they are never taken out, nor put in
        self._replace(
            rows=rows, scratch=scratch, tallies=old.tallies._replace(sizes=sizes, uncounted=np.empty(count, np.int32))
        )

    def _add_levels(self, count: int) -> None:
        trunk = self._state.trunk
        if count > len(trunk.added):
            self._replace(
                trunk=trunk._replace(levels=with_room(trunk.levels, count, 2), added=with_room(trunk.added, count, 2)),
                tallies=self._state.tallies._replace(holders=with_room(self._state.tallies.holders, count, 2)),
            )

    def _replace(self, **parts: Any) -> None:
        self._state = state = self._state._replace(**parts)
        self._array_bytes = sum(array.nbytes for array in (state.rows, *state.trunk, *state.tallies))


def _stored_sets(sets: np.ndarray) -> StoredSets:
    lengths = lengths_of(sets)
    words = np.empty(lengths.sum(dtype=np.int64), np.int32)
    bits = np.empty(len(words), np.int64)
    pack_sets(sets, words, bits)
    return StoredSets(lengths=lengths, words=words, bits=bits)
