"""The one data type that flows through timereach: a columnar batch of events."""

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

# As an end, for the scheduler alone. A run of such rows is one meeting in an instant: what any of their sources held
# before it arrives at all of their targets.
GATHERED = -NEVER
_FEW = 1_000_000  # events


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
    end: np.ndarray  # the very array `start` where all are impulses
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
        """The columns `source`, `target`, `time` and `end`. Stays have `place` instead of `target`."""
        targets = self.nodes.texts(self.target)
        stays = stays_of(self)
        ids = {
            "source": self.nodes.texts(self.source),
            **({"place": stays.names(targets)} if stays else {"target": targets}),
        }
        end = stays.leaving(self.start, self.end, self.clock) if stays else self.end
        return Table({**ids, "time": Times(self.start, self.clock), "end": Times(end, self.clock)})

    def to_arrow(self) -> Any:
        """The table as a `pyarrow.Table`."""
        return self.table().to_arrow()

    def to_pandas(self) -> Any:
        """The table as a data frame."""
        return self.table().to_pandas()

    def to_networkx(self, directed: bool = True) -> Any:
        """A multigraph with an edge for each event, with `time` and `end`; `directed` or not."""
        networkx = optional_module("networkx", "graphs")
        graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
        graph.add_edges_from((u, v, {"time": start, "end": end}) for u, v, start, end in self)
        return graph


class Columns(NamedTuple):
    """Events as kernels take them."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray

    @classmethod
    def of(cls, events: Events) -> Columns:
        return cls(events.source, events.target, events.start, events.end)

    def take(self, rows: slice | np.ndarray) -> Columns:
        return Columns(*(column[rows] for column in self))

    def then(self, later: Columns) -> Columns:
        if not len(self.start):
            return later
        return Columns(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))


def stays_of(events: Events) -> Stays | None:
    """How the events are meant, if they are stays."""
    return Stays.of(events.nodes.texts(events.target[:1]))


def no_events(clock: Clock | None = None, nodes: Nodes | None = None) -> Events:
    codes = np.zeros(0, np.int32)
    ticks = np.zeros(0, np.int64)
    return Events(codes, codes, ticks, ticks, Nodes() if nodes is None else nodes, clock or Clock())


def in_time_order(events: Events) -> Events:
    """Sorted by start; simultaneous events keep their order."""
    return events if is_sorted(events.start) else events[np.argsort(events.start, kind="stable")]


def on_clock(events: Events, clock: Clock) -> Events:
    """The same events, counted with the decimals of `clock`."""
    if events.clock == clock:
        return events
    start = rescaled(events.start, events.clock.decimals, clock.decimals)
    end = start if events.end is events.start else rescaled_ends(events.end, events.clock.decimals, clock.decimals)
    return replace(events, start=start, end=end, clock=clock)


def concatenate(parts: Sequence[Events]) -> Events:
    """One batch of all the parts, with their node ids and clocks made one."""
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
    """Gives batches the codes of one growing list of nodes, in order of first appearance."""

    def __init__(self, nodes: Nodes | None = None) -> None:
        self.nodes = Nodes() if nodes is None else nodes
        self._foreign: Nodes | None = None
        self._codes = np.zeros(0, np.int32)  # our code + 1 for each code of the list last seen; 0 if not met yet

    def __call__(self, events: Events) -> Events:
        if events.nodes is not self._foreign:
            self._foreign = events.nodes
            self._codes = np.zeros(len(events.nodes), np.int32)
        self._codes = with_room(self._codes, len(events.nodes))
        met = _newly_met(events.source, events.target, self._codes)
        if len(met):
            self._codes[met] = self.nodes.add(events.nodes.texts(met)) + 1
        source, target = (translated(codes, self._codes, 1) for codes in (events.source, events.target))
        return Events(source, target, events.start, events.end, self.nodes, events.clock)


def compacted(events: Events) -> Events:
    """The same events, with a list of nodes that holds only their endpoints."""
    met = _newly_met(events.source, events.target, np.zeros(len(events.nodes), np.int32))
    return events if len(met) == len(events.nodes) else Recoder()(events)


def _newly_met(source: np.ndarray, target: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The endpoints whose code is 0, in the order of their first events. It may change those codes."""
    if not _first_met.should_fall_back(len(source) / _FEW):
        return _first_met(source, target, codes)
    ends = np.column_stack([source, target]).ravel()
    ends = ends[codes[ends] == 0]
    return ends[np.sort(np.unique(ends, return_index=True)[1])]


def translated(foreign: np.ndarray, codes: np.ndarray, less: int = 0) -> np.ndarray:
    """Return `codes[foreign] - less`, in the type of `foreign`."""
    if _translate.should_fall_back(len(foreign) / (10 * _FEW)):
        return (codes[foreign] - less).astype(foreign.dtype)
    return _translate(foreign, codes, less)


@kernel
def _first_met(source: np.ndarray, target: np.ndarray, codes: np.ndarray) -> np.ndarray:
    met = np.empty(min(2 * len(source), len(codes)), np.int32)
    count = 0
    for i in range(len(source)):
        if count == len(codes):
            break
        for node in (np.uint32(source[i]), np.uint32(target[i])):
            if codes[node] == 0:
                codes[node] = -1
                met[count] = node
                count = count + 1
    return met[:count]


@kernel
def _translate(foreign: np.ndarray, codes: np.ndarray, less: int) -> np.ndarray:
    ours = np.empty_like(foreign)
    for i in range(len(foreign)):
        ours[i] = codes[np.uint32(foreign[i])] - less
    return ours
