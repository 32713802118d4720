"""This module interprets a time that a user gives beside a log, such as the beginning of an interval."""

import re
from datetime import date
from typing import Any

from ....operators._runtime import Texts
from ....operators._time import Clock
from .parser import TimeParser

_PLAUSIBLE_YEARS = range(1990, 2100)
_PLAUSIBLE_EPOCHS = 631_152_000, 4_102_444_800  # those years, in Unix seconds


def as_bound(given: Any, timezone: str | None, is_dated: bool = False) -> Any:
    """Return a date without a zone as one in the log's `timezone`, and a time of day as seconds.

    If the log `is_dated`, digits such as 2004, 200407 and 20040701 are a year, a month and a day, and a time of day
    stays as it is, since it names no day. Anything else is returned as it is.
    """
    text = str(given).strip()
    if is_dated and (day := _written_without_dashes(text)):
        given = text = day
    if re.fullmatch(r"\d+:\d\d(:\d\d)?", text) and not is_dated:
        stamps = TimeParser(time_format="time-of-day").parse(Texts.of([text]))
        return str(stamps.digits[0]) if stamps.readable[0] else given
    if timezone and re.match(r"\d{4}[-/]", text):
        stamps = TimeParser(dates=True, timezone=timezone).parse(Texts.of([text]))
        return stamps.clock(int(stamps.decimals[0])).format_time(int(stamps.digits[0])) if stamps.readable[0] else given
    return given


def is_dated(clock: Clock, *starts: int) -> bool:
    """Tell whether a log's times are dates, or else numbers that look like Unix times, judged by some of its starts."""
    earliest, latest = _PLAUSIBLE_EPOCHS
    numbers = [start / 10**clock.decimals for start in starts]
    return clock.dates or any(
        all(earliest <= number / 1000**power < latest for number in numbers) for power in range(4)
    )


def _written_without_dashes(text: str) -> str | None:
    """Return the ISO 8601 date for a year, a month or a day that is written as digits alone, or else None."""
    if not re.fullmatch(r"[0-9]{4}([0-9]{2}){0,2}", text) or int(text[:4]) not in _PLAUSIBLE_YEARS:
        return None
    try:
        return date(int(text[:4]), int(text[4:6] or 1), int(text[6:] or 1)).isoformat()
    except ValueError:
        return None
