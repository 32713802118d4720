"""This module sorts and filters the rows of a table that has a column `node`, as a reader of the page asks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...operators._base import UsageError
from ...operators._model import Column, Nodes, Table, Times, columns_of, rank
from ...operators._runtime import Texts
from ...operators._time import NEVER


class RowOrder(NamedTuple):
    """Which rows to show, and in which order. The default is all rows, as they are."""

    sort: str | None = None  # a column; rows that are equal in it keep their order
    descending: bool = False
    contains: str | None = None  # a part of the node's id, in either case

    def apply(self, table: Table) -> Table:
        if self == RowOrder():
            return table
        columns = columns_of(table)
        if self.sort is not None and self.sort not in columns:
            raise UsageError(f"sort is {self.sort!r}. Give one of the columns: {', '.join(columns)}.")
        rows = np.arange(len(table))
        if self.contains:
            rows = rows[_have_part(columns["node"], self.contains)]
        keys = rows if self.sort is None else _sort_keys(columns[self.sort].take(rows), self.sort)
        rows = rows[np.argsort(-keys if self.descending else keys, kind="stable")]
        return Table({name: column.take(rows) for name, column in columns.items()})


def _have_part(ids: Column, part: str) -> np.ndarray:
    import pyarrow.compute as pc

    assert isinstance(ids, Texts)
    options = pc.MatchSubstringOptions(part, ignore_case=True)
    return pc.call_function("match_substring", [ids.to_arrow()], options).to_numpy(zero_copy_only=False)


def _sort_keys(column: Column, name: str) -> np.ndarray:
    """Return whole numbers that sort as the column does. No deadline is the latest, and any other gap the earliest."""
    if isinstance(column, Times):
        gap = NEVER if name == "deadline" else -NEVER
        return column.ticks if column.missing is None else np.where(column.missing, gap, column.ticks)
    if isinstance(column, Texts):
        distinct = Nodes.of(column)
        return np.argsort(rank(distinct.texts()))[distinct.find(column)]
    return column.astype(np.int64)
