"""This module describes the values with which rows begin."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class RowSeeds(NamedTuple):
    """The starting values of some rows, as three arrays with one entry for each value.

    Entry `i` ORs `value[i]` into byte `byte[i]` of row `row[i]`. Those bits must not be set yet. Bytes are numbered
    across all blocks, 64 to a block.
    """

    row: np.ndarray
    byte: np.ndarray
    value: np.ndarray

    @classmethod
    def bits(cls, rows: np.ndarray, columns: np.ndarray) -> RowSeeds:
        """Return the seeds that set bit `columns[i]` in row `rows[i]`."""
        return cls(rows.astype(np.int64), columns.astype(np.int64) >> 3, (1 << (columns & 7)).astype(np.uint8))

    @classmethod
    def diagonal(cls, first: int, stop: int) -> RowSeeds | None:
        """Return the seeds that set bit `r` in each row `r` of `[first, stop)`, or None if that range is empty."""
        return cls.bits(np.arange(first, stop), np.arange(first, stop)) if stop > first else None

    def columns(self) -> np.ndarray:
        """Return the column of each seed. Every seed must be a single bit."""
        return 8 * self.byte + np.frexp(self.value)[1] - 1
