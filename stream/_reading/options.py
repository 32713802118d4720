"""What a user may say about how a log is to be read."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from numbers import Integral
from zoneinfo import ZoneInfo

import numpy as np

from ...operators._base import UsageError
from ...operators._model import Events, on_clock
from ...operators._time import NEVER, Duration, clamp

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
    """A column is a header name, a (dotted) JSON key, or a number from 1. What is not given is detected."""

    source: Column | None = None
    target: Column | None = None
    time: Column | None = None
    end: Column | None = None
    duration: Column | None = None
    strict: bool = False
    time_format: str | None = None
    time_unit: str | None = None
    timezone: str | None = None
    encoding: str | None = None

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

    def lasting(self, events: Events) -> Events:
        if self.constant is None:
            return events
        events = on_clock(events, events.clock.fine_enough_for(self.constant))
        length = clamp(int(events.clock.length(self.constant)))
        return replace(events, end=np.minimum(events.start, NEVER - 1 - length) + length if length else events.start)

    def settings(self) -> dict[str, Column]:
        """What changes the events that are read."""
        spelling = {name: getattr(self, name) for name in ("time_format", "time_unit", "timezone", "encoding")}
        spelling["duration"] = self.constant and self.constant.canonical()
        return self.given() | {name: value for name, value in spelling.items() if value is not None}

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
