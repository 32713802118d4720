"""This module turns events into a time-varying graph in each form that docs/graphs.md lists, and back."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from .._base import UsageError
from .._model import Events, on_clock
from .._runtime import concatenated_ranges
from .._time import NEVER, Duration, Timekeeper
from .edges import MOST_EDGES, Edges, check_size

Form = Literal["mixed", "snapshots", "connected", "contacts", "steps", "trips"]
FORMS = get_args(Form)
_FEWER = "Take a shorter slice, a longer `every`, or the mixed form."


def check_form(form: str) -> None:
    if form not in FORMS:
        raise UsageError(f"The form is {form!r}. Choose one of {', '.join(FORMS)}.")


def to_edges(events: Events, form: str, directed: bool) -> Edges:
    """Return the edges that stand for the events in one of the `FORMS`."""
    events = _both_ways(events, directed)
    if form == "trips":  # arrivals move half a tick later, so that they miss a trip that leaves at that time
        events = on_clock(events, events.clock.with_decimals(events.clock.decimals + 1))
        events = replace(events, end=np.minimum(events.end, NEVER - 5) + 5)
    elif form in ("contacts", "steps"):
        events = replace(events, end=events.start)
    instants, ranks = np.unique(np.concatenate([events.start, events.end]), return_inverse=True)
    start, end = ranks.reshape(2, -1)
    if form == "steps":
        instants = np.append(instants, instants[-1:] + 1)
        end = start + 1
    edges = Edges(
        events.source.astype(np.int64),
        start,
        events.target.astype(np.int64),
        end,
        None,
        events.nodes,
        instants,
        events.clock,
    )
    if form in ("snapshots", "connected"):
        spatial = _at_each_instant(edges, start, np.maximum(end, start + 1))
        return spatial if form == "snapshots" else _connected(spatial)
    return edges if form == "mixed" else edges.with_waiting()


def to_periods(events: Events, every: Duration, directed: bool) -> Edges:
    """Return a spatial edge for each event at every multiple of `every` whose period the event overlaps."""
    events = _both_ways(on_clock(events, Timekeeper(every).clock_for(events.clock)), directed)
    length = int(events.clock.length(every))
    first = events.start // length
    stop = np.maximum(events.end - 1, events.start) // length + 1
    low, high = (int(first.min()), int(stop.max())) if len(events) else (0, -1)
    check_size(MOST_EDGES, high - low, "snapshots", _FEWER)
    instants = np.arange(low, high + 1) * length
    ends = (events.source.astype(np.int64), events.target.astype(np.int64))
    return _at_each_instant(
        Edges(ends[0], first, ends[1], first, None, events.nodes, instants, events.clock), first - low, stop - low
    )


def to_events(edges: Edges, form: str, directed: bool) -> Events:
    """Return the events that the edges stand for in a form. Edges that mean nothing in that form are left out."""
    spatial = edges.departure == edges.arrival
    if form in ("snapshots", "connected", "contacts"):
        edges = edges.take(spatial)
    else:
        edges = edges.take((edges.arrival >= edges.departure) & ((form == "mixed") | ~edges.is_temporal()))
    if not directed:
        edges = edges.take(edges.source <= edges.target)
    if form in ("snapshots", "connected"):
        edges = _merged(edges)
    start = edges.instants[edges.departure]
    end = edges.instants[edges.departure if form == "steps" else edges.arrival]
    events = Events(edges.source.astype(np.int32), edges.target.astype(np.int32), start, end, edges.nodes, edges.clock)
    return (
        on_clock(events, events.clock.with_decimals(max(events.clock.decimals - 1, 0))) if form == "trips" else events
    )


def _both_ways(events: Events, directed: bool) -> Events:
    """Return the events, and if they are undirected also the reverse of each that is no self-loop."""
    if directed:
        return events
    back = events[events.source != events.target]
    columns = (
        (events.source, back.target),
        (events.target, back.source),
        (events.start, back.start),
        (events.end, back.end),
    )
    source, target, start, end = map(np.concatenate, columns)
    return Events(source, target, start, end, events.nodes, events.clock)


def _at_each_instant(edges: Edges, first: np.ndarray, stop: np.ndarray) -> Edges:
    """Return a spatial copy of edge `i` at each instant in `[first[i], stop[i])`, without duplicates."""
    check_size(MOST_EDGES, int((stop - first).sum()), "edges", _FEWER)
    instant = concatenated_ranges(first, stop)
    return _distinct(
        replace(edges.take(np.repeat(np.arange(len(edges)), stop - first)), departure=instant, arrival=instant)
    )


def _distinct(edges: Edges) -> Edges:
    """Return some spatial edges without duplicates, sorted by their nodes and then by time."""
    edges = edges.take(np.lexsort((edges.departure, edges.target, edges.source)))
    return edges.take(np.diff([edges.source, edges.target, edges.departure], prepend=-1).any(axis=0))


def _connected(spatial: Edges) -> Edges:
    """Add temporal edges, so that both ends of each spatial edge wait from its instant to the next."""
    used, _ = spatial.used()
    instant, node = np.divmod(used[used < (len(spatial.instants) - 1) * len(spatial.nodes)], max(len(spatial.nodes), 1))
    return spatial.with_edges(node, instant, node, instant + 1)


def _merged(edges: Edges) -> Edges:
    """Return one edge for each run of a spatial edge over consecutive instants, ending at the next instant."""
    edges = _distinct(edges)
    begins = np.diff([edges.source, edges.target, edges.departure - np.arange(len(edges))], prepend=-1).any(axis=0)
    return replace(
        edges.take(begins), arrival=np.minimum(edges.departure[np.roll(begins, -1)] + 1, len(edges.instants) - 1)
    )
