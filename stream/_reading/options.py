"""What a user may say about how a log is to be read."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from numbers import Integral
from typing import Any
from zoneinfo import ZoneInfo

from ...operators._base import UsageError, option, options_of
from ...operators._time import Duration

Column = str | int
ROLES = ("source", "target", "time", "end", "duration")

TIME_FORMATS = ("dmy", "mdy", "decimal-comma", "decimal-point")
TIME_UNITS = ("s", "ms", "us", "ns")


def zone_named(name: str) -> tzinfo:
    """An IANA zone, or an offset such as +02:00."""
    try:
        return datetime.strptime(name, "%z").tzinfo or UTC if name[:1] in "+-" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"The time zone {name!r} is unknown. Give one such as Europe/Berlin, UTC or +02:00.") from None


@dataclass(frozen=True)
class ReadOptions:
    """A column is a header name, a (dotted) JSON key, or a number from 1. What is not given is detected.

    A field here is a flag of each command that reads a log, a keyword of each such function, and a saved setting.
    """

    source: Column | None = option(None, "who sends", key="source", metavar="C")
    target: Column | None = option(None, "who receives", key="target", metavar="C")
    time: Column | None = option(None, "when an event starts", key="time", metavar="C")
    end: Column | None = option(None, "when it ends", key="end", metavar="C")
    duration: Column | None = option(
        None, "or how long it lasts; one with a unit, such as 20s, is for all", key="duration", metavar="C"
    )
    strict: bool = option(False, "stop at the first bad row instead of skipping it", key=None)
    time_format: str | None = option(
        None, f"{', '.join(TIME_FORMATS)}, or a strptime pattern", key="time_format", metavar="F"
    )
    time_unit: str | None = option(
        None, "of times that are numbers (default: by their size)", key="time_unit", choices=TIME_UNITS
    )
    timezone: str | None = option(
        None, "of dates without one, such as Europe/Berlin (default: UTC)", key="timezone", metavar="ZONE"
    )
    encoding: str | None = option(
        None, "of the text, such as cp1251 (default: detected)", key="encoding", metavar="NAME"
    )

    def __post_init__(self) -> None:
        if self.time_format is not None and self.time_format not in TIME_FORMATS and "%" not in self.time_format:
            raise UsageError(
                f"The time format is {self.time_format!r}. "
                f"Give one of {', '.join(TIME_FORMATS)}, or a strptime pattern such as %d.%m.%Y %H:%M."
            )
        if self.time_unit not in (None, *TIME_UNITS):
            raise UsageError(f"The time unit is {self.time_unit!r}. Give one of {', '.join(TIME_UNITS)}.")
        if self.timezone is not None:
            zone_named(self.timezone)
        try:
            "".encode(self.encoding or "utf-8")
            codecs.getincrementaldecoder(self.encoding or "utf-8")
        except LookupError:
            raise UsageError(
                f"The encoding {self.encoding!r} is unknown. Give a name such as cp1251 or utf-16."
            ) from None
        if self.end is not None and self.duration is not None:
            raise UsageError("Both an end and a duration column were given. Give one of them.")
        seen: dict[Column, str] = {}
        for role, column in self.given().items():
            if column == "" or (isinstance(column, int) and column < 1):
                raise UsageError(f"The {role} column is {column!r}. Give a name, or a number from 1.")
            if column in seen:
                raise UsageError(f"Column {column!r} was given as both {seen[column]} and {role}. Give each its own.")
            seen[column] = role

    @property
    def constant(self) -> Duration | None:
        """The length of every event, if `duration` is one with a unit and not a column."""
        is_length = isinstance(self.duration, str) and re.fullmatch(r"[\d.]+(ns|us|ms|s|m|h|d|w)", self.duration)
        return Duration.parse(self.duration, "duration", zero=True) if is_length else None

    def settings(self) -> dict[str, Any]:
        """What changes the events that are read. A default is left out, as in checkpoints from before its option."""
        plain: Any = self.given() | ({} if self.constant is None else {"duration": self.constant.canonical()})
        declared = options_of(self)
        values = {name: plain.get(name, getattr(self, name)) for name in declared}
        return {key: values[name] for name, one in declared.items() if (key := one.key) and values[name] != one.default}

    def given(self) -> dict[str, Column]:
        """The columns that were given, by role, with numbers as `int`."""
        columns: dict[str, Column] = {}
        for role in ROLES:
            column = getattr(self, role)
            if column is None or (role == "duration" and self.constant is not None):
                continue
            if isinstance(column, bool) or not isinstance(column, str | Integral):
                raise UsageError(f"The {role} column is {column!r}. Give a name, or a number from 1.")
            text = str(column).strip()
            columns[role] = int(text) if text.isascii() and text.removeprefix("-").isdecimal() else text
        return columns
