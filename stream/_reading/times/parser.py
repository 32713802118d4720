"""This module guesses how a log writes its times, and parses them in that format."""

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
from ..._base import StoredTimeParser
from ..options import ReadOptions, zone_named
from .arithmetic import scaled_stamps
from .special_formats import (
    DOT_NET,
    DOT_NET_DATE,
    SPREADSHEET,
    TIME_OF_DAY,
    TIME_OF_DAY_PATTERN,
    parse_dot_net_dates,
    parse_durations,
    parse_serial_dates,
    parse_times_of_day,
)

_SAMPLE = 1000
_ORDERS = {"dmy": DAY_FIRST, "mdy": MONTH_FIRST}
_FORMAT_DESCRIPTIONS = {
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
_DURATION_LIKE = re.compile(r"(\d+ days?,? )?\d+:\d\d:\d\d([.,]\d+)?")

_MIXED_ZONES = phrase(
    "Some dates name a zone and others do not. Those are read as UTC; give {} to say otherwise.", setting("timezone")
)


class AmbiguousDates(InputError):
    """The error for dates that do not tell the day from the month."""


@dataclass(frozen=True)
class TimeParser:
    """The way in which a log writes its times, with the methods that parse them."""

    dates: bool = False  # the times are dates, not numbers
    unit: str = "s"
    zoned: bool = False  # some of the first dates named their zone
    time_format: str | None = None  # as the option of this name, or `DOT_NET`, or "dmy or mdy" until that is decided
    timezone: str | None = None  # for dates that name none

    @classmethod
    def restored(cls, state: StoredTimeParser) -> TimeParser:
        return cls(state["dates"], state["unit"], state["zoned"], state["form"], state["timezone"])

    def state(self) -> StoredTimeParser:
        return StoredTimeParser(
            dates=self.dates, unit=self.unit, zoned=self.zoned, form=self.time_format, timezone=self.timezone
        )

    @classmethod
    def guess(cls, column: Texts | Stamps, options: ReadOptions) -> TimeParser | None:
        """Return the parser that reads most of the column's first times, or None if no time is readable."""
        for sample in (column.take(slice(_SAMPLE)), column):
            found = [(time_parser, time_parser.parse(sample)) for time_parser in _candidates(sample, options)]
            time_parser, stamps = max(found, key=lambda pair: pair[1].readable.sum())
            if (stamps := stamps.take(stamps.readable)).digits.size:
                if stamps.zoned is not None:
                    return replace(time_parser, zoned=bool(stamps.zoned.any()))
                median = int(np.sort(stamps.ticks(0))[len(stamps.digits) // 2])
                return replace(
                    time_parser,
                    unit="s" if time_parser.time_format == TIME_OF_DAY else options.time_unit or guess_unit(median),
                )
        return None

    @property
    def clock(self) -> Clock:
        return Clock(0, self.unit, self.dates, self.zoned)

    @property
    def needs_date_order(self) -> bool:
        """Return whether the order of day and month has yet to be decided."""
        return self.time_format == "dmy or mdy"

    def with_date_order(self, columns: Iterable[Texts | Stamps], name: str, more_to_come: bool = False) -> TimeParser:
        """Return this parser with the order of day and month that the columns show.

        One order wins if over ten times as many dates allow only it as allow only the other. If both orders give the
        same dates, either will do, unless `more_to_come` says that later rows may differ. Otherwise raise an error.
        """
        only = np.zeros(2, np.int64)  # how many dates allow only the day first, and only the month first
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
        if 10 * only.min() < only.max() or not (differ or only.any() or more_to_come):
            return replace(self, time_format="mdy" if only[1] > only[0] else "dmy")
        cause = (
            "some dates have the day first and others the month"
            if only.any()
            else f"{example or 'its first date'!r} can be read two ways"
        )
        remedy = phrase(
            "Give {} if the day comes first, or {}.", setting("time_format", "dmy"), setting("time_format", "mdy")
        )
        raise AmbiguousDates(f"{name}: {cause}. " + remedy)

    def parse(self, column: Texts | Stamps) -> Stamps:
        """Return the times of a column. `Stamps` are unreadable if they are dates among numbers, or the reverse."""
        if self.time_format == SPREADSHEET and (isinstance(column, Texts) or column.zoned is None):
            return self._in_utc(parse_serial_dates(self._numbers(column) if isinstance(column, Texts) else column))
        if isinstance(column, Stamps):
            if self.dates != (column.zoned is not None):
                return Stamps(
                    column.digits, np.full_like(column.decimals, UNREADABLE), np.zeros(len(column.digits), bool)
                )
            return self._in_utc(column)
        if not self.dates:
            return parse_times_of_day(column) if self.time_format == TIME_OF_DAY else self._numbers(column)
        if self.time_format == DOT_NET:
            return parse_dot_net_dates(column)
        if self.time_format and "%" in self.time_format:
            return self._in_utc(Stamps.from_dates(_by_pattern(column, self.time_format)))
        stamps = Stamps.from_dates(
            column, _ORDERS.get(self.time_format or "", DAY_FIRST if self.needs_date_order else YEAR_FIRST)
        )
        if self.needs_date_order:  # this result only tells which dates are readable
            other = Stamps.from_dates(column, MONTH_FIRST)
            return replace(stamps, decimals=np.maximum(stamps.decimals, other.decimals))
        return self._in_utc(stamps)

    def parse_durations(self, column: Texts | Stamps) -> Stamps:
        """Return durations in the log's unit. They may be written as numbers, or as `h:mm:ss`."""
        if isinstance(column, Stamps):
            return column
        numbers = self._numbers(column)
        if len(rest := np.flatnonzero(~numbers.readable & (column.lengths() > 0))):
            nanoseconds = parse_durations(column.take(rest))
            lengths = scaled_stamps(nanoseconds, len(str(SECONDS[self.unit] * 10**9)) - 1)
            numbers.digits[rest] = np.maximum(lengths.digits, 0)
            numbers.decimals[rest] = lengths.decimals
            numbers.decimals[rest[nanoseconds < 0]] = UNREADABLE
        return numbers

    def describe(self) -> str:
        """Return the end of the note on how a log was read. It is empty for plain numbers of seconds."""
        if self.time_format == TIME_OF_DAY:
            return "; times are times of day, in seconds"
        time_format = _FORMAT_DESCRIPTIONS.get(self.time_format or "", "")
        if self.dates:
            return f"; times are dates{time_format}" + (
                f", in {self.timezone}" if self.timezone else ", read as UTC" * (not self.zoned)
            )
        unit = f" in {_UNITS[self.unit]}" if self.unit in _UNITS else ""
        return f"; times are numbers{unit}{time_format}" if unit or time_format else ""

    def _numbers(self, column: Texts) -> Stamps:
        """Parse numbers. If the decimal mark is known, their digits may be grouped in thousands."""
        mark = {"decimal-comma": ",", "decimal-point": "."}.get(self.time_format or "")
        if self.time_format == SPREADSHEET:  # its numbers are too small for groups of thousands
            stamps = Stamps.from_numbers(column)
            return stamps.where(~stamps.readable, Stamps.from_numbers(column, comma=True))
        stamps = Stamps.from_numbers(column, comma=mark == ",")
        if mark and len(rest := np.flatnonzero(~stamps.readable & (column.lengths() > 4))):
            ungrouped = [
                re.sub(rf"[^-\d{mark}]", "", text) if _GROUPED[mark].fullmatch(text) else ""
                for text in column.take(rest).tolist()
            ]
            grouped = Stamps.from_numbers(Texts.of(ungrouped), comma=mark == ",")
            stamps.digits[rest] = grouped.digits
            stamps.decimals[rest] = grouped.decimals
        return stamps

    def _in_utc(self, stamps: Stamps) -> Stamps:
        """Move dates without a zone from the given one to UTC."""
        if stamps.zoned is None or not len(local := np.flatnonzero(~stamps.zoned & stamps.readable)):
            return stamps
        if self.timezone is None:
            if self.zoned or stamps.zoned.any():
                _warn(_MIXED_ZONES)
            return stamps
        zone = zone_named(self.timezone)
        scale = 10 ** stamps.decimals[local].astype(np.int64)
        # A zone's offset changes only on a quarter of an hour, so it is looked up once for each quarter.
        quarters, inverse = np.unique(stamps.digits[local] // scale // 900, return_inverse=True)
        moments = [datetime(1970, 1, 1) + timedelta(seconds=900 * quarter) for quarter in quarters.tolist()]
        offsets = [[zone.utcoffset(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1)]
        if offsets[0] != offsets[1]:
            _warn(f"Some times fall where the clocks of {self.timezone} change. They are read with the offset before.")
        digits = stamps.digits.copy()
        seconds = np.array([int(offset.total_seconds()) for offset in offsets[0] if offset is not None])
        digits[local] -= seconds[inverse] * scale
        return Stamps(digits, stamps.decimals, np.ones(len(digits), bool))


def are_times(values: list[str], options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return two masks: which values are numbers in some format, and which are dates."""
    texts = Texts.of(values)
    numbers = (
        TimeParser(time_format="decimal-comma").parse(texts).readable
        | TimeParser(time_format="decimal-point").parse(texts).readable
    )
    if options.time_format == TIME_OF_DAY:
        numbers |= are_times_of_day(values)
    pattern = options.time_format if "%" in (options.time_format or "") else None
    # The date kernel is large: leave it unloaded for a log of numbers.
    if pattern or any(re.search(r"\d.*\d\d", value) for value, done in zip(values, numbers, strict=True) if not done):
        dates = TimeParser(True, time_format=pattern or "dmy or mdy").parse(texts).readable
        dates |= np.array([bool(DOT_NET_DATE.fullmatch(value)) for value in values])
        return numbers & ~dates, dates
    return numbers, np.zeros(len(values), bool)


def are_times_of_day(values: list[str]) -> np.ndarray:
    return np.array([bool(TIME_OF_DAY_PATTERN.fullmatch(value)) for value in values], bool)


def looks_like_duration(value: str) -> bool:
    """Return whether a value looks like `[D days ]h:mm:ss`."""
    return bool(_DURATION_LIKE.fullmatch(value))


def _candidates(sample: Texts | Stamps, options: ReadOptions) -> list[TimeParser]:
    """Return the parsers that are worth trying on a sample. Refuse a comma that may mark decimals or thousands."""
    time_format = options.time_format
    dates = TimeParser(True, time_format=time_format, timezone=options.timezone)
    if isinstance(sample, Stamps):
        return [
            replace(dates, time_format=None)
            if sample.zoned is not None
            else dates
            if time_format == SPREADSHEET
            else TimeParser()
        ]
    if time_format:
        return [
            TimeParser(time_format=time_format)
            if time_format.startswith("decimal-") or time_format == TIME_OF_DAY
            else dates
        ]
    readable = Stamps.from_numbers(sample).readable
    rest = [text for text in sample.take(np.flatnonzero(~readable)[:_SAMPLE]).tolist() if text]
    if not rest:
        return [TimeParser()]
    dates = replace(dates, time_format="dmy or mdy") if any(map(_DAY_OR_MONTH.match, rest)) else dates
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
    rare = [TimeParser(time_format=TIME_OF_DAY)] * any(map(TIME_OF_DAY_PATTERN.fullmatch, rest))
    rare += [TimeParser(True, time_format=DOT_NET)] * any(map(DOT_NET_DATE.fullmatch, rest))
    return [
        TimeParser(),
        TimeParser(time_format="decimal-comma"),
        TimeParser(time_format="decimal-point"),
        dates,
        *rare,
    ]


def _by_pattern(column: Texts, pattern: str) -> Texts:
    """Rewrite dates from a `strptime` pattern to ISO 8601. A date that does not fit becomes empty."""

    def iso(text: str) -> str:
        try:
            return datetime.strptime(text, pattern).isoformat()
        except (ValueError, re.error):
            return ""

    distinct = Nodes()
    codes = distinct.add(column)
    return Texts.of(map(iso, distinct)).take(codes)


def _warn(text: str) -> None:
    warnings.warn(text, TimereachWarning, stacklevel=1)  # Python shows a warning from one place only once
