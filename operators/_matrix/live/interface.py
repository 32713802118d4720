"""What every live matrix offers, and how any of them is stored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from ..._model import StoredMatrix, StoredSpine
from ..._schedule import Schedule
from ..blocks import Seeds, Shape

# What a row holds: the exact matrix, in its cheapest form; dense bits whose columns are counted as they change; plain
# bits; or HyperLogLog registers.
Cells = Literal["exact", "counted", "bits", "registers"]


class Limit(NamedTuple):
    """For a matrix whose size cannot be known beforehand."""

    nbytes: int
    refusal: str  # what it says if it needs more


NO_LIMIT = Limit(2**62, "")


@dataclass(frozen=True)
class Step:
    """One batch of work for a matrix that is then `width` blocks wide. `cleared` columns are emptied first."""

    schedule: Schedule
    width: int
    seeds: Seeds | None = None
    cleared: np.ndarray | None = None
    room: int = 0  # rows to reserve, so that growing never has to move them
    limit: Limit = NO_LIMIT


class Matrix(Protocol):
    """A live matrix, in this process or spread over others."""

    @property
    def nbytes(self) -> int: ...

    @property
    def keeps_row_sums(self) -> bool:
        """Whether `row_sums` scans nothing."""
        ...

    def apply(self, step: Step) -> None: ...

    def column_counts(self) -> np.ndarray:
        """The bits in each column, of shape (blocks, 512). Kept current, so this scans nothing."""
        ...

    def row_sums(self, rows: int) -> np.ndarray:
        """The bits in each of the first rows; for registers, the two sums of `sum_registers`."""
        ...

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        """Some rows' words, of shape (blocks, rows, 8)."""
        ...

    def read_column(self, column: int) -> np.ndarray:
        """The rows that have this bit."""
        ...

    def begin_trial(self) -> None:
        """Note what the coming steps change, so that `end_trial` can undo them."""
        ...

    def end_trial(self) -> None: ...

    def state(self) -> StoredMatrix: ...

    def restore(self, state: StoredMatrix, limit: Limit) -> None: ...

    def saved_as(self, load: Callable[[], StoredMatrix]) -> None:
        """Hear that a checkpoint holds the present state, which `load` can read back until two more are saved."""
        ...


class Piece(NamedTuple):
    """What is stored together: one dense block, or the blocks of a spine."""

    blocks: list[int]
    parts: int | None = None  # of a spine's sets


class StateMoved(Exception):
    """The functions of a matrix's state no longer hold. Ask it for a new one."""


def stored_matrix(shape: Shape, pieces: Sequence[Piece], call: Callable[..., Any]) -> StoredMatrix:
    """`call(method, block, ...)` runs a method of whatever holds that block."""
    blocks: list[Any] = [None] * sum(len(piece.blocks) for piece in pieces)
    spines = []
    for piece in pieces:
        first = piece.blocks[0]
        if piece.parts is None:
            blocks[first] = partial(call, "block_state", first)
        else:
            sets: list[Any] = [partial(call, "spine_sets", first, part) for part in range(piece.parts)]
            spines.append(StoredSpine(blocks=piece.blocks, sets=sets, frame=partial(call, "spine_frame", first)))
    state = StoredMatrix(rows=shape.rows, scratch=shape.scratch, blocks=blocks)
    return {**state, "spines": spines} if spines else state


def restore_matrix(state: StoredMatrix, wanted: Sequence[int], limit: Limit, call: Callable[..., Any]) -> None:
    """Hand some blocks to their new holder, a little at a time. `call(method, ...)` runs a method of that."""
    shape = Shape(state["scratch"], state["rows"])
    blocks = set(wanted)
    for block, load_block in enumerate(state["blocks"]):
        if block in blocks and load_block is not None:
            call("restore_block", block, load_block(), shape, limit)
    for spine in state.get("spines", ()):
        if own := [block for block in spine["blocks"] if block in blocks]:
            call("begin_spine", own, shape, limit)
            for load_sets in spine["sets"]:
                call("restore_sets", load_sets(), spine["blocks"])
            call("restore_frame", spine["frame"]())
