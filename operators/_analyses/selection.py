"""Pick the events that reach in an interval uses."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._history import TemporalIndex
from .._model import Events, Rule, are_graphs, as_events, timed_graphs
from .._time import Duration, Span

Data = Events | TemporalIndex | Iterable[Any]


def used_by(rule: Rule, span: Span) -> Span:
    """Contacts count if they overlap the span, and other events if they start in it."""
    return span if rule.intervals == "contact" else span.by_start()


def rule_for(data: Data, directed: bool | None, intervals: str, max_wait: Any) -> Rule:
    """Unless told, an index or a sequence of graphs is as directed as it was made, and anything else is undirected."""
    if directed is None:
        graphs = are_graphs(data) and timed_graphs(data)[0][1].is_directed()
        directed = data.directed if isinstance(data, TemporalIndex) else graphs
    return Rule(bool(directed), intervals, Duration.optional(max_wait, "max_wait"))


def select(data: Data, rule: Rule, start: Any, stop: Any) -> tuple[Events, Span]:
    if isinstance(data, TemporalIndex):
        span = data._span(start, stop, None)
        events = data._select(used_by(rule, span))
        return events, span.rescaled(data._clock, events.clock)
    events = as_events(data)
    span = Span.of(events.clock, start, stop)
    return used_by(rule, span).select(events), span
