"""This module parses times that are neither plain numbers nor calendar dates, and joins dates with their hours."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts, kernel
from ....operators._time import UNREADABLE, Stamps
from .arithmetic import scaled_stamps

TIME_OF_DAY = "time-of-day"
SPREADSHEET = "spreadsheet"
DOT_NET = "/Date()/"  # PowerShell writes dates so in JSON
TIME_OF_DAY_PATTERN = re.compile(r"(\d{1,3}):([0-5]\d)(:[0-5]\d([.,]\d+)?)? ?([AP]M)?", re.IGNORECASE)
DOT_NET_DATE = re.compile(r"\\?/Date\((-?\d+)([+-]\d{4})?\)\\?/")
UNIX_SERIAL = 25_569  # 1970-01-01, in a spreadsheet's days
_LAST_SERIAL = 2_958_466  # the end of 9999
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")


def parse_durations(column: Texts) -> np.ndarray:
    """Return each `[D days ]H:MM:SS[.F]` in nanoseconds, or -1 if it is unreadable."""
    return _parse_durations(column.data, column.begin, column.end)


def parse_times_of_day(column: Texts) -> Stamps:
    """Return each time of day in seconds. Hours may pass 24, as they do in timetables."""
    nanoseconds = parse_durations(column)
    if len(rest := np.flatnonzero((nanoseconds < 0) & (column.lengths() > 0))):
        nanoseconds[rest] = parse_durations(_each_distinct(column.take(rest), _with_seconds))
    stamps = scaled_stamps(np.maximum(nanoseconds, 0), 9)
    stamps.decimals[nanoseconds < 0] = UNREADABLE
    return stamps


def parse_serial_dates(numbers: Stamps) -> Stamps:
    """Return the dates for numbers of days since 1899-12-30, to the millisecond that a spreadsheet keeps."""
    days = numbers.digits / 10.0 ** np.maximum(numbers.decimals, 0)
    fitting = numbers.readable & (days >= 0) & (days < _LAST_SERIAL)
    milliseconds = np.rint((days * fitting - UNIX_SERIAL) * 86_400_000).astype(np.int64)
    stamps = scaled_stamps(milliseconds, 3, np.zeros(len(days), bool))
    stamps.decimals[~fitting] = UNREADABLE
    return stamps


def parse_dot_net_dates(column: Texts) -> Stamps:
    """Return the dates written as `/Date(milliseconds)/`. The milliseconds are in UTC, whatever offset follows them."""
    import pyarrow as pa
    import pyarrow.compute as pc

    options = pc.ReplaceSubstringOptions(f"^{DOT_NET_DATE.pattern}$|.*", r"\1", max_replacements=1)
    digits = pc.call_function("replace_substring_regex", [column.to_arrow().cast(pa.large_binary())], options)
    numbers = Stamps.from_numbers(Texts.from_arrow(digits))
    stamps = scaled_stamps(numbers.digits, 3, np.ones(len(column), bool))
    stamps.decimals[~numbers.readable] = UNREADABLE
    return stamps


def joined_time(columns: list[Texts]) -> Texts:
    """Join a date, an hour and any further columns into one text for each row.

    The midnight that a spreadsheet adds to a date is dropped, and an hour written as HHMM gets a colon.
    """
    if len(columns) == 1:
        return columns[0]
    date, hour, *rest = columns
    if (date.lengths() > len("2024-01-01")).any():
        date = _each_distinct(date, lambda text: _MIDNIGHT.sub("", text))
    if (short := np.flatnonzero((hour.lengths() <= len("2400.0")) & (hour.lengths() > 0))).size:
        rows = np.arange(len(hour))
        rows[short] = len(hour) + np.arange(len(short))
        hour = hour.followed_by(_each_distinct(hour.take(short), _with_colon)).take(rows)
    return _joined([date, hour, *rest])


def _each_distinct(column: Texts, change: Callable[[str], str]) -> Texts:
    """Return the column with `change` applied, which is called once for each distinct text."""
    distinct = Nodes()
    codes = distinct.add(column)
    return Texts.of(map(change, distinct)).take(codes)


def _with_seconds(text: str) -> str:
    """Return a time of day as H:MM:SS on the 24-hour clock, or "" if it is none."""
    if not (found := TIME_OF_DAY_PATTERN.fullmatch(text)) or (found[5] and not 1 <= int(found[1]) <= 12):
        return ""
    hour = int(found[1]) % 12 + 12 * (found[5].upper() == "PM") if found[5] else int(found[1])
    return f"{hour}:{found[2]}{found[3] or ':00'}"


def _with_colon(text: str) -> str:
    """Return HHMM as HH:MM, and any other text as it is."""
    found = re.fullmatch(r"([0-9]{1,4})(\.0+)?", text)
    return "{:02d}:{:02d}".format(*divmod(int(found[1]), 100)) if found else text


def _joined(columns: list[Texts]) -> Texts:
    """Join the columns row by row, with a space between them."""
    packed = [column.packed() for column in columns]
    shifts = np.cumsum([1, *(len(data) for data, _ in packed)])
    begin, end = np.zeros((2, len(columns[0]), 2 * len(columns)), np.int64)
    for k, (_, offsets) in enumerate(packed):
        begin[:, 2 * k] = offsets[:-1] + shifts[k]
        end[:, 2 * k] = offsets[1:] + shifts[k]
        end[:, 2 * k + 1] = 1
    spaced = np.concatenate([np.frombuffer(b" ", np.uint8), *(data for data, _ in packed)])
    data, offsets = Texts(spaced, begin.ravel(), end.ravel()).packed()
    return Texts(data, offsets[: -1 : 2 * len(columns)].copy(), offsets[2 * len(columns) :: 2 * len(columns)] - 1)


@kernel
def _parse_durations(data: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return each `[D days ]H:MM:SS[.F]` in nanoseconds, or -1 if it is unreadable.

    Text `i` is the bytes `data[begin[i]:end[i]]`. `begin`, `end` and the result have one entry for each text.

    While a text is scanned, `total` is the value of the parts before the last colon, in units of the current part.
    `number` is the current part, which has `digits` digits. `place` is 0 before the decimal mark, and after it ten
    times the nanoseconds that the next digit counts.
    """
    lengths = np.empty(len(begin), np.int64)
    for i in range(len(begin)):
        total = number = digits = colons = days = fraction = 0
        place = 0
        valid = True
        for byte in data[begin[i] : end[i]]:
            if 48 <= byte <= 57 and place:
                fraction = fraction + (byte - 48) * (place // 10)
                place = max(place // 10, 1)
            elif 48 <= byte <= 57:
                number = 10 * number + byte - 48
                digits = digits + 1
                valid &= digits <= 5
            elif byte == 58 and digits and not place:  # a colon
                valid &= colons == 0 or (digits == 2 and number < 60)
                total = 60 * (total + number)
                number = 0
                digits = 0
                colons = colons + 1
            elif byte in (44, 46) and colons == 2 and not place:  # a comma or a point
                place = 10**9
            elif byte == 100 and digits and not colons:  # the d of "days"
                days = number
                number = 0
                digits = 0
            else:  # only spaces, a comma and the rest of "days" may come before the hours
                valid &= not colons and byte in (32, 44, 97, 121, 115)
        valid &= colons == 2 and digits == 2 and number < 60
        lengths[i] = (86400 * days + total + number) * 10**9 + fraction if valid else -1
    return lengths
