"""This module says what every live matrix offers, and how its state is saved and restored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from ..._model import StoredMatrix, StoredSpine
from ..._schedule import Schedule
from ..blocks import MatrixShape, RowSeeds

# What a matrix holds:
#   exact      bits with a running count for each column, dense or on spines, whichever is cheaper
#   counted    the same, but always dense
#   bits       dense bits without running counts
#   registers  HyperLogLog registers
CellKind = Literal["exact", "counted", "bits", "registers"]


class Limit(NamedTuple):
    """The memory limit of a matrix whose size cannot be known beforehand."""

    nbytes: int
    refusal: str  # the error message for when the matrix needs more


NO_LIMIT = Limit(2**62, "")


@dataclass(frozen=True)
class Step:
    """One batch of work for a matrix.

    The matrix first grows to `width` blocks. It then empties the `cleared` columns, writes the `seeds`, and runs the
    `schedule`.
    """

    schedule: Schedule
    width: int
    seeds: RowSeeds | None = None
    cleared: np.ndarray | None = None
    reserved_rows: int = 0  # rows to reserve, so that growing never has to move them
    limit: Limit = NO_LIMIT


class Matrix(Protocol):
    """A live matrix, held in this process or spread over the workers of a cluster."""

    @property
    def nbytes(self) -> int: ...

    @property
    def keeps_row_sums(self) -> bool:
        """Return whether the rows' sums are kept current, so that `row_sums` need not scan the matrix."""
        ...

    def apply(self, step: Step) -> None: ...

    def column_counts(self) -> np.ndarray:
        """Return the number of bits in each column, of shape (blocks, 512), without scanning the matrix."""
        ...

    def row_sums(self, rows: int) -> np.ndarray:
        """Return the number of bits in each of the first `rows` rows.

        For registers, return the two sums of `sum_registers` for each row.
        """
        ...

    def read_rows(self, rows: np.ndarray) -> np.ndarray:
        """Return some rows as 64-bit words, of shape (blocks, rows, 8)."""
        ...

    def read_column(self, column: int) -> np.ndarray:
        """Return the numbers of the rows in which this column's bit is set."""
        ...

    def begin_trial(self) -> None:
        """Start to record what the coming steps change, so that `end_trial` can undo them."""
        ...

    def end_trial(self) -> None: ...

    def state(self) -> StoredMatrix:
        """Return the state for a checkpoint. Its large parts are functions that hold until the next step."""
        ...

    def restore(self, state: StoredMatrix, limit: Limit) -> None: ...

    def checkpoint_saved(self, load: Callable[[], StoredMatrix]) -> None:
        """Tell the matrix that a checkpoint holds its present state.

        `load` can read that state back until two more checkpoints are saved.
        """
        ...


class BlockGroup(NamedTuple):
    """The blocks that are stored together: either one dense block, or all blocks of one spine."""

    blocks: list[int]
    parts: int | None = None  # in how many parts a spine's sets are stored; None for a dense block


class StaleState(Exception):
    """The functions in a matrix's `state()` can no longer be called. The caller must ask for a new state."""


def stored_matrix(shape: MatrixShape, block_groups: Sequence[BlockGroup], call: Callable[..., Any]) -> StoredMatrix:
    """Return a matrix's state, with functions that fetch each large part only when it is written.

    `call(method, block, ...)` must run the named method on the matrix or shard that holds that block.
    """
    blocks: list[Any] = [None] * sum(len(group.blocks) for group in block_groups)
    spines = []
    for group in block_groups:
        first = group.blocks[0]
        if group.parts is None:
            blocks[first] = partial(call, "block_state", first)
        else:
            sets: list[Any] = [partial(call, "spine_sets", first, part) for part in range(group.parts)]
            spines.append(StoredSpine(blocks=group.blocks, sets=sets, frame=partial(call, "spine_frame", first)))
    state = StoredMatrix(rows=shape.rows, scratch=shape.scratch, blocks=blocks)
    return {**state, "spines": spines} if spines else state


def restore_matrix(state: StoredMatrix, block_ids: Sequence[int], limit: Limit, call: Callable[..., Any]) -> None:
    """Load some blocks of a stored state into a matrix, one part at a time so that little is in memory at once.

    `call(method, ...)` must run the named method on the matrix or shard that is to hold them.
    """
    shape = MatrixShape(state["scratch"], state["rows"])
    blocks = set(block_ids)
    for block, load_block in enumerate(state["blocks"]):
        if block in blocks and load_block is not None:
            call("restore_block", block, load_block(), shape, limit)
    for spine in state.get("spines", ()):
        if own := [block for block in spine["blocks"] if block in blocks]:
            call("begin_spine", own, shape, limit)
            for load_sets in spine["sets"]:
                call("restore_sets", load_sets(), spine["blocks"])
            call("restore_frame", spine["frame"]())
