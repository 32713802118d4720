"""This module holds the live exact matrix, or one shard of it, as dense blocks or on spines, whichever costs less."""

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
from ..blocks import MatrixShape
from .dense import DenseMatrix
from .interface import NO_LIMIT, BlockGroup, Limit, Step, restore_matrix, stored_matrix

if TYPE_CHECKING:  # a small matrix never needs a spine's kernels, so they are imported at their first use
    from .spine import Spine

SMALL_BYTES = 2**25  # dense blocks up to this size are quick enough, whatever the log
MODEST_BYTES = 2**28  # dense blocks up to this size may be chosen for their speed alone
CHUNK_OPERATIONS = 2**16  # spines run so many at a time, and may become dense between two chunks
_GROWTH = 2  # the factor by which the dense blocks or the stream grow between two reviews
_REVIEW_COST = 16  # two reviews are also so many operations for each row apart, which keeps their cost small
_WORTH_CHANGING = 0.5  # the most that spines may take, as a share of the dense blocks that they would replace
_MOST_SPINES = 16  # each spine goes through every operation, and has its own table of rows
_WORTH_A_THREAD = 2000  # the fewest operations for which one more thread is used
# These costs are in nanoseconds, as measured.
_OPERATION_COST = 20  # the cost of one operation on a spine
_PAIR_COST = 1.5  # the cost of each pair that such an operation goes through
_LINE_COST = 1.5  # the cost of one operation on one dense block
_CHANGE_COST = 30  # the cost of writing one line, when the spines become dense


class AdaptiveMatrix:
    """A `Matrix` of counted bits that chooses its own form. Its answers list its blocks in rising order.

    It begins dense. Each time that the dense blocks or the stream have doubled, it holds a *review*: it estimates what
    spines would take, and moves the blocks there if that is much less. It goes back to dense blocks when the spines
    have lost more time against them than the change takes, provided that they are affordable. It also goes back when
    only dense blocks fit the limit.
    """

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or thread_count()
        self._dense = DenseMatrix("counted", self._threads)
        self._spines: list[Spine] = []
        self._shape = MatrixShape(0, 0)
        self._limit = NO_LIMIT
        self._operations = 0
        self._review_at_bytes = SMALL_BYTES  # a review is due when the dense blocks pass this size
        self._review_at_operations = math.inf  # or when the stream passes so many operations
        self._lost_nanoseconds = 0.0  # the estimated time that the spines have lost against dense blocks
        self._on_trial = False
        self._trial_start: _TrialStart | None = None  # set by a trial's first step
        self._failure: MemoryLimitError | None = None
        self._stored: dict[int, StoredSpine] = {}  # each spine's state by its first block, until the next step

    @property
    def block_ids(self) -> list[int]:
        return sorted(block for part in self._parts() for block in part.block_ids)

    @property
    def nbytes(self) -> int:
        return self._dense.nbytes + sum(spine.nbytes for spine in self._spines)

    @property
    def keeps_row_sums(self) -> bool:
        return not self._dense.block_ids

    def apply(self, step: Step, new_blocks: Sequence[int] | None = None) -> None:
        """Run a step. A shard passes in `new_blocks` its own share of the blocks that the step adds.

        Running out of memory leaves the step half done, so every later step or read raises the same error. Only within
        a trial does the error not last, because `end_trial` undoes the step.
        """
        self._raise_if_failed()
        self._stored = {}
        self._limit = step.limit
        if new_blocks is None:
            new_blocks = range(sum(len(part.block_ids) for part in self._parts()), step.width)
        try:
            self._apply(step, new_blocks)
        except MemoryLimitError as error:
            self._failure = None if self._on_trial else error
            raise

    def column_counts(self) -> np.ndarray:
        return self._by_block(lambda part: part.column_counts())

    def row_sums(self, rows: int) -> np.ndarray:
        self._raise_if_failed()
        return sum((part.row_sums(rows) for part in self._parts()), np.zeros(rows, np.int32))

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        return self._by_block(lambda part: part.read_rows(rows))

    def read_column(self, column: int) -> np.ndarray:
        self._raise_if_failed()
        return next(part for part in self._parts() if column // LINE_BITS in part.block_ids).read_column(column)

    def begin_trial(self) -> None:
        self._raise_if_failed()
        self._on_trial = True

    def end_trial(self) -> None:
        if self._trial_start is not None:
            for part in (self._dense, *self._spines[: self._trial_start.spines]):
                part.end_trial()
            del self._spines[self._trial_start.spines :]
            self._shape = self._shape._replace(rows=self._trial_start.rows)
        self._on_trial = False
        self._trial_start = None

    def state(self) -> StoredMatrix:
        return stored_matrix(self._shape, self.block_groups(), self._call)

    def restore(self, state: StoredMatrix, limit: Limit) -> None:
        restore_matrix(state, range(len(state["blocks"])), limit, self._call)

    def checkpoint_saved(self, load: Callable[[], StoredMatrix]) -> None:
        pass

    def block_groups(self) -> list[BlockGroup]:
        """Return the groups of blocks that are stored together, and prepare each spine's state for storing."""
        self._raise_if_failed()
        self._stored = {spine.block_ids[0]: spine.stored() for spine in self._spines if spine.block_ids}
        return self._dense.block_groups() + [
            BlockGroup(spine["blocks"], len(spine["sets"])) for spine in self._stored.values()
        ]

    def block_state(self, block: int) -> StoredBlock:
        return self._dense.block_state(block)

    def spine_sets(self, first_block: int, part: int) -> StoredSets:
        """Return one part of the sets of the spine that begins with this block. Call `block_groups` first."""
        return self._stored[first_block]["sets"][part]()

    def spine_frame(self, first_block: int) -> StoredFrame:
        """Return the levels and rows of the spine that begins with this block. Call `block_groups` first."""
        return self._stored[first_block]["frame"]()

    def restore_block(self, block: int, state: StoredBlock, shape: MatrixShape, limit: Limit) -> None:
        self._shape = shape
        self._limit = limit
        self._require_bytes((shape.scratch + shape.rows) * LINE_BYTES)
        self._dense.restore_block(block, state, shape, limit)

    def begin_spine(self, blocks: Sequence[int], shape: MatrixShape, limit: Limit) -> None:
        """Start to restore a spine with these blocks. `restore_sets` and `restore_frame` then fill it."""
        self._shape = shape
        self._limit = limit
        self._spines.append(self._new_spine())
        self._spines[-1].grow(blocks, shape)

    def restore_sets(self, sets: StoredSets, blocks: Sequence[int]) -> None:
        self._spines[-1].restore_sets(sets, blocks)

    def restore_frame(self, frame: StoredFrame) -> None:
        self._spines[-1].restore_frame(frame)

    def _apply(self, step: Step, new_blocks: Sequence[int]) -> None:
        schedule = step.schedule
        shape = MatrixShape(max(self._shape.scratch, schedule.scratch), max(self._shape.rows, schedule.rows))
        on_spines = self._choose_form(shape, len(new_blocks))
        if self._on_trial and self._trial_start is None:
            self._trial_start = _TrialStart(len(self._spines), self._shape.rows)
            for part in (self._dense, *self._spines):
                part.begin_trial()
        self._shape = shape
        self._operations += len(schedule)
        self._grow_spines(new_blocks if on_spines else ())
        dense_blocks = () if on_spines else new_blocks
        if self._dense.block_ids or not on_spines:
            self._require_bytes(
                _dense_bytes(shape, len(self._dense.block_ids) + len(dense_blocks)) - self._dense.nbytes
            )
            self._dense.apply(replace(step, schedule=schedule.part(0, 0)) if self._spines else step, dense_blocks)
        if not self._spines:
            return
        self._seed_spines(step)
        for first in range(0, len(schedule), CHUNK_OPERATIONS):
            chunk = schedule.part(first, first + CHUNK_OPERATIONS)
            if self._dense.block_ids:
                self._dense.apply(Step(chunk, step.width), ())
            unfinished = self._run_spines(chunk)
            if any(map(len, unfinished)) and (self._on_trial or self._dense_size() > self._limit.nbytes):
                raise MemoryLimitError(self._limit.refusal)
            if any(map(len, unfinished)) or self._prefers_dense():
                self._to_dense(unfinished, step.reserved_rows)

    def _choose_form(self, shape: MatrixShape, added: int) -> bool:
        """Hold a review if one is due or memory is tight. Return whether the `added` blocks go on spines."""
        needed = _dense_bytes(shape, len(self._dense.block_ids) + added)
        is_tight = needed - self._dense.nbytes > self._free_bytes()
        if self._dense.block_ids and self._trial_start is None and (self._is_review_due(needed) or is_tight):
            self._postpone_review(needed)
            self._try_spines(needed, is_tight)
        return not self._dense.block_ids and (bool(self._spines) or needed > self._review_at_bytes or is_tight)

    def _is_review_due(self, dense_bytes: int) -> bool:
        return dense_bytes > self._review_at_bytes or self._operations > self._review_at_operations

    def _postpone_review(self, dense_bytes: int) -> None:
        self._review_at_bytes = max(_GROWTH * dense_bytes, SMALL_BYTES)
        if dense_bytes > SMALL_BYTES:
            self._review_at_operations = _GROWTH * self._operations + _REVIEW_COST * self._shape.rows

    def _try_spines(self, dense_bytes: int, is_tight: bool) -> None:
        """Move the dense blocks to spines, if a sample of their rows says that this is worthwhile and fits.

        `is_tight` says that the dense blocks no longer fit the limit, so that any saving is worthwhile.
        """
        from .conversion import SpineConversion

        count = min(self._threads, _MOST_SPINES, len(self._dense.block_ids))
        conversions = [SpineConversion(self._dense, slice(first, None, count)) for first in range(count)]
        estimate = sum(conversion.estimated_bytes() for conversion in conversions)
        if estimate > min(
            dense_bytes * (1 if is_tight else _WORTH_CHANGING), max(self._free_bytes(), self._limit.nbytes // 4)
        ):
            return
        limit = self._limit
        self._limit = limit._replace(nbytes=limit.nbytes + self._dense.nbytes)  # the dense blocks are about to be freed
        spines = [self._new_spine() for _ in conversions]
        self._spines += spines
        try:
            in_shares(lambda share: conversions[share].fill(spines[share]), count)
            self._dense = DenseMatrix("counted", self._threads)
        except MemoryLimitError:  # the estimate was far too low
            del self._spines[-count:]
        self._limit = limit

    def _new_spine(self) -> Spine:
        from .spine import Spine

        return Spine(self._require_bytes)

    def _grow_spines(self, new_blocks: Sequence[int]) -> None:
        """Grow the spines to the matrix's shape, and share the new blocks out among them.

        The blocks go round-robin, because most of the work is in the newest ones.
        """
        spine_count = min(self._threads, _MOST_SPINES)
        given: list[list[int]] = [[] for _ in range(max(spine_count, len(self._spines)))]
        for count, block in enumerate(new_blocks, sum(len(spine.block_ids) for spine in self._spines)):
            given[count % spine_count].append(block)
        while any(given[len(self._spines) :]):
            self._spines.append(self._new_spine())
        for spine, block_ids in zip(self._spines, given, strict=False):
            spine.grow(block_ids, self._shape)
        self._require_bytes(0)

    def _seed_spines(self, step: Step) -> None:
        if step.seeds is None:
            return
        columns = step.seeds.columns()
        for spine in self._spines:
            spine.write_seeds(step.seeds.row, columns)

    def _run_spines(self, chunk: Schedule) -> list[np.ndarray]:
        """Run the operations on every spine. Return, for each spine, those for which it had no memory left."""
        spines = self._spines
        unfinished = [chunk.operations] * len(spines)
        shares = max(1, min(self._threads, len(spines), len(chunk) // _WORTH_A_THREAD))
        work_before = sum(spine.work for spine in spines)

        def run(share: int) -> None:
            unfinished[share::shares] = [spine.run(chunk) for spine in spines[share::shares]]

        in_shares(run, shares)
        if not self._on_trial:
            pairs = sum(spine.work for spine in spines) - work_before
            cost = _OPERATION_COST * len(spines) * len(chunk) + _PAIR_COST * pairs
            dense_cost = _LINE_COST * len(chunk) * sum(len(spine.block_ids) for spine in spines)
            self._lost_nanoseconds = max(self._lost_nanoseconds + cost - dense_cost, 0)
        return unfinished

    def _dense_size(self) -> int:
        """Return the bytes that all blocks would take if they were dense."""
        return _dense_bytes(self._shape, sum(len(part.block_ids) for part in self._parts()))

    def _prefers_dense(self) -> bool:
        """Return whether dense blocks are affordable, and the spines have lost more time than the change takes."""
        if self._on_trial or not self._lost_nanoseconds:
            return False
        size = self._dense_size()
        limit = self._limit.nbytes
        affordable = size <= min(MODEST_BYTES, limit / 2) or size <= min(1.5 * self.nbytes, limit)
        return affordable and self._lost_nanoseconds > _CHANGE_COST * size / LINE_BYTES

    def _to_dense(self, unfinished: list[np.ndarray], reserved_rows: int) -> None:
        """Turn each spine into dense blocks, and run on these the operations that the spine left unfinished."""
        self._postpone_review(self._dense_size())
        self._lost_nanoseconds = 0
        while self._spines:
            spine = self._spines.pop()
            self._dense.add_counted(spine.block_ids, spine.column_counts(), self._shape, reserved_rows)
            for rows, lines in spine.drain_rows():
                self._dense.write_last(rows, lines)
            self._dense.run_last(len(spine.block_ids), unfinished.pop())

    def _parts(self) -> list[DenseMatrix | Spine]:
        """Return the dense matrix and the spines, without those that hold no block."""
        return [part for part in (self._dense, *self._spines) if part.block_ids]

    def _by_block(self, read: Callable[[Any], np.ndarray]) -> np.ndarray:
        """Read an array from every part, and join the arrays with their blocks in rising order."""
        self._raise_if_failed()
        parts = self._parts() or [self._dense]
        answers = side_by_side(*(partial(read, part) for part in parts))
        return np.concatenate(answers)[np.argsort([block for part in parts for block in part.block_ids]).astype(int)]

    def _free_bytes(self) -> int:
        return self._limit.nbytes - self._dense.nbytes - sum(spine.reserved_bytes for spine in self._spines)

    def _require_bytes(self, size: int) -> int:
        """Return the bytes that are free under the limit, or raise if they are fewer than `size`."""
        if size > (free := self._free_bytes()):
            raise MemoryLimitError(self._limit.refusal)
        return free

    def _raise_if_failed(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _call(self, method: str, *arguments: Any) -> Any:
        return getattr(self, method)(*arguments)


class _TrialStart(NamedTuple):
    """How many spines and rows the matrix had before a trial's first step."""

    spines: int
    rows: int


def _dense_bytes(shape: MatrixShape, blocks: int) -> int:
    return blocks * (shape.scratch + shape.rows) * LINE_BYTES
