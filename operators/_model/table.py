"""This module defines columnar results that print well and convert to pandas and Arrow."""

from __future__ import annotations

import html
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import UsageError, counted, optional_module
from .._figures import Bars, LineChart, draw_charts, save_if_asked
from .._runtime import Texts
from .._time import NEVER, Clock

_SHOWN_ROWS = 20
_LINE_POINTS = 500  # the most points in a chart of rows over time
_EXACT_IN_FLOATS = 2**53  # pandas turns whole numbers with gaps into floats


@dataclass(frozen=True)
class Times:
    """A column of ticks with their clock. Rows marked in `missing` have no time.

    The end of an event that is still going on is infinity in Python, and null in Arrow.
    """

    ticks: np.ndarray
    clock: Clock
    missing: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.ticks)

    def take(self, rows: slice | np.ndarray) -> Times:
        return Times(self.ticks[rows], self.clock, None if self.missing is None else self.missing[rows])

    def tolist(self) -> list[Any]:
        missing = [False] * len(self) if self.missing is None else self.missing.tolist()
        times = (math.inf if ticks == NEVER else self.clock.format_time(ticks) for ticks in self.ticks.tolist())
        return [None if gap else time for time, gap in zip(times, missing, strict=True)]

    def to_arrow(self) -> Any:
        missing = self.ticks == NEVER
        if self.missing is None and not missing.any():
            return self.clock.to_arrow(self.ticks)
        import pyarrow.compute as pc

        missing = missing if self.missing is None else missing | self.missing
        return pc.call_function("if_else", [missing, None, self.clock.to_arrow(self.ticks * ~missing)])


Column = np.ndarray | Texts | Times


class Table:
    """Named columns of equal length. Iterating gives rows as tuples; `table["name"]` gives a column as a list.

    >>> from timereach.operators import reach
    >>> table = reach([("ann", "bob", 1)], directed=True).table()
    >>> table["reach"], table[0]
    ([2, 1], ('ann', 2, 1))
    """

    def __init__(self, columns: dict[str, Column]) -> None:
        self._columns = columns

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.tolist() for column in self._columns.values()), strict=True)

    def __getitem__(self, key: Any) -> Any:
        """Return a column by its name, a row by its number, or a table of a slice of the rows."""
        if isinstance(key, str):
            return self._columns[key].tolist()
        if not isinstance(key, slice):
            row = range(len(self))[key]
            return next(iter(self[row : row + 1]))
        return Table({n: c[key] if isinstance(c, np.ndarray) else c.take(key) for n, c in self._columns.items()})

    def to_dicts(self) -> list[dict[str, Any]]:
        """Return a dictionary for each row."""
        return [dict(zip(self._columns, row, strict=True)) for row in self]

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table`, with times as integers, decimals or timestamps."""
        import pyarrow as pa

        return pa.Table.from_arrays([_to_arrow(column) for column in self._columns.values()], self.columns)

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        pandas = optional_module("pandas", "pandas")
        table = self.to_arrow()
        frame = table.to_pandas()
        for name, column in self._columns.items():
            if isinstance(column, Times) and frame[name].dtype == float and frame[name].abs().max() >= _EXACT_IN_FLOATS:
                frame[name] = table[name].to_pandas(types_mapper=lambda _: pandas.Int64Dtype())
        return frame

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the table. A `path` also saves it.

        Rows with an id and a time are counted over time. Other rows with an id are drawn as bars, the first 20 of them.
        Without an id, each column is drawn as a curve against the first column.
        """
        return save_if_asked(draw_charts(_charts(self)), path)

    def __repr__(self) -> str:
        rest = f"\n... {len(self) - _SHOWN_ROWS:,} more rows" if len(self) > _SHOWN_ROWS else ""
        return align(self[:_SHOWN_ROWS]) + rest

    def _repr_html_(self) -> str:
        return as_html(self)


def columns_of(table: Table) -> dict[str, Column]:
    """Return a table's columns by name, as the table holds them."""
    return table._columns  # noqa: SLF001 - this accessor is for the package, and is not public


def printable(text: str) -> str:
    """Return text with its control characters escaped, so that data cannot drive a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def align(table: Table) -> str:
    """Return the whole table as lines of text, with ids aligned to the left and numbers to the right."""
    padded = []
    for name, column in columns_of(table).items():
        cells = [name, *map(_cell_text, column.tolist())]
        width = max(map(len, cells))
        padded.append([cell.ljust(width) if isinstance(column, Texts) else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def as_html(table: Table, caption: str = "", rows: int | None = None) -> str:
    """Return the first rows as HTML, for a notebook.

    If the table is only the top of a larger one, `rows` is the number of rows in the larger one.
    """
    top = table[:_SHOWN_ROWS]
    sides = ["left" if isinstance(column, Texts) else "right" for column in columns_of(table).values()]

    def row(tag: str, values: Any) -> str:
        texts = (html.escape(_cell_text(value)) for value in values)
        cells = (f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in zip(sides, texts, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    hidden = (len(table) if rows is None else rows) - len(top)
    parts = [
        f"<p>{html.escape(caption)}</p>" if caption else "",
        '<table class="tex2jax_ignore mathjax_ignore">',  # so that an id such as $x$ is not set as a formula
        f"<thead>{row('th', table.columns)}</thead>",
        f"<tbody>{''.join(row('td', values) for values in top)}</tbody>",
        "</table>",
        f"<p>... {counted(hidden, 'more row')}</p>" if hidden else "",
    ]
    return "".join(parts)


def _charts(table: Table) -> list[Bars | LineChart]:
    """Return the charts that `Table.plot` describes. Raise a `UsageError` if there is nothing to draw."""
    columns = columns_of(table)
    first, *others = columns
    numbers = [name for name in others if isinstance(columns[name], np.ndarray)]
    times = {name: column for name, column in columns.items() if isinstance(column, Times)}
    charts: list[Bars | LineChart] = []
    if len(table) and not isinstance(columns[first], Texts):
        charts = [LineChart(name, first, table[first], table[name]) for name in numbers]
    elif times:
        charts = _rows_over_time(*next(iter(times.items())))
    elif len(table):
        top = table[:_SHOWN_ROWS]
        charts = [Bars(name, top[first], np.array(top[name], float).tolist()) for name in numbers]
    if not charts:
        raise UsageError(f"This table of {', '.join(columns)} holds no number or time to draw. Print it instead.")
    return charts


def _rows_over_time(name: str, times: Times) -> list[Bars | LineChart]:
    """Return a list of one chart, of how many rows there are up to each time. It is empty if no row has a time."""
    timed = times.ticks != NEVER if times.missing is None else ~times.missing
    ticks = np.sort(times.ticks[timed])
    if not len(ticks):
        return []
    rows = np.unique(np.linspace(0, len(ticks) - 1, _LINE_POINTS).astype(int))
    return [LineChart("Rows so far", name, Times(ticks[rows], times.clock).tolist(), (rows + 1).tolist())]


def _cell_text(value: Any) -> str:
    return "" if value is None else printable(str(round(value, 4) if isinstance(value, float) else value))


def _to_arrow(column: Column) -> Any:
    import pyarrow as pa

    if not isinstance(column, np.ndarray):
        return column.to_arrow()
    if isinstance(column, np.ma.MaskedArray):
        present = pa.py_buffer(np.packbits(~np.ma.getmaskarray(column), bitorder="little"))
        return pa.Array.from_buffers(
            pa.float64(), len(column), [present, pa.py_buffer(np.ascontiguousarray(column.data))]
        )
    if column.dtype == bool:
        return pa.array(column)
    # Not pa.array, which imports pandas if it is installed.
    buffers = [None, pa.py_buffer(np.ascontiguousarray(column))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), buffers)
