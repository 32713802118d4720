"""Which rows pass a test of --where."""

from __future__ import annotations

import operator
import re

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..options import Condition
from ..times import Spelling, is_before

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PADDED = re.compile(r"[-+]?0\d")  # such as 007, which is an id and not 7


def passing(condition: Condition, column: Texts, spelling: Spelling) -> np.ndarray:
    """A row without the column fails, unless the test asks for that with an empty value."""
    present = column.lengths() > 0
    if not condition.value:
        return present == (condition.sign != "=")
    if condition.sign in _SIGNS:
        return present & _SIGNS[condition.sign](_compared(column, condition.value, spelling), 0)
    values = Nodes()
    codes = values.add(column)
    return present & (_equal(values, condition.value)[codes] == (condition.sign == "="))


def _equal(values: Nodes, value: str) -> np.ndarray:
    """As text; or as numbers, since 4624 may be written 4624.0."""
    texts = values.texts()
    equal = np.arange(len(values)) == values.find(Texts.of([value]))[0]
    if value.lower() in ("true", "false"):  # each language has its own spelling
        return np.isin(np.arange(len(values)), values.find(Texts.of([value.lower(), value.title(), value.upper()])))
    if _NUMBER.fullmatch(value) and not _PADDED.match(value):
        for row in np.flatnonzero(_as_numbers(texts, value, exact_only=True) == 0).tolist():
            equal[row] = not _PADDED.match(texts[row])
    return equal


def _compared(column: Texts, value: str, spelling: Spelling) -> np.ndarray:
    """Below, at or above 0 as each cell is to the value; NaN where it is not of the value's kind."""
    if _NUMBER.fullmatch(value):
        return _as_numbers(column, value)
    dates = spelling if spelling.dates else Spelling(dates=True)
    iso = Spelling(dates=True, zoned=False, timezone=dates.timezone)
    for reader in (iso, dates, Spelling(form="time-of-day")):
        if (limit := reader.read(Texts.of([value]))).readable[0]:
            cells = reader.read(column)
            cells = cells.where(~cells.readable, dates.read(column)) if reader is iso and dates.form else cells
            return _as_stamps(cells, limit)
    values = Nodes()
    codes = values.add(column)
    return np.array([(text > value) - (text < value) for text in values], float)[codes]


def _as_numbers(column: Texts, value: str, exact_only: bool = False) -> np.ndarray:
    order = _as_stamps(Stamps.from_numbers(column), Stamps.from_numbers(Texts.of([value])))
    if not exact_only and len(rest := np.flatnonzero(np.isnan(order) & (column.lengths() > 0))):  # beyond 64 bits
        values = Nodes()
        codes = values.add(column.take(rest))
        order[rest] = np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in values])[codes] - float(
            value
        )
    return order


def _as_stamps(cells: Stamps, limit: Stamps) -> np.ndarray:
    order = is_before(limit, cells).astype(float) - is_before(cells, limit)
    order[~(cells.readable & limit.readable)] = np.nan
    return order
