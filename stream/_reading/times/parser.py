"""How a log spells its times, and reading them so."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from ....operators._base import InputError, TimereachWarning, phrase, setting
from ....operators._model import Nodes
from ....operators._runtime import Texts
from ....operators._time import DAY_FIRST, MONTH_FIRST, SECONDS, UNREADABLE, YEAR_FIRST, Clock, Stamps, guess_unit
from ..._base import StoredSpelling
from ..options import ReadOptions, zone_named
from .arithmetic import counted
from .special_formats import (
    CLOCK,
    DOT_NET,
    DOT_NET_DATE,
    SPREADSHEET,
    TIME_OF_DAY,
    read_dot_net_dates,
    read_lengths,
    read_serial_dates,
    read_times_of_day,
)

_SAMPLE = 1000
_ORDERS = {"dmy": DAY_FIRST, "mdy": MONTH_FIRST}
_FORMS = {
    "dmy": ", day first",
    "mdy": ", month first",
    "decimal-comma": " with a decimal comma",
    SPREADSHEET: ", from a spreadsheet's days",
}
_UNITS = {"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_GROUPED = {
    mark: re.compile(rf"-?\d{{1,3}}([{other}'\s]\d{{3}})+({re.escape(mark)}\d+)?") for mark, other in (".,", ",.")
}
_DAY_OR_MONTH = re.compile(r"\W*([a-zA-Z]{3,9}\W+)?\d\d?[-/. ]\d\d?[-/. ]\d\d")
_LENGTH_LIKE = re.compile(r"(\d+ days?,? )?\d+:\d\d:\d\d([.,]\d+)?")

_MIXED_ZONES = phrase(
    "Some dates name a zone and others do not. Those are read as UTC; give {} to say otherwise.", setting("timezone")
)


class Unsettled(InputError):
    """The rows so far do not tell the day from the month."""


@dataclass(frozen=True)
class Spelling:
    dates: bool = False
    unit: str = "s"
    zoned: bool = False
    form: str | None = None  # as --time-format; "dmy or mdy" until that is settled
    timezone: str | None = None

    @classmethod
    def restored(cls, state: StoredSpelling) -> Spelling:
        return cls(state["dates"], state["unit"], state["zoned"], state["form"], state["timezone"])

    def state(self) -> StoredSpelling:
        return StoredSpelling(
            dates=self.dates, unit=self.unit, zoned=self.zoned, form=self.form, timezone=self.timezone
        )

    @classmethod
    def guess(cls, column: Texts | Stamps, options: ReadOptions) -> Spelling | None:
        """As most of the first times say. None if there is no readable time."""
        for sample in (column.take(slice(_SAMPLE)), column):
            found = [(spelling, spelling.read(sample)) for spelling in _candidates(sample, options)]
            spelling, stamps = max(found, key=lambda pair: pair[1].readable.sum())
            if (stamps := stamps.take(stamps.readable)).digits.size:
                if stamps.zoned is not None:
                    return replace(spelling, zoned=bool(stamps.zoned.any()))
                median = int(np.sort(stamps.ticks(0))[len(stamps.digits) // 2])
                return replace(
                    spelling, unit="s" if spelling.form == TIME_OF_DAY else options.time_unit or guess_unit(median)
                )
        return None

    @property
    def clock(self) -> Clock:
        return Clock(0, self.unit, self.dates, self.zoned)

    @property
    def unsettled(self) -> bool:
        return self.form == "dmy or mdy"

    def settled(self, columns: Iterable[Texts | Stamps], name: str, for_good: bool = False) -> Spelling:
        """With the order of day and month that these columns allow. `for_good` says that more rows will come."""
        only = np.zeros(2, np.int64)
        differ = False
        example = ""
        for column in (column for column in columns if isinstance(column, Texts) and len(column)):
            days, months = (Stamps.from_dates(column, order) for order in _ORDERS.values())
            only += (
                np.count_nonzero(days.readable & ~months.readable),
                np.count_nonzero(months.readable & ~days.readable),
            )
            if (both := days.readable & months.readable & (days.digits != months.digits)).any() and not differ:
                differ = True
                example = column[int(both.argmax())]
        if 10 * only.min() < only.max() or not (differ or only.any() or for_good):
            return replace(self, form="mdy" if only[1] > only[0] else "dmy")
        cause = (
            "some dates have the day first and others the month"
            if only.any()
            else f"{example or 'its first date'!r} can be read two ways"
        )
        remedy = phrase(
            "Give {} if the day comes first, or {}.", setting("time_format", "dmy"), setting("time_format", "mdy")
        )
        raise Unsettled(f"{name}: {cause}. " + remedy)

    def read(self, column: Texts | Stamps) -> Stamps:
        if self.form == SPREADSHEET and (isinstance(column, Texts) or column.zoned is None):
            return self._localised(read_serial_dates(self._numbers(column) if isinstance(column, Texts) else column))
        if isinstance(column, Stamps):
            if self.dates != (column.zoned is not None):
                return Stamps(
                    column.digits, np.full_like(column.decimals, UNREADABLE), np.zeros(len(column.digits), bool)
                )
            return self._localised(column)
        if not self.dates:
            return read_times_of_day(column) if self.form == TIME_OF_DAY else self._numbers(column)
        if self.form == DOT_NET:
            return read_dot_net_dates(column)
        if self.form and "%" in self.form:
            return self._localised(Stamps.from_dates(_by_pattern(column, self.form)))
        stamps = Stamps.from_dates(column, _ORDERS.get(self.form or "", DAY_FIRST if self.unsettled else YEAR_FIRST))
        if self.unsettled:  # good only for telling what can be read
            other = Stamps.from_dates(column, MONTH_FIRST)
            return replace(stamps, decimals=np.maximum(stamps.decimals, other.decimals))
        return self._localised(stamps)

    def read_lengths(self, column: Texts | Stamps) -> Stamps:
        """Numbers in the log's unit, or `h:mm:ss`."""
        if isinstance(column, Stamps):
            return column
        numbers = self._numbers(column)
        if len(rest := np.flatnonzero(~numbers.readable & (column.lengths() > 0))):
            nanoseconds = read_lengths(column.take(rest))
            lengths = counted(nanoseconds, len(str(SECONDS[self.unit] * 10**9)) - 1)
            numbers.digits[rest] = np.maximum(lengths.digits, 0)
            numbers.decimals[rest] = lengths.decimals
            numbers.decimals[rest[nanoseconds < 0]] = UNREADABLE
        return numbers

    def describe(self) -> str:
        if self.form == TIME_OF_DAY:
            return "; times are times of day, in seconds"
        form = _FORMS.get(self.form or "", "")
        if self.dates:
            return f"; times are dates{form}" + (
                f", in {self.timezone}" if self.timezone else ", read as UTC" * (not self.zoned)
            )
        unit = f" in {_UNITS[self.unit]}" if self.unit in _UNITS else ""
        return f"; times are numbers{unit}{form}" if unit or form else ""

    def _numbers(self, column: Texts) -> Stamps:
        mark = {"decimal-comma": ",", "decimal-point": "."}.get(self.form or "")
        if self.form == SPREADSHEET:  # too small for groups of thousands
            stamps = Stamps.from_numbers(column)
            return stamps.where(~stamps.readable, Stamps.from_numbers(column, comma=True))
        stamps = Stamps.from_numbers(column, comma=mark == ",")
        if mark and len(rest := np.flatnonzero(~stamps.readable & (column.lengths() > 4))):
            plain = [
                re.sub(rf"[^-\d{mark}]", "", text) if _GROUPED[mark].fullmatch(text) else ""
                for text in column.take(rest).tolist()
            ]
            grouped = Stamps.from_numbers(Texts.of(plain), comma=mark == ",")
            stamps.digits[rest] = grouped.digits
            stamps.decimals[rest] = grouped.decimals
        return stamps

    def _localised(self, stamps: Stamps) -> Stamps:
        """Move dates without a zone from the given one to UTC."""
        if stamps.zoned is None or not len(local := np.flatnonzero(~stamps.zoned & stamps.readable)):
            return stamps
        if self.timezone is None:
            if self.zoned or stamps.zoned.any():
                _warn(_MIXED_ZONES)
            return stamps
        zone = zone_named(self.timezone)
        scale = 10 ** stamps.decimals[local].astype(np.int64)
        quarters, inverse = np.unique(
            stamps.digits[local] // scale // 900, return_inverse=True
        )  # zones change on these
        moments = [datetime(1970, 1, 1) + timedelta(seconds=900 * quarter) for quarter in quarters.tolist()]
        offsets = [[zone.utcoffset(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1)]
        if offsets[0] != offsets[1]:
            _warn(f"Some times fall where the clocks of {self.timezone} change. They are read with the offset before.")
        digits = stamps.digits.copy()
        seconds = np.array([int(offset.total_seconds()) for offset in offsets[0] if offset is not None])
        digits[local] -= seconds[inverse] * scale
        return Stamps(digits, stamps.decimals, np.ones(len(digits), bool))


def are_times(values: list[str], options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Which values are numbers in some spelling, and which are dates."""
    texts = Texts.of(values)
    numbers = Spelling(form="decimal-comma").read(texts).readable | Spelling(form="decimal-point").read(texts).readable
    if options.time_format == TIME_OF_DAY:
        numbers |= are_clocks(values)
    pattern = options.time_format if "%" in (options.time_format or "") else None
    # The date kernel is large: leave it unloaded for a log of numbers.
    if pattern or any(re.search(r"\d.*\d\d", value) for value, done in zip(values, numbers, strict=True) if not done):
        dates = Spelling(True, form=pattern or "dmy or mdy").read(texts).readable
        dates |= np.array([bool(DOT_NET_DATE.fullmatch(value)) for value in values])
        return numbers & ~dates, dates
    return numbers, np.zeros(len(values), bool)


def are_clocks(values: list[str]) -> np.ndarray:
    return np.array([bool(CLOCK.fullmatch(value)) for value in values], bool)


def is_length(value: str) -> bool:
    return bool(_LENGTH_LIKE.fullmatch(value))


def _candidates(sample: Texts | Stamps, options: ReadOptions) -> list[Spelling]:
    form = options.time_format
    dates = Spelling(True, form=form, timezone=options.timezone)
    if isinstance(sample, Stamps):
        return [replace(dates, form=None) if sample.zoned is not None else dates if form == SPREADSHEET else Spelling()]
    if form:
        return [Spelling(form=form) if form.startswith("decimal-") or form == TIME_OF_DAY else dates]
    readable = Stamps.from_numbers(sample).readable
    rest = [text for text in sample.take(np.flatnonzero(~readable)[:_SAMPLE]).tolist() if text]
    if not rest:
        return [Spelling()]
    dates = replace(dates, form="dmy or mdy") if any(map(_DAY_OR_MONTH.match, rest)) else dates
    commas = [text for text in rest if re.fullmatch(r"-?[\d.,]+([eE][-+]?\d+)?", text)]
    if (
        commas
        and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text) for text in commas)
        and 10 * len(commas) > len(sample)
    ):
        raise InputError(
            f"the comma in the time {commas[0]!r} may mark decimals or thousands. "
            + phrase(
                "Give {}, or {}.", setting("time_format", "decimal-comma"), setting("time_format", "decimal-point")
            )
        )
    rare = [Spelling(form=TIME_OF_DAY)] * any(map(CLOCK.fullmatch, rest))
    rare += [Spelling(True, form=DOT_NET)] * any(map(DOT_NET_DATE.fullmatch, rest))
    return [Spelling(), Spelling(form="decimal-comma"), Spelling(form="decimal-point"), dates, *rare]


def _by_pattern(column: Texts, pattern: str) -> Texts:
    def iso(text: str) -> str:
        try:
            return datetime.strptime(text, pattern).isoformat()
        except (ValueError, re.error):
            return ""

    distinct = Nodes()
    codes = distinct.add(column)
    return Texts.of(map(iso, distinct)).take(codes)


def _warn(text: str) -> None:
    warnings.warn(text, TimereachWarning, stacklevel=1)  # from this one place, so that Python shows it once
