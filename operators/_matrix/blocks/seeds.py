"""This module describes the values with which rows begin."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Seeds(NamedTuple):
    """Each seed ors `value` into byte `byte` of row `row`, where it is new. Bytes are counted across all blocks."""

    row: np.ndarray
    byte: np.ndarray
    value: np.ndarray

    @classmethod
    def bits(cls, rows: np.ndarray, columns: np.ndarray) -> Seeds:
        return cls(rows.astype(np.int64), columns.astype(np.int64) >> 3, (1 << (columns & 7)).astype(np.uint8))

    @classmethod
    def own(cls, first: int, stop: int) -> Seeds | None:
        """Each row of a range gets the column of its own number."""
        return cls.bits(np.arange(first, stop), np.arange(first, stop)) if stop > first else None

    def columns(self) -> np.ndarray:
        """Of seeds that are single bits."""
        return 8 * self.byte + np.frexp(self.value)[1] - 1
