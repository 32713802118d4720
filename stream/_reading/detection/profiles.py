"""This module sums up the first values of each column, as evidence for its role."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..options import ReadOptions
from ..times import TIME_OF_DAY, are_times, are_times_of_day

ENOUGH_ROWS = 20  # order and overlap count as evidence only from so many rows on
WIDEST = 40  # only so many columns are looked at


@dataclass(frozen=True)
class ColumnProfile:
    """The first values of one column, and what they look like."""

    values: list[str]
    readable: bool  # most values can be read as times
    dates: bool  # most values are dates
    numbers: np.ndarray  # each value as a float, or NaN if it is no number

    @classmethod
    def of(cls, values: list[str], options: ReadOptions) -> ColumnProfile:
        numbers, dates = are_times(values, options)
        floats = [_number(value) if fits else np.nan for value, fits in zip(values, numbers, strict=True)]
        return cls(values, 2 * (numbers | dates).sum() > len(values), 2 * dates.sum() > len(values), np.array(floats))

    @property
    def finite_numbers(self) -> np.ndarray:
        """Return the values that are numbers, if this is a column of numbers. Otherwise return none."""
        return self.numbers[np.isfinite(self.numbers)] if self.readable and not self.dates else np.zeros(0)

    def is_epoch(self) -> bool:
        """Return whether the median could be a Unix time from 1973 to 2103, in any usual unit."""
        middle = np.median(self.finite_numbers) if len(self.finite_numbers) else 0
        return any(1e8 * scale <= middle <= 4.2e9 * scale for scale in (1, 1e3, 1e6, 1e9))

    def is_time_of_day(self) -> bool:
        filled = [value for value in self.values if value]
        return bool(2 * are_times_of_day(filled).sum() > len(filled))

    def is_hhmm(self) -> bool:
        """Return whether the values could be hours and minutes, as 1435 could."""
        finite_numbers = self.numbers[np.isfinite(self.numbers)]
        is_whole = 2 * len(finite_numbers) > sum(map(bool, self.values)) and not (finite_numbers % 1).any()
        return bool(
            is_whole
            and 100 <= finite_numbers.max() <= 2400
            and finite_numbers.min() >= 0
            and (finite_numbers % 100 < 60).all()
        )

    def is_sorted(self) -> bool:
        """Return whether there are enough numbers, and nearly all steps between them go in one direction."""
        steps = np.diff(self.finite_numbers)
        up = np.count_nonzero(steps > 0)
        down = np.count_nonzero(steps < 0)
        return bool(len(steps) + 1 >= ENOUGH_ROWS and max(up, down) >= 2 and min(up, down) <= 0.05 * max(up, down))

    def is_weight(self) -> bool:
        """Return whether the values are a few small numbers that repeat in no order, as weights or ratings do."""
        distinct = len(np.unique(self.finite_numbers))
        few = distinct == 1 < len(self.finite_numbers) or (distinct <= 21 and len(self.finite_numbers) >= 5 * distinct)
        return bool(
            len(self.finite_numbers) and few and np.abs(self.finite_numbers).max() <= 100 and not self.is_sorted()
        )

    def time_score(self) -> float:
        """Return a score for how much the values look like times."""
        return (
            12 * self.dates
            + 4 * (self.is_epoch() or self.is_time_of_day())
            + 2.5 * self.is_sorted()
            - 2 * self.is_weight()
        )

    def node_pair_score(self, other: ColumnProfile) -> float:
        """Return a score for how much two columns look like sources and targets: from one set of ids, or one range."""
        if any(side.dates or (side.finite_numbers % 1).any() or not any(side.values) for side in (self, other)):
            return -3
        if self.readable != other.readable:
            return -1.5
        if len(self.values) < ENOUGH_ROWS:
            return 0
        a = set(self.values)
        b = set(other.values)
        alike = (len(a & b) / len(a | b) + len(a & b) / max(min(len(a), len(b)), 5)) / 2
        if not self.readable:
            return 6 * max(alike, 0.5) - 3 * (min(len(a), len(b)) == 1)
        ranges = np.array([np.percentile(side.finite_numbers, [2, 98]) for side in (self, other)])
        overlap = (ranges[:, 1].min() - ranges[:, 0].max()) / max(ranges.max() - ranges.min(), 1)
        return 6 * max(alike, 0.8 * overlap)


class ColumnProfiles:
    """The profiles of a sample's columns. `profiles(k)` returns that of column `k`, which is made at first use."""

    def __init__(self, names: Sequence[str], width: int, rows: list[list[str]], options: ReadOptions) -> None:
        self.names = names  # empty without a header
        self.width = width
        self.rows = rows
        self.options = options
        self._cache: dict[int, ColumnProfile] = {}

    def __call__(self, k: int) -> ColumnProfile:
        if k not in self._cache:
            self._cache[k] = ColumnProfile.of([row[k] if k < len(row) else "" for row in self.rows], self.options)
        return self._cache[k]

    def name(self, k: int) -> str:
        return self.names[k] if k < len(self.names) else ""

    def others(self, chosen: dict[str, int]) -> list[int]:
        """Return the columns that have no role yet."""
        return [k for k in range(min(self.width, WIDEST)) if k not in chosen.values()]

    def accept_times_of_day(self) -> None:
        """Let times of day count as readable times from now on."""
        self.options = replace(self.options, time_format=TIME_OF_DAY)
        self._cache.clear()


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".") if text.count(",") == 1 and "." not in text else text)
    except ValueError:
        return float(re.sub(r"[^-\d]", "", re.sub(r"[.,]\d{1,2}$", "", text)) or "nan")


def could_be_ends(start: ColumnProfile, end: ColumnProfile) -> bool:
    """Return whether `end` could hold the ends of events that begin at `start`."""
    if start.dates or end.dates or not end.readable:
        return start.dates and end.dates
    both = np.isfinite(start.numbers) & np.isfinite(end.numbers)
    a = start.numbers[both]
    b = end.numbers[both]
    if not len(a) or np.mean(b >= a) < 0.95 or start.is_weight():
        return False
    if start.is_epoch():
        return bool(np.median(b - a) < 0.1 * np.median(a))
    return bool(len(a) >= ENOUGH_ROWS and a.std() and b.std() and np.corrcoef(a, b)[0, 1] > 0.5)
