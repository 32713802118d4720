"""This module finds the rows that pass a condition of the option `where`."""

from __future__ import annotations

import operator
import re

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..options import Condition
from ..times import TimeParser, is_before

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PADDED = re.compile(r"[-+]?0\d")  # such as 007, which is an id and not 7


def rows_passing(condition: Condition, column: Texts, time_parser: TimeParser) -> np.ndarray:
    """Return which rows pass. An empty cell fails, unless the condition asks for it with `=` and an empty value."""
    present = column.lengths() > 0
    if not condition.value:
        return present == (condition.comparison != "=")
    if condition.comparison in _ORDERINGS:
        return present & _ORDERINGS[condition.comparison](_compared(column, condition.value, time_parser), 0)
    values = Nodes()
    codes = values.add(column)
    return present & (_equal(values, condition.value)[codes] == (condition.comparison == "="))


def _equal(values: Nodes, value: str) -> np.ndarray:
    """Return which of the distinct `values` equal `value`: as text, or as numbers, since 4624 may be written 4624.0."""
    texts = values.texts()
    equal = np.arange(len(values)) == values.find(Texts.of([value]))[0]
    if value.lower() in ("true", "false"):  # each programming language capitalises them in its own way
        return np.isin(np.arange(len(values)), values.find(Texts.of([value.lower(), value.title(), value.upper()])))
    if _NUMBER.fullmatch(value) and not _PADDED.match(value):
        for row in np.flatnonzero(_compared_as_numbers(texts, value, exact_only=True) == 0).tolist():
            equal[row] = not _PADDED.match(texts[row])
    return equal


def _compared(column: Texts, value: str, time_parser: TimeParser) -> np.ndarray:
    """Return for each cell a number below, at or above 0, as the cell is below, at or above `value`.

    They are compared as numbers, dates, times of day or text, whichever `value` is first found to be. A cell of another
    kind gives NaN.
    """
    if _NUMBER.fullmatch(value):
        return _compared_as_numbers(column, value)
    dates = time_parser if time_parser.dates else TimeParser(dates=True)
    iso = TimeParser(dates=True, zoned=False, timezone=dates.timezone)
    for parser in (iso, dates, TimeParser(time_format="time-of-day")):
        if (limit := parser.parse(Texts.of([value]))).readable[0]:
            cells = parser.parse(column)
            cells = cells.where(~cells.readable, dates.parse(column)) if parser is iso and dates.time_format else cells
            return _compared_as_stamps(cells, limit)
    values = Nodes()
    codes = values.add(column)
    return np.array([(text > value) - (text < value) for text in values], float)[codes]


def _compared_as_numbers(column: Texts, value: str, exact_only: bool = False) -> np.ndarray:
    """Compare as `_compared` does, as numbers. Those beyond 64 bits are compared as floats, unless `exact_only`."""
    order = _compared_as_stamps(Stamps.from_numbers(column), Stamps.from_numbers(Texts.of([value])))
    if not exact_only and len(rest := np.flatnonzero(np.isnan(order) & (column.lengths() > 0))):  # beyond 64 bits
        values = Nodes()
        codes = values.add(column.take(rest))
        order[rest] = np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in values])[codes] - float(
            value
        )
    return order


def _compared_as_stamps(cells: Stamps, limit: Stamps) -> np.ndarray:
    """Return -1, 0 or 1 as each time is before, at or after the one in `limit`, or NaN if either is unreadable."""
    order = is_before(limit, cells).astype(float) - is_before(cells, limit)
    order[~(cells.readable & limit.readable)] = np.nan
    return order
