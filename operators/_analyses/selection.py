"""Pick the events that reach in an interval uses."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._history import Index, TemporalIndex, index_of
from .._model import Events, Rule, are_graphs, as_events, timed_graphs
from .._time import Span

Data = Events | TemporalIndex | Index | Iterable[Any]


def used_by(rule: Rule, span: Span) -> Span:
    """Contacts count if they overlap the span, and other events if they start in it."""
    return span if rule.intervals == "contact" else span.by_start()


def rule_for(data: Data, directed: bool | None = None, **options: Any) -> Rule:
    """Unless told, an index or a sequence of graphs is as directed as it was made, and anything else is undirected."""
    if directed is None and (index := index_of(data)) is not None:
        directed = index.directed
    elif directed is None:
        directed = are_graphs(data) and timed_graphs(data)[0][1].is_directed()
    return Rule(bool(directed), **options)


def select(data: Any, rule: Rule, start: Any, stop: Any) -> tuple[Events, Span]:
    if (index := index_of(data)) is not None:
        span = index.span(start, stop)
        events = index.select(used_by(rule, span))
        return events, span.rescaled(index.clock, events.clock)
    events = as_events(data)
    span = Span.of(events.clock, start, stop)
    return used_by(rule, span).select(events), span
