"""This module finds the rows that pass a condition of the option `where`."""

from __future__ import annotations

import ipaddress
import operator
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts
from ....operators._time import Stamps
from ..diagnostics import BAD_FILTER_DATE, BAD_FILTER_HOUR, BAD_FILTER_NUMBER, GOOD, AssumedMark, ConditionOutcome
from ..options import Condition
from ..times import TIME_OF_DAY, TimeParser, is_before
from ..written_numbers import MarkCounts, MarkHint, WrittenNumbers, count_marks, notation_of, number_of, read_numbers

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MARKS_OF_TIMES = {"decimal-comma": ",", "decimal-point": "."}


class ConditionColumn(NamedTuple):
    """The cells that a condition tests."""

    texts: Texts
    are_typed: np.ndarray | bool = False  # which cells the log holds as numbers, so that a point marks their decimals
    hint: MarkHint = MarkHint()


class _Judgement(NamedTuple):
    """What a condition makes of each cell that is not empty."""

    passing: np.ndarray
    readable: np.ndarray | bool = True
    fault: int = GOOD  # of a cell that is not readable
    sort_keys: Callable[[], np.ndarray] | None = None
    marks: MarkCounts = MarkCounts()
    assumed: AssumedMark | None = None


def outcome_of(
    condition: Condition, column: ConditionColumn, rows: np.ndarray, time_parser: TimeParser, earlier: MarkCounts
) -> ConditionOutcome:
    """Test the rows of the mask `rows`. `earlier` counts the decimal marks that the column has shown before them.

    An empty cell fails, unless the condition asks for it with `=` and an empty value.
    """
    present = column.texts.lengths() > 0
    limit = _number_in(condition)
    if not condition.value:
        judged = _Judgement(present == (condition.comparison != "="))
    elif limit is not None:
        hint = column.hint._replace(shown=_MARKS_OF_TIMES.get(time_parser.time_format or "", column.hint.shown))
        judged = _judge_numbers(condition, limit, column._replace(hint=hint), rows, earlier)
    elif condition.comparison in _ORDERINGS:
        judged = _judge_times(condition, column.texts, time_parser) or _judge_order_of_texts(condition, column.texts)
    else:
        judged = _Judgement(_are_equal_texts(column.texts, condition.value) == (condition.comparison == "="))
    filled = rows & present
    return ConditionOutcome(
        condition,
        column.texts,
        filled=filled,
        passing=judged.passing & (filled & judged.readable if condition.value else rows),
        unreadable=filled & np.logical_not(judged.readable),
        fault=judged.fault,
        sort_keys=judged.sort_keys,
        marks=judged.marks,
        assumed=judged.assumed,
    )


@lru_cache(64)
def _number_in(condition: Condition) -> Decimal | None:
    """Return the condition's value as a number, or None if it is none or may as well be an id, such as 007 or CAD1."""
    if (notation := notation_of(condition.value)) is None or _is_address(condition.value):
        return None
    may_be_id = notation.is_padded or notation.currency.isalpha()
    return None if may_be_id and condition.comparison not in _ORDERINGS else number_of(condition.value)


def _is_address(text: str) -> bool:
    try:
        return bool(ipaddress.ip_address(text))
    except ValueError:
        return False


def _judge_numbers(
    condition: Condition, limit: Decimal, column: ConditionColumn, rows: np.ndarray, earlier: MarkCounts
) -> _Judgement:
    """Compare the cells with a number. Under `=` and `!=`, a cell that is no number is simply unequal."""
    numbers = read_numbers(column.texts).with_mark(".", column.are_typed)
    marks = count_marks(numbers, rows & np.logical_not(column.are_typed))
    own_mark = earlier.plus(marks).mark
    mark, is_guess = (own_mark, False) if own_mark else _assumed_mark(condition, column.hint)
    settled = numbers.with_mark(mark)
    passing = _numbers_passing(condition, limit, settled, numbers.ambiguous)
    assumed = None
    if not own_mark and len(unsure := np.flatnonzero(numbers.ambiguous & rows)):
        ambiguous = numbers.take(unsure)
        otherwise = _numbers_passing(condition, limit, ambiguous.with_mark("." if mark == "," else ","), True)
        if len(decisive := ambiguous.take(otherwise != passing[unsure]).texts):
            is_usual = column.hint.takes_plain_as_fraction and not ambiguous.unusual_for_programs.any()
            assumed = AssumedMark(mark, len(decisive), decisive[0], is_doubtful=is_guess and not is_usual)
    readable = numbers.readable if condition.comparison in _ORDERINGS else True
    return _Judgement(passing, readable, BAD_FILTER_NUMBER, settled.rounded, marks, assumed)


def _assumed_mark(condition: Condition, hint: MarkHint) -> tuple[str, bool]:
    """Return the decimal mark for a column that does not show its own, and whether that is a guess.

    A user can name the mark by writing the condition's value with it. But many write a point out of habit, so that is
    no proof in a format whose usual mark is a comma.
    """
    if hint.shown:
        return hint.shown, False
    notation = notation_of(condition.value)
    if notation and notation.mark:
        return notation.mark, notation.mark == "." != hint.usual
    return hint.usual, True


def _numbers_passing(
    condition: Condition, limit: Decimal, numbers: WrittenNumbers, were_ambiguous: np.ndarray | bool
) -> np.ndarray:
    order = numbers.compared_with(limit)
    if condition.comparison in _ORDERINGS:
        return _ORDERINGS[condition.comparison](order, 0)
    equal = (order == 0) & numbers.readable & ~numbers.padded
    if np.any(were_ambiguous):  # the same text is equal, whichever mark the cell is read with
        equal |= _are_equal_texts(numbers.texts, condition.value)
    return equal == (condition.comparison == "=")


def _are_equal_texts(column: Texts, value: str) -> np.ndarray:
    is_boolean = value.lower() in ("true", "false")  # each programming language capitalises them in its own way
    wanted = [value.lower(), value.title(), value.upper()] if is_boolean else [value]
    return Nodes.of(Texts.of(wanted)).find(column) >= 0


def _judge_times(condition: Condition, column: Texts, time_parser: TimeParser) -> _Judgement | None:
    """Compare the cells with a date or a time of day. Return None if the condition's value is neither."""
    dates = time_parser if time_parser.dates else TimeParser(dates=True)
    iso = TimeParser(dates=True, zoned=False, timezone=dates.timezone)
    for parser in (iso, dates, TimeParser(time_format=TIME_OF_DAY)):
        if (limit := parser.parse(Texts.of([condition.value]))).readable[0]:
            cells = parser.parse(column)
            cells = cells.where(~cells.readable, dates.parse(column)) if parser is iso and dates.time_format else cells
            return _judge_stamps(condition, cells, limit, BAD_FILTER_DATE if parser.dates else BAD_FILTER_HOUR)
    return None


def _judge_stamps(condition: Condition, cells: Stamps, limit: Stamps, fault: int) -> _Judgement:
    order = is_before(limit, cells).astype(np.int8) - is_before(cells, limit)
    passing = _ORDERINGS[condition.comparison](order, 0)
    return _Judgement(passing, cells.readable, fault, lambda: cells.digits / 10.0**cells.decimals)


def _judge_order_of_texts(condition: Condition, column: Texts) -> _Judgement:
    values = Nodes()
    codes = values.add(column)
    passes = _ORDERINGS[condition.comparison]
    return _Judgement(np.array([passes(text, condition.value) for text in values], bool)[codes])
