"""This module defines a watch as the user gives it, and checks it against the limits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._base import UsageError
from .._time import Clock, Span, read_time

MOST_WATCHES = 2048
MOST_IDS = 10_000  # among the nodes of a watch, and among its targets
MOST_IDS_IN_ALL = 200_000
MOST_ALERTS = 10_000  # that the ledger keeps
NAME_LENGTH = 100
_ID_LENGTH = 4096
_TIME_LENGTH = 64
_MOST_LIMIT = 2**31 - 1
_FIELDS = "nodes", "since", "limit", "targets"


class UnknownWatch(UsageError):
    """There is no watch of the given name."""


class Watch(NamedTuple):
    """Some nodes that hold something from the time `since`, with the limit and the targets that raise its alerts."""

    name: str
    nodes: tuple[str, ...]
    since: Any = None  # as the user wrote it
    limit: int | None = None
    targets: tuple[str, ...] | None = None

    @classmethod
    def of(cls, name: Any, fields: Any) -> Watch:
        """Make a watch from a user's input, checking all that can be checked without the run's clock."""
        is_printable = isinstance(name, str) and name.isprintable()
        if not is_printable or not 0 < len(name) <= NAME_LENGTH or name in (".", ".."):
            raise UsageError(
                f"name is {_brief(name)}. Give 1 to {NAME_LENGTH} characters that can be printed, not . or .."
            )
        if not isinstance(fields, Mapping):
            raise UsageError('A watch is an object with nodes, as in {"nodes": ["ann"]}.')
        for field in fields.keys() - _FIELDS:
            raise UsageError(f"A watch has no field {_brief(field)}. It has: {', '.join(_FIELDS)}.")
        nodes, since, limit, targets = map(fields.get, _FIELDS)
        if not (nodes := _checked_ids("nodes", nodes)):
            raise UsageError("nodes is empty. Name at least one node that holds something.")
        if limit is not None and (
            isinstance(limit, bool) or not isinstance(limit, Integral) or not 0 <= int(limit) <= _MOST_LIMIT
        ):
            raise UsageError(f"limit is {_brief(limit)}. Give a whole number from 0 to {_MOST_LIMIT:,}.")
        return cls(
            name,
            nodes,
            None if since is None else _checked_since(since),
            None if limit is None else int(limit),
            None if targets is None else _checked_ids("targets", targets),
        )

    def as_dict(self) -> dict[str, Any]:
        """Return the name and the fields that were given, as a dictionary for JSON."""
        given = {field: value for field, value in self._asdict().items() if value is not None}
        return {field: list(value) if isinstance(value, tuple) else value for field, value in given.items()}

    def has_same_spread(self, other: Watch, clock: Clock | None) -> bool:
        """Tell whether two watches have the same seeds, and begin at one time on a clock, however that is written."""
        clock = replace(clock or Clock(), dates=False)
        times = {None if watch.since is None else read_time(watch.since, clock, "since") for watch in (self, other)}
        return set(self.nodes) == set(other.nodes) and len(times) == 1

    @property
    def ids(self) -> list[str]:
        """The distinct ids among the nodes and the targets."""
        return list(dict.fromkeys([*self.nodes, *(self.targets or ())]))


def span_since(since: Any, clock: Clock) -> Span:
    """Return the span from `since` on. A bare number, put before the run knew its times are dates, is Unix seconds."""
    return Span.of(replace(clock, dates=False), since)


def _checked_ids(field: str, given: Any) -> tuple[str, ...]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise UsageError(f'{field} is {_brief(given)}. Give a list of node ids, as in ["ann", "bob"].')
    nodes = list(given)
    if len(nodes) > MOST_IDS:
        raise UsageError(f"{field} has {len(nodes):,} ids, and the limit is {MOST_IDS:,}. Make several watches.")
    for node in nodes:
        is_id = isinstance(node, str | Integral | Decimal) and not isinstance(node, bool)
        if not (is_id and 0 < len(str(node).strip()) <= _ID_LENGTH):
            raise UsageError(f"{field} has {_brief(node)}, which is no node id. Give 1 to {_ID_LENGTH:,} characters.")
    return tuple(str(node).strip().encode(errors="replace").decode() for node in nodes)


def _checked_since(since: Any) -> Any:
    """Return `since` as a value that JSON holds exactly, or raise if it is no time."""
    if isinstance(since, date | np.datetime64):
        since = since.isoformat() if isinstance(since, date) else str(since)
    if isinstance(since, bool) or not isinstance(since, str | Real | Decimal) or len(str(since)) > _TIME_LENGTH:
        raise UsageError(f"since is {_brief(since)}. Give a time as the log writes it, or an ISO 8601 date.")
    read_time(since, Clock(), "since")
    if isinstance(since, str):
        return since
    return int(since) if isinstance(since, Integral) else Decimal(str(since))


def _brief(value: Any) -> str:
    """Return a value as an error message shows it, in at most 60 characters."""
    if value is None:
        return "missing"
    text = str(value) if isinstance(value, Decimal) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
