"""This module makes events from Python's own values: tuples, and sequences of NetworkX graphs."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .._base import InputError, TimereachWarning, UsageError
from .._runtime import Texts
from .._time import read_ticks
from .events import Events, no_events
from .nodes import Nodes


def as_events(events: Events | Iterable[Any]) -> Events:
    """Return `Events` for tuples `(source, target, time)` with an optional end, or for graphs.

    `Events` are returned as they are.
    """
    if isinstance(events, Events):
        return events
    if are_graphs(events):
        return as_events(_edges_as_rows(timed_graphs(events)))
    if isinstance(events, str | bytes | dict) or hasattr(events, "columns") or not isinstance(events, Iterable):
        raise UsageError(
            f"Expected events or tuples, but got a {type(events).__name__}. "
            "Load paths and data frames with timereach.read_events."
        )
    rows = list(events)
    for number, row in enumerate(rows, 1):
        if isinstance(row, str | dict) or not hasattr(row, "__len__") or len(row) not in (3, 4):
            raise InputError(f"Event {number} is {row!r}. Expected (source, target, time), with an optional end.")
    if not rows:
        return no_events()
    ids = Texts.of(row[side] for row in rows for side in (0, 1))
    nodes = Nodes()
    _refuse_rows(rows, (ids.lengths() == 0).reshape(-1, 2).any(axis=1), "a node id is missing")
    start, end, clock = read_ticks([row[2] for row in rows], [row[2] if row[-1] is None else row[-1] for row in rows])
    _refuse_rows(rows, end < start, "it ends before it starts")
    source, target = nodes.add(ids).reshape(-1, 2).T.copy()
    return Events(source, target, start, end, nodes, clock)


def are_graphs(data: Any) -> bool:
    """Tell whether the data is a list, tuple or mapping of NetworkX graphs, judging by its first value."""
    values = data.values() if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else ()
    return hasattr(next(iter(values), None), "is_directed")


def timed_graphs(graphs: Any) -> list[tuple[Any, Any]]:
    """Return (time, graph) pairs, from a mapping of times to graphs or from a list for the times 0, 1, ..."""
    timed = list(graphs.items() if isinstance(graphs, Mapping) else enumerate(graphs))
    if not all(hasattr(graph, "is_directed") for _, graph in timed):
        raise UsageError("Expected NetworkX graphs: a list of them, or a mapping from their times.")
    return timed


def _edges_as_rows(timed: list[tuple[Any, Any]]) -> list[tuple[Any, Any, Any]]:
    if len({graph.is_directed() for _, graph in timed}) > 1:
        raise InputError("Some graphs are directed and others are not. Convert them with `to_directed`.")
    rows = [(u, v, time) for time, graph in timed for u, v in graph.edges()]
    if isolated := {node for _, graph in timed for node in graph} - {node for row in rows for node in row[:2]}:
        warnings.warn(
            f"{len(isolated):,} nodes have no edge in any graph, and are left out.", TimereachWarning, stacklevel=4
        )
    return rows


def _refuse_rows(rows: list[Any], wrong: Any, cause: str) -> None:
    """Raise an `InputError` for the first row that the mask `wrong` marks, if there is one."""
    if wrong.any():
        at = int(wrong.argmax())
        raise InputError(f"Event {at + 1} is {rows[at]!r}: {cause}. Mend it, or let read_events skip such rows.")
