"""What the values of a column look like, from its first rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..options import ReadOptions
from ..times import TIME_OF_DAY, are_clocks, are_times

ENOUGH_ROWS = 20  # for order and overlap to count as evidence
WIDEST = 40  # columns that are looked at


@dataclass(frozen=True)
class Profile:
    """What a column's values look like."""

    values: list[str]
    readable: bool  # as times
    dates: bool
    numbers: np.ndarray  # NaN for a value that is none

    @classmethod
    def of(cls, values: list[str], options: ReadOptions) -> Profile:
        numbers, dates = are_times(values, options)
        plain = [_number(value) if fits else np.nan for value, fits in zip(values, numbers, strict=True)]
        return cls(values, 2 * (numbers | dates).sum() > len(values), 2 * dates.sum() > len(values), np.array(plain))

    @property
    def known(self) -> np.ndarray:
        return self.numbers[np.isfinite(self.numbers)] if self.readable and not self.dates else np.zeros(0)

    def is_epoch(self) -> bool:
        middle = np.median(self.known) if len(self.known) else 0
        return any(1e8 * scale <= middle <= 4.2e9 * scale for scale in (1, 1e3, 1e6, 1e9))

    def is_clock(self) -> bool:
        filled = [value for value in self.values if value]
        return bool(2 * are_clocks(filled).sum() > len(filled))

    def is_hhmm(self) -> bool:
        """Whether they could be hours and minutes, as 1435 is."""
        known = self.numbers[np.isfinite(self.numbers)]
        is_whole = 2 * len(known) > sum(map(bool, self.values)) and not (known % 1).any()
        return bool(is_whole and 100 <= known.max() <= 2400 and known.min() >= 0 and (known % 100 < 60).all())

    def is_sorted(self) -> bool:
        steps = np.diff(self.known)
        up = np.count_nonzero(steps > 0)
        down = np.count_nonzero(steps < 0)
        return bool(len(steps) + 1 >= ENOUGH_ROWS and max(up, down) >= 2 and min(up, down) <= 0.05 * max(up, down))

    def is_weight(self) -> bool:
        distinct = len(np.unique(self.known))
        few = distinct == 1 < len(self.known) or (distinct <= 21 and len(self.known) >= 5 * distinct)
        return bool(len(self.known) and few and np.abs(self.known).max() <= 100 and not self.is_sorted())

    def as_time(self) -> float:
        return (
            12 * self.dates + 4 * (self.is_epoch() or self.is_clock()) + 2.5 * self.is_sorted() - 2 * self.is_weight()
        )

    def beside(self, other: Profile) -> float:
        """How much the two look like the ends of events: drawn from one set of ids, or at least from one range."""
        if any(side.dates or (side.known % 1).any() or not any(side.values) for side in (self, other)):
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
        ranges = np.array([np.percentile(side.known, [2, 98]) for side in (self, other)])
        overlap = (ranges[:, 1].min() - ranges[:, 0].max()) / max(ranges.max() - ranges.min(), 1)
        return 6 * max(alike, 0.8 * overlap)


class Profiles:
    """Each is made when it is first asked for."""

    def __init__(self, names: Sequence[str], width: int, rows: list[list[str]], options: ReadOptions) -> None:
        self.names = names  # empty without a header
        self.width = width
        self.rows = rows
        self.options = options
        self._made: dict[int, Profile] = {}

    def __call__(self, k: int) -> Profile:
        if k not in self._made:
            self._made[k] = Profile.of([row[k] if k < len(row) else "" for row in self.rows], self.options)
        return self._made[k]

    def name(self, k: int) -> str:
        return self.names[k] if k < len(self.names) else ""

    def others(self, chosen: dict[str, int]) -> list[int]:
        return [k for k in range(min(self.width, WIDEST)) if k not in chosen.values()]

    def take_clocks_for_times(self) -> None:
        self.options = replace(self.options, time_format=TIME_OF_DAY)
        self._made.clear()


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".") if text.count(",") == 1 and "." not in text else text)
    except ValueError:
        return float(re.sub(r"[^-\d]", "", re.sub(r"[.,]\d{1,2}$", "", text)) or "nan")


def follows(start: Profile, end: Profile) -> bool:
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
