"""This module declares and checks the options that say how a log is read."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypedDict, get_args
from zoneinfo import ZoneInfo

from ...operators._base import Length, NodeIds, UsageError, option, options_of, phrase, setting
from ...operators._time import Duration

if TYPE_CHECKING:
    from ...operators._model import Stays

Column = str | int
ROLES = ("source", "target", "time", "end", "duration")

TimeFormat = Literal["dmy", "mdy", "decimal-comma", "decimal-point", "spreadsheet", "time-of-day"]
TIME_FORMATS = get_args(TimeFormat)
TimeUnit = Literal["s", "ms", "us", "ns"]
TIME_UNITS = get_args(TimeUnit)
_MOST_CONDITIONS = 16  # together with further targets, as the tokeniser of JSON can only look for so many keys
# These options say what a row means, rather than where its parts are or how they are written.
_MEANING_OPTIONS = "where", "without", "split", "fold_case", "bipartite", "open_ends", "place", "linger", "moves"


class Condition(NamedTuple):
    """One test of the option `where`, such as `bytes>=100`."""

    column: Column
    comparison: str
    value: str

    @property
    def text(self) -> str:
        return f"{self.column}{self.comparison}{self.value}"

    @property
    def is_ordering(self) -> bool:
        return self.comparison not in ("=", "!=")

    @classmethod
    def parse(cls, text: str) -> Condition:
        if not (found := re.fullmatch(r"(.+?)(==|!=|<=|>=|=|<|>)(.*)", text, re.DOTALL)):
            raise UsageError(
                setting("where") + f" {text!r} is no test. Write a column, one of = != < <= > >=, and a value."
            )
        column = as_column(found[1])
        if isinstance(column, int) and column < 1:
            raise UsageError(
                setting("where") + f" {text!r} names the column {column}. Give a name, or a number from 1."
            )
        return cls(column, found[2].replace("==", "="), found[3].strip())


def as_column(text: str) -> Column:
    """Return a column's number as an `int`, or else its name."""
    text = text.strip()
    return int(text) if text.isascii() and text.removeprefix("-").isdecimal() else text


def _checked_column(column: Any, role: str) -> Column:
    if isinstance(column, bool) or not isinstance(column, str | Integral):
        raise UsageError(f"The {role} column is {column!r}. Give a name, or a number from 1.")
    return as_column(str(column))


def target_roles(roles: Iterable[str]) -> list[str]:
    """Return those of the roles that are targets: "target", and "target 2" and so on for further columns."""
    return [role for role in roles if role.startswith("target")]


def plain_role(role: str) -> str:
    """Return a role as users know it, which is "target" for each of several."""
    return "target" if role.startswith("target") else role


def zone_named(name: str) -> tzinfo:
    """Return the time zone for an IANA name, or for an offset such as +02:00."""
    try:
        return datetime.strptime(name, "%z").tzinfo or UTC if name[:1] in "+-" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"The time zone {name!r} is unknown. Give one such as Europe/Berlin, UTC or +02:00.") from None


class ReadKeywords(TypedDict, total=False):
    """The fields of `ReadOptions`, as a type checker sees them."""

    source: Column | None
    target: Column | Sequence[Column] | None
    time: Column | None
    end: Column | None
    duration: Column | None
    strict: bool
    time_format: TimeFormat | str | None
    time_unit: TimeUnit | None
    timezone: str | None
    encoding: str | None
    where: str | Iterable[str]
    without: NodeIds
    split: str | None
    fold_case: bool
    bipartite: bool
    open_ends: bool
    place: Column | None
    linger: Length | None
    moves: bool


@dataclass(frozen=True)
class ReadOptions:
    """The options that say how a log is read. What is not given is detected.

    A column is a header name, a (dotted) JSON key, or a number from 1. Each field is also a flag of each command that
    reads a log, a keyword of each such function, and a saved setting.
    """

    source: Column | None = option(None, "the column of who sends (default: detected)", key="source", metavar="C")
    target: Any = option(
        None, "the column of who receives, or several (default: detected)", key="target", metavar="C", repeatable=True
    )
    time: Column | None = option(
        None, "the column of when an event starts (default: detected)", key="time", metavar="C"
    )
    end: Column | None = option(None, "the column of when an event ends", key="end", metavar="C")
    duration: Column | None = option(
        None, "or of how long it lasts; one with a unit, such as 20s, is for all", key="duration", metavar="C"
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
    where: Any = option(
        (), "keep only the rows that pass this test; also !=, <, <=, >, >=", key="where", metavar="C=V", repeatable=True
    )
    without: Any = option((), "leave out the events of this node", key="without", metavar="NODE", repeatable=True)
    split: str | None = option(None, "the target is a list, with this between its ids", key="split", metavar="SEP")
    fold_case: bool = option(False, "ids that differ only in letter case are one node", key="fold_case")
    bipartite: bool = option(False, "ids become source:ID and target:ID", key="bipartite")
    open_ends: bool = option(False, "an event without an end is still going on", key="open_ends")
    place: Column | None = option(
        None, "each row is a stay of its source in this place, where it meets others", key="place", metavar="C"
    )
    linger: Any = option(None, "a stay passes something on for so much longer", key="linger", metavar="D")
    moves: bool = option(False, "the places are the nodes, and the moves between stays the events", key="moves")

    def __post_init__(self) -> None:
        self._normalise_targets()
        self._check_meaning_options()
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
        for numbered_role, column in self.given().items():
            role = plain_role(numbered_role)
            if column == "" or (isinstance(column, int) and column < 1):
                raise UsageError(f"The {role} column is {column!r}. Give a name, or a number from 1.")
            if column in seen:
                raise UsageError(f"Column {column!r} was given as both {seen[column]} and {role}. Give each its own.")
            seen[column] = role

    @property
    def fixed_duration(self) -> Duration | None:
        """Return the duration of every event, if `duration` is a length with a unit rather than a column."""
        looks_like_duration = isinstance(self.duration, str) and re.fullmatch(
            r"[\d.]+(ns|us|ms|s|m|h|d|w)", self.duration
        )
        return Duration.parse(self.duration, "duration", zero=True) if looks_like_duration else None

    @property
    def stays(self) -> Stays | None:
        """Return how stays are treated, or None if the rows are not stays."""
        from ...operators._model import Stays  # imported late, as showing the help must not load numpy

        return None if self.place is None else Stays(self.linger, bool(self.moves))

    @property
    def targets(self) -> tuple[Column, ...]:
        """Return the target columns that were given."""
        return self.target if isinstance(self.target, tuple) else () if self.target is None else (self.target,)

    @cached_property
    def conditions(self) -> list[Condition]:
        return [Condition.parse(text) for text in self.where]

    def settings(self) -> dict[str, Any]:
        """Return the options that change which events are read, under their keys in a checkpoint.

        Defaults are left out, so that the result also matches a checkpoint that is older than an option.
        """
        canonical: Any = self.given() | (
            {} if self.fixed_duration is None else {"duration": self.fixed_duration.canonical()}
        )
        canonical |= {"where": sorted(self.where) or (), "without": sorted(self.without) or ()}
        canonical |= {"target": sorted(self.targets, key=str)} if len(self.targets) > 1 else {}
        canonical |= {"linger": self.linger and self.linger.canonical()}
        declared = options_of(self)
        values = {name: canonical.get(name, getattr(self, name)) for name in declared}
        return {key: values[name] for name, one in declared.items() if (key := one.key) and values[name] != one.default}

    def meaning_settings(self) -> dict[str, Any]:
        """Return those of `settings()` that say what a row means, not where its parts are or how they are written."""
        return {key: value for key, value in self.settings().items() if key in _MEANING_OPTIONS}

    def given(self) -> dict[str, Column]:
        """Return the columns that were given, by role, with numbers as `int`.

        A stay's place has the role of target. Further targets have the roles "target 2", "target 3" and so on.
        """
        first, *further = self.targets or [self.place]
        columns = {role: getattr(self, role) for role in ROLES} | {"target": first}
        columns |= {f"target {number}": column for number, column in enumerate(further, 2)}
        if self.fixed_duration is not None:
            del columns["duration"]
        return {role: _checked_column(column, role) for role, column in columns.items() if column is not None}

    def with_columns(self, columns: dict[str, Any]) -> ReadOptions:
        """Return these options with only `columns` given, by role."""
        given: dict[str, Any] = {role: columns.get(role) for role in ROLES}
        if self.place is not None:
            given |= {"place": given["target"] or self.place, "target": None}
        else:
            given["target"] = [columns[role] for role in target_roles(columns)]
        return replace(self, **given)

    def _normalise_targets(self) -> None:
        """Make `target` None, one column, or a tuple of several different ones."""
        if isinstance(self.target, Iterable) and not isinstance(self.target, str | bytes):
            columns = tuple(dict.fromkeys(_checked_column(column, "target") for column in self.target))
            object.__setattr__(self, "target", columns if len(columns) > 1 else next(iter(columns), None))

    def _check_meaning_options(self) -> None:
        """Normalise `where`, `without` and `linger`, and refuse options that contradict one another."""
        for name in ("where", "without"):
            given = getattr(self, name)
            values = (
                () if given is None else [given] if isinstance(given, str) or not hasattr(given, "__iter__") else given
            )
            object.__setattr__(self, name, tuple(dict.fromkeys(str(value).strip() for value in values)))
        if len(self.conditions) > _MOST_CONDITIONS:
            raise UsageError(
                phrase(
                    "There are {} tests in {}. Give at most {}.", len(self.where), setting("where"), _MOST_CONDITIONS
                )
            )
        if len(self.targets) > (most := _MOST_CONDITIONS + 1 - len(self.conditions)):
            raise UsageError(
                phrase("There are {} columns in {}. Give at most {}.", len(self.targets), setting("target"), most)
            )
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise UsageError(
                setting("split") + f" is {self.split!r}. Give what stands between the ids of a list, such as a comma."
            )
        linger = Duration.optional(self.linger, "linger", zero=True)
        object.__setattr__(self, "linger", linger if linger and linger.amount else None)
        if self.place is None and (linger or self.moves):
            given = setting("moves" if self.moves else "linger")
            raise UsageError(phrase("{} is about stays. Name their column with {}.", given, setting("place")))
        if self.place is not None and (self.target is not None or self.bipartite):
            raise UsageError(
                phrase(
                    "A stay has a place, which is no node. Give {} without {} or {}.",
                    setting("place"),
                    setting("target"),
                    setting("bipartite"),
                )
            )
        if self.moves and self.linger:
            raise UsageError(
                phrase(
                    "With {} nobody meets, so nothing lingers. Leave out {}.", setting("moves", True), setting("linger")
                )
            )
