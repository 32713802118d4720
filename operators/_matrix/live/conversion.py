"""This module turns dense blocks into a spine."""

from __future__ import annotations

import numpy as np

from ..._model import StoredFrame, StoredSets
from ..blocks import bit_positions
from .dense import DenseMatrix
from .extras import max_set_bytes
from .levels import OFF_TRUNK
from .lookups import split_dense
from .spine import LINES_AT_ONCE, Spine

_SAMPLED_ROWS = 256


class SpineConversion:
    """A plan to move some dense blocks to one spine.

    Sources that reach further have mostly joined the spread earlier. So the plan takes the columns of the largest row,
    and orders them with the fullest column first. The levels of the trunk are prefixes of that order. Each row's level
    is the longest prefix that the row holds, and its other columns are its extras.
    """

    def __init__(self, dense: DenseMatrix, positions: slice) -> None:
        """Plan for the blocks at `positions` in `dense.block_ids`."""
        self.block_ids = dense.block_ids[positions]
        self._dense = dense
        self._positions = positions
        self._rows = np.arange(-dense.shape.scratch, dense.shape.rows)
        self._sample = self._rows[:: len(self._rows) // _SAMPLED_ROWS + 1]
        counts = dense.column_counts()[positions].ravel()
        sizes = dense.row_sums(dense.shape.rows, positions)
        members = bit_positions(dense.read_rows(np.array([sizes.argmax()]), positions))
        self._order = members[np.argsort(-counts[members], kind="stable")]
        self._ranks = np.full(len(counts), OFF_TRUNK, np.int32)  # each column's position in the order, from 1
        self._ranks[self._order] = np.arange(1, len(self._order) + 1)

    def estimated_bytes(self) -> int:
        """Return about how many bytes the extras of all rows would take, judging by a sample of rows."""
        _, sets = self._split(self._sample)
        return int(max_set_bytes(sets["lengths"].mean()) * len(self._rows))

    def fill(self, spine: Spine) -> None:
        """Load the blocks into an empty spine, in the same way as a checkpoint is restored."""
        spine.grow(self.block_ids, self._dense.shape)
        prefixes = []
        for rows in np.array_split(self._rows, len(self._rows) * len(self.block_ids) // LINES_AT_ONCE + 1):
            some, sets = self._split(rows)
            prefixes.append(some)
            spine.restore_sets(sets, self.block_ids)
        bounds, levels = np.unique(np.concatenate([[0], *prefixes]), return_inverse=True)
        spine.restore_sets(self._added(bounds), self.block_ids)
        numbers = np.arange(len(bounds), dtype=np.int32)
        frame = StoredFrame(
            parents=np.maximum(numbers - 1, 0),
            added=numbers + len(self._rows),
            head=len(bounds) - 1,
            scratch=self._dense.shape.scratch,
            levels=levels[1:],
            extras=np.arange(len(self._rows)),
        )
        spine.restore_frame(frame)

    def _split(self, rows: np.ndarray) -> tuple[np.ndarray, StoredSets]:
        """Return the length of each row's prefix, and each row's extras."""
        lines = self._dense.read_rows(rows, self._positions).view(np.int64)
        pairs = np.empty((2, lines.size + 1), np.int64)
        prefixes, lengths = split_dense(lines, self._ranks, len(self._order), pairs).T
        words, bits = pairs[:, : lengths.sum()]
        return prefixes, StoredSets(lengths=lengths.astype(np.int32), words=words, bits=bits)

    def _added(self, bounds: np.ndarray) -> StoredSets:
        """Return the set that each level adds, where level `k` holds the first `bounds[k]` columns of the order."""
        levels = np.repeat(np.arange(len(bounds)), np.diff(bounds, prepend=0))
        columns = self._order[: bounds[-1]]
        keys, pair = np.unique(levels << 32 | columns >> 6, return_inverse=True)
        bits = np.zeros(len(keys), np.int64)
        np.bitwise_or.at(bits, pair, 1 << (columns & 63))
        lengths = np.bincount(keys >> 32, minlength=len(bounds)).astype(np.int32)
        return StoredSets(lengths=lengths, words=keys & 0xFFFFFFFF, bits=bits)
