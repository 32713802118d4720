"""A dense live matrix, or one shard of it: blocks of 64-byte rows that grow as nodes appear."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, islice

import numpy as np

from ..._model import StoredBlock, StoredMatrix
from ..._runtime import LINE_BITS, LINE_BYTES, aligned_lines, any_bit, in_shares, kernel, load, store, thread_count
from ..blocks import (
    CACHED_ROWS,
    Hinted,
    Seeds,
    Shape,
    Share,
    clear_columns,
    count_rows,
    in_column_order,
    in_tally_order,
    no_hints,
    run_bits,
    run_counting,
    run_registers,
    sum_registers,
    used_rows,
)
from .interface import Cells, Limit, Piece, Step, restore_matrix, stored_matrix

_WORTH_A_THREAD = 16_000  # operations times blocks


class Blocks:
    """A `Matrix` in this process. As a shard, it holds only the blocks that `apply` is told to add."""

    def __init__(self, cells: Cells, threads: int | None = None) -> None:
        self._cells = cells
        self._threads = threads or thread_count()
        self.ids: list[int] = []
        self._slabs: list[np.ndarray] = []  # blocks that were added together: (blocks, capacity, 8)
        self._bases = np.zeros(0, np.int64)  # the address of row 0 in each block
        self._tallies = np.zeros((0, 1, LINE_BITS), np.int32)
        self._hints = no_hints(0, 0)
        self._rows = self._scratch = self._row_room = self._scratch_room = 0
        self._trial: tuple[int, int, np.ndarray, list[tuple[np.ndarray, np.ndarray]]] | None = None

    @property
    def shape(self) -> Shape:
        return Shape(self._scratch, self._rows)

    @property
    def nbytes(self) -> int:
        return len(self.ids) * (self._scratch + self._rows) * LINE_BYTES

    @property
    def keeps_row_sums(self) -> bool:
        return False

    def apply(self, step: Step, new_ids: Sequence[int] | None = None) -> None:
        operations = step.schedule.operations
        self._make_room(step.schedule.rows, step.schedule.scratch, step.room)
        self._add(range(len(self.ids), step.width) if new_ids is None else new_ids)
        if self._trial is not None:
            rows = np.append(step.schedule.touched_rows(), step.seeds.row if step.seeds else np.zeros(0, np.int64))
            self._trial[3].append((rows, self.read_rows(rows)))
        if step.cleared is not None:
            self._clear(step.cleared, step.width)
        if step.seeds is not None:
            positions = np.full(step.width, -1)
            positions[self.ids] = np.arange(len(self.ids))
            _plant(self._bases, positions, step.seeds, self._tallies)
        if len(operations):
            hints = self._hints_for_now()
            shares = max(1, min(self._threads, len(self.ids), len(operations) * len(self.ids) // _WORTH_A_THREAD))
            in_shares(lambda share: self._run(operations, hints, share, shares), shares)

    def column_counts(self) -> np.ndarray:
        return in_column_order(self._tallies[:, 0])

    def row_sums(self, rows: int, positions: slice = slice(None)) -> np.ndarray:
        """Over the blocks at these positions in `ids`."""
        bases = self._bases[positions].copy()
        return sum_registers(bases, rows) if self._cells == "registers" else count_rows(bases, np.arange(rows))

    def read_rows(self, rows: np.ndarray, positions: slice = slice(None)) -> np.ndarray:
        bases = self._bases[positions].copy()
        lines = aligned_lines(len(bases), len(rows))
        _exchange(bases, rows.astype(np.int64), lines.ctypes.data, False)
        return lines

    def add_counted(self, ids: Sequence[int], counts: np.ndarray, shape: Shape, room: int) -> None:
        """Add blocks with these counts of their columns, for `write_last` to fill."""
        self._make_room(shape.rows, shape.scratch, room)
        self._add(ids)
        self._tallies[len(self.ids) - len(ids) :, 0] = in_tally_order(counts)

    def write_last(self, rows: np.ndarray, lines: np.ndarray) -> None:
        """Some rows of the blocks that were last added, as `read_rows` gives them."""
        _exchange(self._bases[len(self.ids) - len(lines) :], rows, lines.ctypes.data, True)

    def run_last(self, blocks: int, operations: np.ndarray) -> None:
        """Let the blocks that were last added catch up with the others."""
        first = len(self.ids) - blocks
        hinted = Hinted(self._bases[first:], self._hints_for_now()[first:], Shape(self._scratch_room, self._rows))
        run_counting(hinted, operations, np.array([len(operations)]), self._tallies[first:], Share(0, 1))

    def read_column(self, column: int) -> np.ndarray:
        block = self._lines(column // LINE_BITS)
        words = block[self._scratch_room : self._scratch_room + self._rows, column % LINE_BITS // 64]
        return np.flatnonzero(words & np.uint64(1 << column % 64))

    def begin_trial(self) -> None:
        self._trial = len(self._slabs), self._rows, self._tallies.copy(), []

    def end_trial(self) -> None:
        assert self._trial is not None
        (slabs, self._rows, self._tallies, saved) = self._trial
        self._trial = None
        for rows, lines in reversed(saved):
            _exchange(self._bases[: len(lines)], rows, lines.ctypes.data, True)
        kept = len(self._tallies)
        self._slabs = self._slabs[:slabs]
        self.ids = self.ids[:kept]
        self._bases = self._bases[:kept]

    def state(self) -> StoredMatrix:
        return stored_matrix(self.shape, self.pieces(), lambda _, block: self.block_state(block))

    def restore(self, state: StoredMatrix, limit: Limit) -> None:
        restore_matrix(state, range(len(state["blocks"])), limit, lambda _, *arguments: self.restore_block(*arguments))

    def pieces(self) -> list[Piece]:
        return [Piece([block]) for block in self.ids]

    def saved_as(self, load: Callable[[], StoredMatrix]) -> None:
        pass

    def block_state(self, block: int) -> StoredBlock:
        """The rows that are not empty."""
        lines = self._lines(block)[self._scratch_room - self._scratch : self._scratch_room + self._rows]
        used = used_rows(lines.ctypes.data, len(lines))
        return {
            "rows": used - self._scratch,
            "lines": lines[used],
            "tallies": self._tallies[self.ids.index(block), 0],
        }

    def restore_block(self, block: int, state: StoredBlock, shape: Shape, limit: Limit) -> None:
        self._make_room(shape.rows, shape.scratch)
        self._add([block])
        self._lines(block)[state["rows"] + self._scratch_room] = state["lines"]
        self._tallies[-1, 0] = state["tallies"]

    def _lines(self, block: int) -> np.ndarray:
        return next(islice(chain.from_iterable(self._slabs), self.ids.index(block), None))

    def _hints_for_now(self) -> np.ndarray:
        blocks = len(self.ids) * (self._cells == "counted")
        rows = self._scratch_room + self._row_room
        if self._trial is not None:  # its rows will be put back, and the true hints must hold for those
            return no_hints(blocks, rows)
        if len(self._hints) < blocks:
            old = self._hints
            self._hints = no_hints(blocks + blocks // 2, rows)
            if len(old):
                self._hints[: len(old)] = old
        return self._hints

    def _run(self, operations: np.ndarray, hints: np.ndarray, share: int, shares: int) -> None:
        if self._cells == "counted":
            blocks = Hinted(self._bases, hints, Shape(self._scratch_room, self._rows))
            run_counting(blocks, operations, np.array([len(operations)]), self._tallies, Share(share, shares))
            return
        for base in self._bases[share::shares].tolist():
            (run_bits if self._cells == "bits" else run_registers)(base, operations, self._rows > CACHED_ROWS)

    def _clear(self, columns: np.ndarray, width: int) -> None:
        self._hints = no_hints(0, 0)
        kept = np.ones((width, LINE_BITS), bool)
        kept.ravel()[columns] = False
        kept = kept[self.ids]
        masks = aligned_lines(len(self.ids))
        masks[:] = np.packbits(kept, axis=1, bitorder="little").view(np.uint64)
        clear_columns(self._bases, masks.ctypes.data, -self._scratch, self._rows)
        self._tallies[:, 0] *= in_tally_order(kept)

    def _add(self, ids: Sequence[int]) -> None:
        if len(ids):
            self.ids.extend(ids)
            self._slabs.append(aligned_lines(len(ids), self._scratch_room + self._row_room))
            self._bases = np.concatenate([self._bases, _row_zero(self._slabs[-1], self._scratch_room)])
            self._tallies = np.concatenate([self._tallies, np.zeros((len(ids), 1, LINE_BITS), np.int32)])

    def _make_room(self, rows: int, scratch: int, reserve: int = 0) -> None:
        """Room doubles, which costs nothing until it is written. One slab moves at a time, to keep the peak low."""
        if rows > self._row_room or scratch > self._scratch_room:
            row_room = self._row_room
            scratch_room = self._scratch_room
            if rows > row_room:
                row_room = reserve if rows <= reserve else max(rows, 2 * row_room)
            if scratch > scratch_room:
                scratch_room = max(scratch, 2 * scratch_room, 64)
            scratch_room = max(scratch_room, reserve // 32)
            first = 0
            for position, old in enumerate(self._slabs):
                new = aligned_lines(len(old), scratch_room + row_room)
                bases = _row_zero(new, scratch_room)
                _move(self._bases[first : first + len(old)], bases, -self._scratch, self._rows)
                self._slabs[position] = new
                self._bases[first : first + len(old)] = bases
                first += len(old)
            self._row_room = row_room
            self._scratch_room = scratch_room
            self._hints = no_hints(0, 0)
        self._rows = max(self._rows, rows)
        self._scratch = max(self._scratch, scratch)


def _row_zero(slab: np.ndarray, scratch_room: int) -> np.ndarray:
    return slab.ctypes.data + (np.arange(len(slab)) * slab.shape[1] + scratch_room) * LINE_BYTES


@kernel
def _move(old: np.ndarray, new: np.ndarray, first: int, stop: int) -> None:
    for block in range(len(old)):
        for offset in range(first * LINE_BYTES, stop * LINE_BYTES, LINE_BYTES):
            line = load(old[block] + offset)
            if any_bit(line):  # empty rows stay unwritten, and so take no memory
                store(new[block] + offset, line)


@kernel
def _exchange(bases: np.ndarray, rows: np.ndarray, lines: int, write: bool) -> None:
    for base in bases:
        for row in rows:
            if write:
                store(base + row * LINE_BYTES, load(lines))
            else:
                store(lines, load(base + row * LINE_BYTES))
            lines += LINE_BYTES


@kernel
def _plant(bases: np.ndarray, positions: np.ndarray, seeds: Seeds, tallies: np.ndarray) -> None:
    rows, byte_numbers, values = seeds
    room = np.zeros(2 * LINE_BYTES, np.uint8)
    skip = -np.int64(room.ctypes.data) % LINE_BYTES
    for i in range(len(rows)):
        block = positions[byte_numbers[i] // LINE_BYTES]
        byte = byte_numbers[i] % LINE_BYTES
        if block >= 0:
            at = bases[block] + rows[i] * LINE_BYTES
            room[skip + byte] = values[i]
            store(at, load(at) | load(np.int64(room.ctypes.data) + skip))
            room[skip + byte] = 0
            for bit in range(8):
                tallies[block, 0, bit * LINE_BYTES + byte] += values[i] >> bit & 1
