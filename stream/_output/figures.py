"""This module saves matplotlib figures as picture files, and prepares their captions."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Any

from ...operators._base import optional_module
from ...operators._figures import picture_format
from .._base import atomic_write

# A time in UTC, in its whole seconds and their fraction. A year near the ends of the calendar could not be converted.
_UTC_TIME = re.compile(r"((?:19|2\d)\d\d-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?Z")


def with_times_in(zone: tzinfo, line: str) -> str:
    """Return a line of a summary with its times in the zone of the charts that it stands beside."""

    def local(found: re.Match[str]) -> str:
        text = datetime.fromisoformat(found[1]).replace(tzinfo=UTC).astimezone(zone).isoformat(" ")
        return f"{text[:19]}{found[2] or ''} {text[19:]}"

    return line if str(zone) == "UTC" else _UTC_TIME.sub(local, line)


def check_plot(path: str) -> None:
    """Raise if the path names no picture format, or matplotlib is missing. Call this before any long work."""
    picture_format(path)
    optional_module("matplotlib", "plot")


def save_figure(figure: Any, path: str) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=picture_format(path))
