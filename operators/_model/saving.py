"""State as plain data: trees of JSON values and arrays. A function in such a tree stands for what it returns,
so that a large part need not be in memory together with the others."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from .._runtime import Texts
from .._time import Clock
from .events import Events, compacted
from .nodes import Nodes

State = dict[str, Any]


def clock_state(clock: Clock | None) -> State | None:
    return clock and asdict(clock)


def clock_from(state: State | None) -> Clock | None:
    return None if state is None else Clock(**state)


def nodes_state(nodes: Nodes) -> State:
    return dict(zip(("bytes", "offsets"), nodes.texts().packed(), strict=True))


def nodes_from(state: State) -> Nodes:
    return Nodes.of(Texts(state["bytes"], state["offsets"][:-1], state["offsets"][1:]))


def events_state(events: Events) -> State:
    events = compacted(events)
    columns = {"source": events.source, "target": events.target, "start": events.start}
    end = None if (events.end == events.start).all() else events.end
    return {**columns, "end": end, "nodes": nodes_state(events.nodes), "clock": asdict(events.clock)}


def events_from(state: State) -> Events:
    start, end = state["start"], state["start"] if state["end"] is None else state["end"]
    return Events(state["source"], state["target"], start, end, nodes_from(state["nodes"]), Clock(**state["clock"]))
