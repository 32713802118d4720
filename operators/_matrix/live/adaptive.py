"""The live exact matrix, or one shard of it: dense blocks or spines, whichever costs less."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._base import MemoryLimitError
from ..._model import StoredBlock, StoredFrame, StoredMatrix, StoredSets, StoredSpine
from ..._runtime import LINE_BITS, LINE_BYTES, in_shares, side_by_side, thread_count
from ..._schedule import Schedule
from ..blocks import Shape
from .dense import Blocks
from .interface import NO_LIMIT, Limit, Piece, Step, restore_matrix, stored_matrix

if TYPE_CHECKING:  # a small matrix never needs a spine's kernels, so they are imported at their first use
    from .spine import Spine

SMALL_BYTES = 2**25  # dense blocks up to this size are quick enough, whatever the log
MODEST_BYTES = 2**28  # and up to this size they may be chosen for their speed alone
STRETCH = 2**16  # operations, after which the choice is looked at again
_GROWTH = 2  # of dense blocks or of the stream, before spines are considered again
_LOOK_COST = 16  # operations for each row, beside which considering them takes little
_WORTH_CHANGING = 0.5  # the most that those may take, as a share of the dense blocks
_MOST_SPINES = 16  # each goes through every operation, and has its own table of rows
_WORTH_A_THREAD = 2000  # operations
# Nanoseconds, as measured: a spine's operation and each pair that it goes through; a dense one on a line.
_OPERATION_COST = 20
_PAIR_COST = 1.5
_LINE_COST = 1.5
_CHANGE_COST = 30  # of a line, when the spines become dense


class AdaptiveMatrix:
    """A `Matrix` of counted bits. Its answers list its blocks in rising order.

    It begins dense. Each time that the dense blocks or the stream have doubled, it puts the blocks on spines if those
    are much smaller. It goes back when the spines have lost more time against dense blocks than the change takes, if
    those are affordable; and when only those fit the limit.
    """

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or thread_count()
        self._dense = Blocks("counted", self._threads)
        self._spines: list[Spine] = []
        self._shape = Shape(0, 0)
        self._limit = NO_LIMIT
        self._operations = 0
        self._look_at_bytes = SMALL_BYTES  # dense blocks give way to spines, if those are smaller, at this size
        self._look_at_operations = math.inf  # or after so many
        self._regret = 0.0  # the time that the spines have lost
        self._on_trial = False
        self._tried: _Before | None = None  # from the trial's first step on
        self._failure: MemoryLimitError | None = None
        self._stored: dict[int, StoredSpine] = {}  # by their first blocks, until the next change

    @property
    def ids(self) -> list[int]:
        return sorted(block for part in self._parts() for block in part.ids)

    @property
    def nbytes(self) -> int:
        return self._dense.nbytes + sum(spine.nbytes for spine in self._spines)

    @property
    def keeps_row_sums(self) -> bool:
        return not self._dense.ids

    def apply(self, step: Step, new_ids: Sequence[int] | None = None) -> None:
        """A failure leaves the step half done, and so stands for good; unless it is a trial's, which is undone."""
        self._check()
        self._stored = {}
        self._limit = step.limit
        if new_ids is None:
            new_ids = range(sum(len(part.ids) for part in self._parts()), step.width)
        try:
            self._apply(step, new_ids)
        except MemoryLimitError as error:
            self._failure = None if self._on_trial else error
            raise

    def column_counts(self) -> np.ndarray:
        return self._by_block(lambda part: part.column_counts())

    def row_sums(self, rows: int) -> np.ndarray:
        self._check()
        return sum((part.row_sums(rows) for part in self._parts()), np.zeros(rows, np.int32))

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        return self._by_block(lambda part: part.read_rows(rows))

    def read_column(self, column: int) -> np.ndarray:
        self._check()
        return next(part for part in self._parts() if column // LINE_BITS in part.ids).read_column(column)

    def begin_trial(self) -> None:
        self._check()
        self._on_trial = True

    def end_trial(self) -> None:
        if self._tried is not None:
            for part in (self._dense, *self._spines[: self._tried.spines]):
                part.end_trial()
            del self._spines[self._tried.spines :]
            self._shape = self._shape._replace(rows=self._tried.rows)
        self._on_trial = False
        self._tried = None

    def state(self) -> StoredMatrix:
        return stored_matrix(self._shape, self.pieces(), self._call)

    def restore(self, state: StoredMatrix, limit: Limit) -> None:
        restore_matrix(state, range(len(state["blocks"])), limit, self._call)

    def saved_as(self, load: Callable[[], StoredMatrix]) -> None:
        pass

    def pieces(self) -> list[Piece]:
        self._check()
        self._stored = {spine.ids[0]: spine.stored() for spine in self._spines if spine.ids}
        return self._dense.pieces() + [Piece(spine["blocks"], len(spine["sets"])) for spine in self._stored.values()]

    def block_state(self, block: int) -> StoredBlock:
        return self._dense.block_state(block)

    def spine_sets(self, first_block: int, part: int) -> StoredSets:
        return self._stored[first_block]["sets"][part]()

    def spine_frame(self, first_block: int) -> StoredFrame:
        return self._stored[first_block]["frame"]()

    def restore_block(self, block: int, state: StoredBlock, shape: Shape, limit: Limit) -> None:
        self._shape = shape
        self._limit = limit
        self._ask((shape.scratch + shape.rows) * LINE_BYTES)
        self._dense.restore_block(block, state, shape, limit)

    def begin_spine(self, blocks: Sequence[int], shape: Shape, limit: Limit) -> None:
        self._shape = shape
        self._limit = limit
        self._spines.append(self._new_spine())
        self._spines[-1].widen(blocks, shape)

    def restore_sets(self, sets: StoredSets, blocks: Sequence[int]) -> None:
        self._spines[-1].restore_sets(sets, blocks)

    def restore_frame(self, frame: StoredFrame) -> None:
        self._spines[-1].restore_frame(frame)

    def _apply(self, step: Step, new_ids: Sequence[int]) -> None:
        schedule = step.schedule
        shape = Shape(max(self._shape.scratch, schedule.scratch), max(self._shape.rows, schedule.rows))
        on_spines = self._choose(shape, len(new_ids))
        if self._on_trial and self._tried is None:
            self._tried = _Before(len(self._spines), self._shape.rows)
            for part in (self._dense, *self._spines):
                part.begin_trial()
        self._shape = shape
        self._operations += len(schedule)
        self._widen_spines(new_ids if on_spines else ())
        dense_ids = () if on_spines else new_ids
        if self._dense.ids or not on_spines:
            self._ask(_dense_bytes(shape, len(self._dense.ids) + len(dense_ids)) - self._dense.nbytes)
            self._dense.apply(replace(step, schedule=schedule.part(0, 0)) if self._spines else step, dense_ids)
        if not self._spines:
            return
        self._plant(step)
        for first in range(0, len(schedule), STRETCH):
            stretch = schedule.part(first, first + STRETCH)
            if self._dense.ids:
                self._dense.apply(Step(stretch, step.width), ())
            left = self._run_spines(stretch)
            if any(map(len, left)) and (self._on_trial or self._dense_size() > self._limit.nbytes):
                raise MemoryLimitError(self._limit.refusal)
            if any(map(len, left)) or self._prefers_dense():
                self._to_dense(left, step.room)

    def _choose(self, shape: Shape, new_blocks: int) -> bool:
        """Leave dense blocks if it is time to, and say whether new blocks go on spines."""
        needed = _dense_bytes(shape, len(self._dense.ids) + new_blocks)
        pressed = needed - self._dense.nbytes > self._free_bytes()
        if self._dense.ids and self._tried is None and (self._is_time_to_look(needed) or pressed):
            self._look_later(needed)
            self._try_spines(needed, pressed)
        return not self._dense.ids and (bool(self._spines) or needed > self._look_at_bytes or pressed)

    def _is_time_to_look(self, dense_bytes: int) -> bool:
        return dense_bytes > self._look_at_bytes or self._operations > self._look_at_operations

    def _look_later(self, dense_bytes: int) -> None:
        self._look_at_bytes = max(_GROWTH * dense_bytes, SMALL_BYTES)
        if dense_bytes > SMALL_BYTES:
            self._look_at_operations = _GROWTH * self._operations + _LOOK_COST * self._shape.rows

    def _try_spines(self, dense_bytes: int, pressed: bool) -> None:
        from .conversion import Conversion

        count = min(self._threads, _MOST_SPINES, len(self._dense.ids))
        conversions = [Conversion(self._dense, slice(first, None, count)) for first in range(count)]
        estimate = sum(conversion.estimated_bytes() for conversion in conversions)
        if estimate > min(
            dense_bytes * (1 if pressed else _WORTH_CHANGING), max(self._free_bytes(), self._limit.nbytes // 4)
        ):
            return
        limit = self._limit
        self._limit = limit._replace(nbytes=limit.nbytes + self._dense.nbytes)  # those are about to go
        spines = [self._new_spine() for _ in conversions]
        self._spines += spines
        try:
            in_shares(lambda share: conversions[share].fill(spines[share]), count)
            self._dense = Blocks("counted", self._threads)
        except MemoryLimitError:  # the estimate was far too low
            del self._spines[-count:]
        self._limit = limit

    def _new_spine(self) -> Spine:
        from .spine import Spine

        return Spine(self._ask)

    def _widen_spines(self, new_ids: Sequence[int]) -> None:
        """Blocks are dealt out in turn, as the work is in the newest ones."""
        wanted = min(self._threads, _MOST_SPINES)
        given: list[list[int]] = [[] for _ in range(max(wanted, len(self._spines)))]
        for count, block in enumerate(new_ids, sum(len(spine.ids) for spine in self._spines)):
            given[count % wanted].append(block)
        while any(given[len(self._spines) :]):
            self._spines.append(self._new_spine())
        for spine, ids in zip(self._spines, given, strict=False):
            spine.widen(ids, self._shape)
        self._ask(0)

    def _plant(self, step: Step) -> None:
        if step.seeds is None:
            return
        columns = step.seeds.columns()
        for spine in self._spines:
            spine.plant(step.seeds.row, columns)

    def _run_spines(self, stretch: Schedule) -> list[np.ndarray]:
        """Returns the operations that each spine had no room for."""
        spines = self._spines
        left = [stretch.operations] * len(spines)
        shares = max(1, min(self._threads, len(spines), len(stretch) // _WORTH_A_THREAD))
        work_before = sum(spine.work for spine in spines)

        def run(share: int) -> None:
            left[share::shares] = [spine.run(stretch) for spine in spines[share::shares]]

        in_shares(run, shares)
        if not self._on_trial:
            pairs = sum(spine.work for spine in spines) - work_before
            cost = _OPERATION_COST * len(spines) * len(stretch) + _PAIR_COST * pairs
            dense_cost = _LINE_COST * len(stretch) * sum(len(spine.ids) for spine in spines)
            self._regret = max(self._regret + cost - dense_cost, 0)
        return left

    def _dense_size(self) -> int:
        return _dense_bytes(self._shape, sum(len(part.ids) for part in self._parts()))

    def _prefers_dense(self) -> bool:
        if self._on_trial or not self._regret:
            return False
        size = self._dense_size()
        limit = self._limit.nbytes
        affordable = size <= min(MODEST_BYTES, limit / 2) or size <= min(1.5 * self.nbytes, limit)
        return affordable and self._regret > _CHANGE_COST * size / LINE_BYTES

    def _to_dense(self, left: list[np.ndarray], room: int) -> None:
        """Each spine's blocks then run the operations that it had left."""
        self._look_later(self._dense_size())
        self._regret = 0
        while self._spines:
            spine = self._spines.pop()
            self._dense.add_counted(spine.ids, spine.column_counts(), self._shape, room)
            for rows, lines in spine.give_up_rows():
                self._dense.write_last(rows, lines)
            self._dense.run_last(len(spine.ids), left.pop())

    def _parts(self) -> list[Blocks | Spine]:
        return [part for part in (self._dense, *self._spines) if part.ids]

    def _by_block(self, read: Callable[[Any], np.ndarray]) -> np.ndarray:
        self._check()
        parts = self._parts() or [self._dense]
        answers = side_by_side(*(partial(read, part) for part in parts))
        return np.concatenate(answers)[np.argsort([block for part in parts for block in part.ids]).astype(int)]

    def _free_bytes(self) -> int:
        return self._limit.nbytes - self._dense.nbytes - sum(spine.reserved_bytes for spine in self._spines)

    def _ask(self, size: int) -> int:
        if size > (free := self._free_bytes()):
            raise MemoryLimitError(self._limit.refusal)
        return free

    def _check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _call(self, method: str, *arguments: Any) -> Any:
        return getattr(self, method)(*arguments)


class _Before(NamedTuple):
    spines: int
    rows: int


def _dense_bytes(shape: Shape, blocks: int) -> int:
    return blocks * (shape.scratch + shape.rows) * LINE_BYTES
