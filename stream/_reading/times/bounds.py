"""This module interprets a time that a user gives beside a log, such as the beginning of an interval."""

import re
from typing import Any

from ....operators._runtime import Texts
from .parser import TimeParser


def as_bound(given: Any, timezone: str | None) -> Any:
    """Return a time of day as seconds, and a date without a zone as one in the log's `timezone`.

    Anything else is returned as it is.
    """
    text = str(given)
    if re.fullmatch(r"\d+:\d\d(:\d\d)?", text):
        stamps = TimeParser(time_format="time-of-day").parse(Texts.of([text]))
        return str(stamps.digits[0]) if stamps.readable[0] else given
    if timezone and re.match(r"\d{4}-", text):
        stamps = TimeParser(dates=True, timezone=timezone).parse(Texts.of([text]))
        return stamps.clock(int(stamps.decimals[0])).format_time(int(stamps.digits[0])) if stamps.readable[0] else given
    return given
