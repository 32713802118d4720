"""This module defines the one data type that flows through timereach: a columnar batch of events."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base import optional_module
from .._runtime import is_sorted, kernel, with_room
from .._time import NEVER, Clock, common_clock, rescaled, rescaled_ends
from .nodes import Nodes
from .stays import Stays
from .table import Table, Times, as_html

# A special value of `end`, which only the scheduler sees. Consecutive rows with this end are one meeting of a group in
# one instant: what any of their sources held before that instant arrives at all of their targets.
GATHERED = -NEVER
_FALLBACK_EVENTS = 1_000_000  # how many events one process may recode without the kernels


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """Events `(source, target, start, end)` as columns. Get one from `timereach.stream.read_events`.

    `source` and `target` are int32 positions in `nodes`; `start` and `end` are int64 ticks of `clock`.
    Iterating gives tuples of ids and times, and `events[a:b]` or `events[mask]` selects rows.

    >>> from timereach.stream import read_events
    >>> events = read_events([("ann", "bob", 1), ("bob", "eve", 2)])
    >>> list(events[1:])
    [('bob', 'eve', 2, 2)]
    """

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray  # the same array object as `start` if all events are impulses
    nodes: Nodes
    clock: Clock

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.table())

    def __getitem__(self, rows: slice | np.ndarray) -> Events:
        if isinstance(rows, int | np.integer):
            raise TypeError(f"Select events with a slice or an array, as in events[{rows}:{rows + 1}].")
        start = np.ascontiguousarray(self.start[rows])
        end = start if self.end is self.start else np.ascontiguousarray(self.end[rows])
        source = np.ascontiguousarray(self.source[rows])
        target = np.ascontiguousarray(self.target[rows])
        return Events(source, target, start, end, self.nodes, self.clock)

    def __repr__(self) -> str:
        return f"{len(self):,} events\n{self.table()!r}"

    def _repr_html_(self) -> str:
        return as_html(self.table(), f"{len(self):,} events")

    def table(self) -> Table:
        """Return the columns `source`, `target`, `time` and `end`. Stays have `place` instead of `target`."""
        targets = self.nodes.texts(self.target)
        stays = stays_of(self)
        ids = {
            "source": self.nodes.texts(self.source),
            **({"place": stays.names(targets)} if stays else {"target": targets}),
        }
        end = stays.leaving(self.start, self.end, self.clock) if stays else self.end
        return Table({**ids, "time": Times(self.start, self.clock), "end": Times(end, self.clock)})

    def to_arrow(self) -> Any:
        """Return the table as a `pyarrow.Table`."""
        return self.table().to_arrow()

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        return self.table().to_pandas()

    def to_networkx(self, directed: bool = True) -> Any:
        """Return a multigraph, `directed` or not, with an edge for each event. Each edge has a `time` and an `end`."""
        networkx = optional_module("networkx", "graphs")
        graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
        graph.add_edges_from((u, v, {"time": start, "end": end}) for u, v, start, end in self)
        return graph


class Columns(NamedTuple):
    """Events in the form that kernels take: four arrays of shape (events,)."""

    source: np.ndarray  # int32 node codes
    target: np.ndarray  # int32 node codes
    start: np.ndarray  # int64 ticks
    end: np.ndarray  # int64 ticks

    @classmethod
    def of(cls, events: Events) -> Columns:
        return cls(events.source, events.target, events.start, events.end)

    def take(self, rows: slice | np.ndarray) -> Columns:
        return Columns(*(column[rows] for column in self))

    def followed_by(self, later: Columns) -> Columns:
        """Return these events, followed by those of `later`."""
        if not len(self.start):
            return later
        return Columns(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))


def stays_of(events: Events) -> Stays | None:
    """Return how stays are to be read, if the events are stays. Return None for ordinary events."""
    return Stays.of(events.nodes.texts(events.target[:1]))


def no_events(clock: Clock | None = None, nodes: Nodes | None = None) -> Events:
    codes = np.zeros(0, np.int32)
    ticks = np.zeros(0, np.int64)
    return Events(codes, codes, ticks, ticks, Nodes() if nodes is None else nodes, clock or Clock())


def in_time_order(events: Events) -> Events:
    """Return the events sorted by start. Simultaneous events keep their order."""
    return events if is_sorted(events.start) else events[np.argsort(events.start, kind="stable")]


def on_clock(events: Events, clock: Clock) -> Events:
    """Return the same events, with their ticks rescaled to the decimals of `clock`."""
    if events.clock == clock:
        return events
    start = rescaled(events.start, events.clock.decimals, clock.decimals)
    end = start if events.end is events.start else rescaled_ends(events.end, events.clock.decimals, clock.decimals)
    return replace(events, start=start, end=end, clock=clock)


def concatenate(parts: Sequence[Events]) -> Events:
    """Join batches into one, with one list of nodes and one clock."""
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) <= 1:
        return parts[0] if parts else no_events()
    clock = common_clock(part.clock for part in parts)
    if any(part.nodes is not parts[0].nodes for part in parts):
        recode = Recoder()
        parts = [recode(part) for part in parts]
    parts = [on_clock(part, clock) for part in parts]
    start = np.concatenate([part.start for part in parts])
    end = start if all(part.end is part.start for part in parts) else np.concatenate([part.end for part in parts])
    source = np.concatenate([part.source for part in parts])
    target = np.concatenate([part.target for part in parts])
    return Events(source, target, start, end, parts[0].nodes, clock)


class Recoder:
    """A function that translates batches to the codes of one growing list of nodes.

    New nodes join `nodes` in the order of their first appearance.
    """

    def __init__(self, nodes: Nodes | None = None) -> None:
        self.nodes = Nodes() if nodes is None else nodes
        self._batch_nodes: Nodes | None = None
        # For each code in the last batch's list, its code in `self.nodes` plus 1; or 0 if it has not appeared yet.
        self._codes = np.zeros(0, np.int32)

    def __call__(self, events: Events) -> Events:
        if events.nodes is not self._batch_nodes:
            self._batch_nodes = events.nodes
            self._codes = np.zeros(len(events.nodes), np.int32)
        self._codes = with_room(self._codes, len(events.nodes))
        new = _new_endpoints(events.source, events.target, self._codes)
        if len(new):
            self._codes[new] = self.nodes.add(events.nodes.texts(new)) + 1
        source, target = (translated(codes, self._codes, 1) for codes in (events.source, events.target))
        return Events(source, target, events.start, events.end, self.nodes, events.clock)


def compacted(events: Events) -> Events:
    """Return the same events, with a list of nodes that holds only their endpoints."""
    new = _new_endpoints(events.source, events.target, np.zeros(len(events.nodes), np.int32))
    return events if len(new) == len(events.nodes) else Recoder()(events)


def _new_endpoints(source: np.ndarray, target: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return the endpoints whose entry in `codes` is 0, each once, in the order of their first events.

    Those entries of `codes` may be overwritten.
    """
    if not _find_new_endpoints.should_fall_back(len(source) / _FALLBACK_EVENTS):
        return _find_new_endpoints(source, target, codes)
    ends = np.column_stack([source, target]).ravel()
    ends = ends[codes[ends] == 0]
    return ends[np.sort(np.unique(ends, return_index=True)[1])]


def translated(codes: np.ndarray, mapping: np.ndarray, offset: int = 0) -> np.ndarray:
    """Return `mapping[codes] - offset`, in the type of `codes`."""
    if _translate.should_fall_back(len(codes) / (10 * _FALLBACK_EVENTS)):
        return (mapping[codes] - offset).astype(codes.dtype)
    return _translate(codes, mapping, offset)


@kernel
def _find_new_endpoints(source: np.ndarray, target: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return the nodes of `source` and `target`, both of shape (events,), whose entry in `codes` is 0.

    `codes` has shape (nodes,). A node's entry is set to -1 when the node is listed, so none is listed twice.
    """
    new = np.empty(min(2 * len(source), len(codes)), np.int32)
    count = 0
    for i in range(len(source)):
        if count == len(codes):
            break
        for node in (np.uint32(source[i]), np.uint32(target[i])):
            if codes[node] == 0:
                codes[node] = -1
                new[count] = node
                count = count + 1
    return new[:count]


@kernel
def _translate(codes: np.ndarray, mapping: np.ndarray, offset: int) -> np.ndarray:
    """Return `mapping[codes] - offset`. `codes` holds nodes, and `mapping` has an entry for each node.

    Indexing with an unsigned number saves numba's check for a negative index.
    """
    result = np.empty_like(codes)
    for i in range(len(codes)):
        result[i] = mapping[np.uint32(codes[i])] - offset
    return result
