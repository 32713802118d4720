"""This folder guesses how a log writes its times, and parses them exactly.

A column of texts (`Texts`) comes in. `Stamps` go out: each time is `digits / 10**decimals`, or is marked unreadable.
Stamps share no clock yet. Those of dates count seconds since the Unix epoch, and have an array `zoned` that says which
dates named a time zone. Start with `parser.py`.

- `parser.py` has `TimeParser`, which holds the format, the unit and the time zone of a log.
- `special_formats.py` parses durations, times of day, and the dates of spreadsheets and of .NET.
- `arithmetic.py` compares and adds stamps.
- `bounds.py` interprets a time that a user gives beside a log.
"""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .arithmetic import add_stamps, is_before, scaled_stamps, with_fixed_durations
    from .bounds import as_bound, is_dated
    from .parser import AmbiguousDates, TimeParser, are_times, are_times_of_day, looks_like_duration
    from .special_formats import TIME_OF_DAY, UNIX_SERIAL, joined_time
else:
    __getattr__ = lazy_exports(__name__)
