"""This module converts clocks, nodes and events to their stored forms (`*_state`) and back (`*_from`)."""

from __future__ import annotations

from .._runtime import Texts
from .._time import Clock
from .events import Events, compacted
from .nodes import Nodes
from .stored import StoredClock, StoredEvents, StoredNodes


def clock_state(clock: Clock) -> StoredClock:
    return StoredClock(decimals=clock.decimals, unit=clock.unit, dates=clock.dates, zoned=clock.zoned)


def clock_from(state: StoredClock) -> Clock:
    return Clock(state["decimals"], state["unit"], state["dates"], state["zoned"])


def nodes_state(nodes: Nodes) -> StoredNodes:
    data, offsets = nodes.texts().packed()
    return StoredNodes(bytes=data, offsets=offsets)


def nodes_from(state: StoredNodes) -> Nodes:
    return Nodes.of(Texts(state["bytes"], state["offsets"][:-1], state["offsets"][1:]))


def events_state(events: Events) -> StoredEvents:
    events = compacted(events)
    return StoredEvents(
        source=events.source,
        target=events.target,
        start=events.start,
        end=None if (events.end == events.start).all() else events.end,
        nodes=nodes_state(events.nodes),
        clock=clock_state(events.clock),
    )


def events_from(state: StoredEvents) -> Events:
    start = state["start"]
    end = start if state["end"] is None else state["end"]
    return Events(state["source"], state["target"], start, end, nodes_from(state["nodes"]), clock_from(state["clock"]))
