"""From dense blocks to a spine."""

from __future__ import annotations

import numpy as np

from ..._model import StoredFrame, StoredSets
from ..blocks import set_bits
from .dense import Blocks
from .extras import most_bytes
from .levels import OFF_TRUNK
from .lookups import split_dense
from .spine import LINES_AT_ONCE, Spine

_SAMPLED_ROWS = 256


class Conversion:
    """Some dense blocks, to be put on a spine.

    Sources that reach further have mostly joined the spread earlier. So the trunk takes the columns of the largest
    row, the fullest column first; and a row's level is the longest beginning of that order that it holds.
    """

    def __init__(self, dense: Blocks, positions: slice) -> None:
        self.ids = dense.ids[positions]
        self._dense = dense
        self._positions = positions
        self._rows = np.arange(-dense.shape.scratch, dense.shape.rows)
        self._sample = self._rows[:: len(self._rows) // _SAMPLED_ROWS + 1]
        counts = dense.column_counts()[positions].ravel()
        sizes = dense.row_sums(dense.shape.rows, positions)
        members = set_bits(dense.read_rows(np.array([sizes.argmax()]), positions))
        self._order = members[np.argsort(-counts[members], kind="stable")]
        self._places = np.full(len(counts), OFF_TRUNK, np.int32)
        self._places[self._order] = np.arange(1, len(self._order) + 1)

    def estimated_bytes(self) -> int:
        _, sets = self._split(self._sample)
        return int(most_bytes(sets["lengths"].mean()) * len(self._rows))

    def fill(self, spine: Spine) -> None:
        spine.widen(self.ids, self._dense.shape)
        beginnings = []
        for rows in np.array_split(self._rows, len(self._rows) * len(self.ids) // LINES_AT_ONCE + 1):
            some, sets = self._split(rows)
            beginnings.append(some)
            spine.restore_sets(sets, self.ids)
        bounds, levels = np.unique(np.concatenate([[0], *beginnings]), return_inverse=True)
        spine.restore_sets(self._added(bounds), self.ids)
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
        lines = self._dense.read_rows(rows, self._positions).view(np.int64)
        pairs = np.empty((2, lines.size + 1), np.int64)
        beginnings, lengths = split_dense(lines, self._places, len(self._order), pairs).T
        words, bits = pairs[:, : lengths.sum()]
        return beginnings, StoredSets(lengths=lengths.astype(np.int32), words=words, bits=bits)

    def _added(self, bounds: np.ndarray) -> StoredSets:
        """What each level adds, if level k holds the first `bounds[k]` columns of the order."""
        levels = np.repeat(np.arange(len(bounds)), np.diff(bounds, prepend=0))
        columns = self._order[: bounds[-1]]
        keys, pair = np.unique(levels << 32 | columns >> 6, return_inverse=True)
        bits = np.zeros(len(keys), np.int64)
        np.bitwise_or.at(bits, pair, 1 << (columns & 63))
        lengths = np.bincount(keys >> 32, minlength=len(bounds)).astype(np.int32)
        return StoredSets(lengths=lengths, words=keys & 0xFFFFFFFF, bits=bits)
