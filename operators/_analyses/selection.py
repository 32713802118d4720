"""Pick the events that reach in an interval uses."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._history import Index, TemporalIndex, index_of
from .._model import Events, Rule, are_graphs, as_events, stays_of, timed_graphs
from .._stays import Listed, as_moves, list_meetings
from .._time import Span

Data = Events | TemporalIndex | Index | Iterable[Any]


def used_by(rule: Rule, span: Span) -> Span:
    """Contacts and stays count if they overlap the span, and other events if they start in it."""
    return span if rule.intervals == "contact" or rule.meets else span.by_start()


def rule_for(data: Data, directed: bool | None = None, **options: Any) -> Rule:
    """Unless told, an index or a sequence of graphs is as directed as it was made, and anything else is undirected."""
    index = index_of(data)
    if directed is None and index is not None:
        directed = index.directed
    elif directed is None:
        directed = are_graphs(data) and timed_graphs(data)[0][1].is_directed()
    if index is not None:
        stays = index.stays()
    else:
        stays = stays_of(data) if isinstance(data, Events) else None
    return Rule.of(stays, bool(directed), **options)


def with_moves(data: Any, rule: Rule) -> Any:
    """A move rests on two stays that may be any time apart, so moves are made from all of them."""
    if not rule.moves:
        return data
    events = index.select(index.span()) if (index := index_of(data)) is not None else as_events(data)
    return as_moves(events) if stays_of(events) else events


def select(data: Data, rule: Rule, start: Any, stop: Any) -> tuple[Events, Span]:
    given = with_moves(data, rule)
    if (index := index_of(given)) is not None:
        span = index.span(start, stop)
        events = index.select(used_by(rule, span))
        return events, span.rescaled(index.clock, events.clock)
    events = as_events(given)
    span = Span.of(events.clock, start, stop)
    return used_by(rule, span).select(events), span


def listed(events: Events, rule: Rule, span: Span, budget: int | None = None) -> Listed:
    """The meetings that reach in a span uses."""
    return list_meetings(events, span if rule.intervals == "contact" else span.by_start(), budget=budget)
