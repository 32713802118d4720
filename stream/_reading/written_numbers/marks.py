"""This module weighs the evidence for the decimal mark of a column, or of a whole log."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .notation import notation_of
from .parser import WrittenNumbers

_LEAD = 10  # a mark wins if over so many times as many numbers show it as show the other
_MOSTLY = 0.9  # a column holds numbers if this share of its cells do


class MarkCounts(NamedTuple):
    """How many numbers can only be read with a decimal point, and how many only with a decimal comma."""

    points: int = 0
    commas: int = 0

    def plus(self, other: MarkCounts) -> MarkCounts:
        return MarkCounts(self.points + other.points, self.commas + other.commas)

    @property
    def mark(self) -> str:
        """Return the mark that the numbers show, or "" if they show none or disagree."""
        return "." if self.points > _LEAD * self.commas else "," if self.commas > _LEAD * self.points else ""


class MarkHint(NamedTuple):
    """What a log says of its decimal mark, for a column whose own numbers do not show it."""

    shown: str = ""  # by the log's other numbers
    usual: str = "."  # in logs of its format
    takes_plain_as_fraction: bool = True  # in its format, a bare `1.234` is no cause for doubt


def count_marks(numbers: WrittenNumbers, rows: np.ndarray) -> MarkCounts:
    """Count the marks that the numbers show, in the rows of a mask."""
    return MarkCounts(*(int(np.count_nonzero(numbers.showing(mark) & rows)) for mark in ".,"))


def mark_of_columns(columns: Iterable[Sequence[str]]) -> str:
    """Return the decimal mark that the columns of numbers in a small sample show, or "".

    Only numbers with decimals count, as an address such as 192.168.100.101 looks like groups of thousands.
    """
    marks = []
    for column in columns:
        notations = [notation_of(text) for text in column if text]
        if len(found := list(filter(None, notations))) >= _MOSTLY * len(notations):
            marks += [notation.mark for notation in found if notation.decimals]
    return MarkCounts(marks.count("."), marks.count(",")).mark
