"""This module holds a live matrix, or one shard of it, as dense blocks that grow as nodes appear."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, islice

import numpy as np

from ..._model import StoredBlock, StoredMatrix
from ..._runtime import LINE_BITS, LINE_BYTES, aligned_lines, any_bit, in_shares, kernel, load, store, thread_count
from ..blocks import (
    CACHED_ROWS,
    HintedBlocks,
    MatrixShape,
    RowSeeds,
    ThreadShare,
    clear_columns,
    count_row_bits,
    empty_hints,
    in_column_order,
    in_tally_order,
    nonempty_rows,
    run_bits,
    run_counting,
    run_registers,
    sum_registers,
)
from .interface import BlockGroup, CellKind, Limit, Step, restore_matrix, stored_matrix

_WORTH_A_THREAD = 16_000  # operations times blocks: the least work for which one more thread is used


class DenseMatrix:
    """A dense `Matrix` in this process. As a shard, it holds only the blocks that `apply` is told to add.

    A block's *position* is its index in `block_ids`. All arrays, and all answers, list the blocks by position.
    """

    def __init__(self, cells: CellKind, threads: int | None = None) -> None:
        self._cells = cells
        self._threads = threads or thread_count()
        self.block_ids: list[int] = []
        self._slabs: list[np.ndarray] = []  # one array (blocks, capacity, 8) for the blocks of each addition
        self._bases = np.zeros(0, np.int64)  # the address of row 0 in each block
        self._tallies = np.zeros((0, 1, LINE_BITS), np.int32)
        self._hints = empty_hints(0, 0)
        self._rows = self._scratch = self._row_capacity = self._scratch_capacity = 0
        # A trial remembers the numbers of slabs and of rows, the tallies, and the old lines of each step's rows.
        self._trial: tuple[int, int, np.ndarray, list[tuple[np.ndarray, np.ndarray]]] | None = None

    @property
    def shape(self) -> MatrixShape:
        return MatrixShape(self._scratch, self._rows)

    @property
    def nbytes(self) -> int:
        return len(self.block_ids) * (self._scratch + self._rows) * LINE_BYTES

    @property
    def keeps_row_sums(self) -> bool:
        return False

    def apply(self, step: Step, new_blocks: Sequence[int] | None = None) -> None:
        """Run a step. A shard passes in `new_blocks` its own share of the blocks that the step adds."""
        operations = step.schedule.operations
        self._grow(step.schedule.rows, step.schedule.scratch, step.reserved_rows)
        self._add_blocks(range(len(self.block_ids), step.width) if new_blocks is None else new_blocks)
        if self._trial is not None:
            rows = np.append(step.schedule.touched_rows(), step.seeds.row if step.seeds else np.zeros(0, np.int64))
            self._trial[3].append((rows, self.read_rows(rows)))
        if step.cleared is not None:
            self._clear(step.cleared, step.width)
        if step.seeds is not None:
            positions = np.full(step.width, -1)
            positions[self.block_ids] = np.arange(len(self.block_ids))
            _write_seeds(self._bases, positions, step.seeds, self._tallies)
        if len(operations):
            hints = self._current_hints()
            shares = max(
                1, min(self._threads, len(self.block_ids), len(operations) * len(self.block_ids) // _WORTH_A_THREAD)
            )
            in_shares(lambda share: self._run(operations, hints, share, shares), shares)

    def column_counts(self) -> np.ndarray:
        return in_column_order(self._tallies[:, 0])

    def row_sums(self, rows: int, positions: slice = slice(None)) -> np.ndarray:
        """Return the rows' sums, as `Matrix.row_sums` does, over only the blocks at `positions`."""
        bases = self._bases[positions].copy()
        return sum_registers(bases, rows) if self._cells == "registers" else count_row_bits(bases, np.arange(rows))

    def read_rows(self, rows: np.ndarray, positions: slice = slice(None)) -> np.ndarray:
        bases = self._bases[positions].copy()
        lines = aligned_lines(len(bases), len(rows))
        _copy_rows(bases, rows.astype(np.int64), lines.ctypes.data, False)
        return lines

    def add_counted(self, block_ids: Sequence[int], counts: np.ndarray, shape: MatrixShape, reserved_rows: int) -> None:
        """Add empty blocks whose column `counts` are already known. `write_last` must then fill in their rows."""
        self._grow(shape.rows, shape.scratch, reserved_rows)
        self._add_blocks(block_ids)
        self._tallies[len(self.block_ids) - len(block_ids) :, 0] = in_tally_order(counts)

    def write_last(self, rows: np.ndarray, lines: np.ndarray) -> None:
        """Write some rows of the blocks that were added last. `lines` has shape (blocks, rows, 8)."""
        _copy_rows(self._bases[len(self.block_ids) - len(lines) :], rows, lines.ctypes.data, True)

    def run_last(self, blocks: int, operations: np.ndarray) -> None:
        """Run operations on only the last so many `blocks`, so that they catch up with the others."""
        first = len(self.block_ids) - blocks
        hinted = HintedBlocks(
            self._bases[first:], self._current_hints()[first:], MatrixShape(self._scratch_capacity, self._rows)
        )
        run_counting(hinted, operations, np.array([len(operations)]), self._tallies[first:], ThreadShare(0, 1))

    def read_column(self, column: int) -> np.ndarray:
        block = self._block_lines(column // LINE_BITS)
        words = block[self._scratch_capacity : self._scratch_capacity + self._rows, column % LINE_BITS // 64]
        return np.flatnonzero(words & np.uint64(1 << column % 64))

    def begin_trial(self) -> None:
        self._trial = len(self._slabs), self._rows, self._tallies.copy(), []

    def end_trial(self) -> None:
        assert self._trial is not None
        (slabs, self._rows, self._tallies, saved) = self._trial
        self._trial = None
        for rows, lines in reversed(saved):
            _copy_rows(self._bases[: len(lines)], rows, lines.ctypes.data, True)
        kept = len(self._tallies)
        self._slabs = self._slabs[:slabs]
        self.block_ids = self.block_ids[:kept]
        self._bases = self._bases[:kept]

    def state(self) -> StoredMatrix:
        return stored_matrix(self.shape, self.block_groups(), lambda _, block: self.block_state(block))

    def restore(self, state: StoredMatrix, limit: Limit) -> None:
        restore_matrix(state, range(len(state["blocks"])), limit, lambda _, *arguments: self.restore_block(*arguments))

    def block_groups(self) -> list[BlockGroup]:
        return [BlockGroup([block]) for block in self.block_ids]

    def checkpoint_saved(self, load: Callable[[], StoredMatrix]) -> None:
        pass

    def block_state(self, block: int) -> StoredBlock:
        """Return one block for a checkpoint: its rows that are not empty, and its tallies."""
        lines = self._block_lines(block)[self._scratch_capacity - self._scratch : self._scratch_capacity + self._rows]
        used = nonempty_rows(lines.ctypes.data, len(lines))
        return {
            "rows": used - self._scratch,
            "lines": lines[used],
            "tallies": self._tallies[self.block_ids.index(block), 0],
        }

    def restore_block(self, block: int, state: StoredBlock, shape: MatrixShape, limit: Limit) -> None:
        self._grow(shape.rows, shape.scratch)
        self._add_blocks([block])
        self._block_lines(block)[state["rows"] + self._scratch_capacity] = state["lines"]
        self._tallies[-1, 0] = state["tallies"]

    def _block_lines(self, block: int) -> np.ndarray:
        return next(islice(chain.from_iterable(self._slabs), self.block_ids.index(block), None))

    def _current_hints(self) -> np.ndarray:
        """Return the hints for `run_counting`, with an entry for every block if the cells are counted."""
        blocks = len(self.block_ids) * (self._cells == "counted")
        rows = self._scratch_capacity + self._row_capacity
        if self._trial is not None:  # a trial's rows are put back, so it must not change the lasting hints
            return empty_hints(blocks, rows)
        if len(self._hints) < blocks:
            old = self._hints
            self._hints = empty_hints(blocks + blocks // 2, rows)
            if len(old):
                self._hints[: len(old)] = old
        return self._hints

    def _run(self, operations: np.ndarray, hints: np.ndarray, share: int, shares: int) -> None:
        """Run the operations on the blocks of one thread, which is number `share` of `shares`."""
        if self._cells == "counted":
            blocks = HintedBlocks(self._bases, hints, MatrixShape(self._scratch_capacity, self._rows))
            run_counting(blocks, operations, np.array([len(operations)]), self._tallies, ThreadShare(share, shares))
            return
        for base in self._bases[share::shares].tolist():
            (run_bits if self._cells == "bits" else run_registers)(base, operations, self._rows > CACHED_ROWS)

    def _clear(self, columns: np.ndarray, width: int) -> None:
        """Empty some columns, and zero their tallies. `width` is the number of blocks in the whole matrix."""
        self._hints = empty_hints(0, 0)
        kept = np.ones((width, LINE_BITS), bool)
        kept.ravel()[columns] = False
        kept = kept[self.block_ids]
        masks = aligned_lines(len(self.block_ids))
        masks[:] = np.packbits(kept, axis=1, bitorder="little").view(np.uint64)
        clear_columns(self._bases, masks.ctypes.data, -self._scratch, self._rows)
        self._tallies[:, 0] *= in_tally_order(kept)

    def _add_blocks(self, block_ids: Sequence[int]) -> None:
        if len(block_ids):
            self.block_ids.extend(block_ids)
            self._slabs.append(aligned_lines(len(block_ids), self._scratch_capacity + self._row_capacity))
            self._bases = np.concatenate([self._bases, _bases_of(self._slabs[-1], self._scratch_capacity)])
            self._tallies = np.concatenate([self._tallies, np.zeros((len(block_ids), 1, LINE_BITS), np.int32)])

    def _grow(self, rows: int, scratch: int, reserved_rows: int = 0) -> None:
        """Grow to at least so many rows and scratch rows, and move the blocks if they lack the capacity.

        The capacity becomes `reserved_rows` if that is enough, and otherwise at least doubles. Unused capacity costs no
        memory until it is written. One slab moves at a time, which keeps the peak low.
        """
        if rows > self._row_capacity or scratch > self._scratch_capacity:
            row_capacity = self._row_capacity
            scratch_capacity = self._scratch_capacity
            if rows > row_capacity:
                row_capacity = reserved_rows if rows <= reserved_rows else max(rows, 2 * row_capacity)
            if scratch > scratch_capacity:
                scratch_capacity = max(scratch, 2 * scratch_capacity, 64)
            scratch_capacity = max(scratch_capacity, reserved_rows // 32)
            first = 0
            for position, old in enumerate(self._slabs):
                new = aligned_lines(len(old), scratch_capacity + row_capacity)
                bases = _bases_of(new, scratch_capacity)
                _move_rows(self._bases[first : first + len(old)], bases, -self._scratch, self._rows)
                self._slabs[position] = new
                self._bases[first : first + len(old)] = bases
                first += len(old)
            self._row_capacity = row_capacity
            self._scratch_capacity = scratch_capacity
            self._hints = empty_hints(0, 0)
        self._rows = max(self._rows, rows)
        self._scratch = max(self._scratch, scratch)


def _bases_of(slab: np.ndarray, scratch_capacity: int) -> np.ndarray:
    """Return the address of row 0 in each block of a slab."""
    return slab.ctypes.data + (np.arange(len(slab)) * slab.shape[1] + scratch_capacity) * LINE_BYTES


@kernel
def _move_rows(old: np.ndarray, new: np.ndarray, first: int, stop: int) -> None:
    """Copy the rows `[first, stop)` of each block to zeroed memory. `old` and `new` hold the blocks' bases."""
    for block in range(len(old)):
        for offset in range(first * LINE_BYTES, stop * LINE_BYTES, LINE_BYTES):
            line = load(old[block] + offset)
            if any_bit(line):  # empty rows stay unwritten, and so take no memory
                store(new[block] + offset, line)


@kernel
def _copy_rows(bases: np.ndarray, rows: np.ndarray, lines: int, write: bool) -> None:
    """Copy some rows of the blocks at `bases` into a buffer, or with `write` from the buffer into the blocks.

    `lines` is the address of the buffer, which has shape (blocks, rows, 8).
    """
    for base in bases:
        for row in rows:
            if write:
                store(base + row * LINE_BYTES, load(lines))
            else:
                store(lines, load(base + row * LINE_BYTES))
            lines += LINE_BYTES


@kernel
def _write_seeds(bases: np.ndarray, positions: np.ndarray, seeds: RowSeeds, tallies: np.ndarray) -> None:
    """OR the seeds into their rows, and add their bits to `tallies`, of shape (blocks held, 1, 512).

    `bases` has the address of each block that is held here. `positions` has an entry for each block of the whole
    matrix: its index in `bases`, or -1, and then its seeds are skipped. The workspace is all zeros between two seeds.
    """
    rows, byte_numbers, values = seeds
    workspace = np.zeros(2 * LINE_BYTES, np.uint8)
    skip = -np.int64(workspace.ctypes.data) % LINE_BYTES
    for i in range(len(rows)):
        block = positions[byte_numbers[i] // LINE_BYTES]
        byte = byte_numbers[i] % LINE_BYTES
        if block >= 0:
            at = bases[block] + rows[i] * LINE_BYTES
            workspace[skip + byte] = values[i]
            store(at, load(at) | load(np.int64(workspace.ctypes.data) + skip))
            workspace[skip + byte] = 0
            for bit in range(8):
                tallies[block, 0, bit * LINE_BYTES + byte] += values[i] >> bit & 1
