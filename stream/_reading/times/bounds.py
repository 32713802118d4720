"""A time that a user gives beside a log, such as where an interval begins."""

import re
from typing import Any

from ....operators._runtime import Texts
from .parser import Spelling


def as_bound(given: Any, timezone: str | None) -> Any:
    """A time of day is in seconds, and a date without a zone is in the log's. Anything else stays as it is."""
    text = str(given)
    if re.fullmatch(r"\d+:\d\d(:\d\d)?", text):
        stamps = Spelling(form="time-of-day").read(Texts.of([text]))
        return str(stamps.digits[0]) if stamps.readable[0] else given
    if timezone and re.match(r"\d{4}-", text):
        stamps = Spelling(dates=True, timezone=timezone).read(Texts.of([text]))
        return stamps.clock(int(stamps.decimals[0])).spell(int(stamps.digits[0])) if stamps.readable[0] else given
    return given
