"""What a user may say about how a log is to be read."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

from ...operators._core.errors import UsageError

Column = str | int
ROLES = ("source", "target", "time", "end", "duration")


@dataclass(frozen=True)
class ReadOptions:
    """A column is a header name, a (dotted) JSON key, or a number from 1. What is not given is detected."""

    source: Column | None = None
    target: Column | None = None
    time: Column | None = None
    end: Column | None = None
    duration: Column | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if self.end is not None and self.duration is not None:
            raise UsageError("Both an end and a duration column were given. Give one of them.")
        seen: dict[Column, str] = {}
        for role, column in self.given().items():
            if column == "" or (isinstance(column, int) and column < 1):
                raise UsageError(f"The {role} column is {column!r}. Give a name, or a number from 1.")
            if column in seen:
                raise UsageError(f"Column {column!r} was given as both {seen[column]} and {role}. Give each its own.")
            seen[column] = role

    def settings(self) -> dict[str, Column]:
        """What changes the events that are read."""
        return self.given()

    def given(self) -> dict[str, Column]:
        """The columns that were given, by role, with numbers as `int`."""
        columns: dict[str, Column] = {}
        for role in ROLES:
            column = getattr(self, role)
            if column is None:
                continue
            if isinstance(column, bool) or not isinstance(column, str | Integral):
                raise UsageError(f"The {role} column is {column!r}. Give a name, or a number from 1.")
            text = str(column).strip()
            columns[role] = int(text) if text.isascii() and text.removeprefix("-").isdecimal() else text
        return columns
