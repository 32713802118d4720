"""This module picks the events on which the reach within an interval depends."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._history import Index, TemporalIndex, index_of
from .._model import Events, Rule, are_graphs, as_events, stays_of, timed_graphs
from .._stays import ListedMeetings, as_moves, list_meetings
from .._time import NEVER, Span

Data = Events | TemporalIndex | Index | Iterable[Any]


def span_of_links(rule: Rule, span: Span) -> Span:
    """Return the span that holds the links of an interval: contacts that overlap it, or others that start in it."""
    return span if rule.intervals == "contact" else span.by_start()


def span_of_events(rule: Rule, span: Span) -> Span:
    """Return the span that holds the stored events of an interval. A stay that overlaps it can meet others in it."""
    return span if rule.meets else span_of_links(rule, span)


def span_after_arrival(rule: Rule, arrival: int) -> Span:
    """Return the span that holds every stored event which could pass on something that arrives at this time."""
    first = arrival if rule.chains or rule.meets else min(arrival + 1, NEVER)
    return span_of_events(rule, Span(first, arrival))


def rule_for(data: Data, directed: bool | None = None, **options: Any) -> Rule:
    """Return the rule for a log.

    Unless `directed` is given, an index or a sequence of graphs is as directed as it was made, and anything else is
    undirected.
    """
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
    """Replace stays with their moves, if the rule is about moves. Return any other log as it is.

    A move rests on two stays that may be any time apart, so moves are made before an interval is picked.
    """
    if not rule.moves:
        return data
    events = index.select(index.span()) if (index := index_of(data)) is not None else as_events(data)
    return as_moves(events) if stays_of(events) else events


def select_events(data: Data, rule: Rule, start: Any, stop: Any) -> tuple[Events, Span]:
    """Return the events on which the reach within `[start, stop)` depends, and that interval on their clock."""
    given = with_moves(data, rule)
    if (index := index_of(given)) is not None:
        span = index.span(start, stop)
        events = index.select(span_of_events(rule, span))
        return events, span.rescaled(index.clock, events.clock)
    events = as_events(given)
    span = Span.of(events.clock, start, stop)
    return span_of_events(rule, span).select(events), span


def listed_meetings(stays: Events, rule: Rule, span: Span, budget: int | None = None) -> ListedMeetings:
    """List every meeting of these stays on which the reach within a span depends."""
    return list_meetings(stays, span_of_links(rule, span), budget=budget)
