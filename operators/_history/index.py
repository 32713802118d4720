"""The queries that every index of past events answers."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._base import TimereachWarning
from .._model import Events, Table, id_texts, rank, require_known
from .._runtime import Texts, distinct, kernel
from .._time import NEVER, Clock, Span

Ids = Texts | None


class TemporalIndex(ABC):
    """Slices and temporal queries, on a `TemporalStore` or an archive.

    A query is about `[start, stop)`, either end of which may be left open, or about the instant `at`. An edge is
    active while one of its events lasts, and at the instant of an impulse. A weak query (the default) asks for
    some moment of the interval; a `strong` one for all of it.
    """

    directed: bool
    _clock: Clock
    _lost_through = -NEVER  # the latest end of an event that was evicted

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _knows(self, ids: Texts) -> np.ndarray:
        """Which of these nodes the index has."""

    @abstractmethod
    def _select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        """The events of a span between some nodes, in time order. Undirected, either way round will do."""

    def slice(
        self, start: Any = None, stop: Any = None, *, at: Any = None, sources: Any = None, targets: Any = None
    ) -> Events:
        """The events that overlap the time, come from one of `sources` and go to one of `targets`, in time order.

        O(log m + k) by time, and O(degrees) by node.
        """
        return self._select(self._span(start, stop, at), self._ids(sources), self._ids(targets))

    def has_edge(
        self, source: Any, target: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> bool:
        """Whether the edge is active. O(the smaller degree)."""
        return len(self._active(self._span(start, stop, at), strong and at is None, [source], [target])) > 0

    def next_activation(self, source: Any, target: Any, at: Any) -> Any:
        """The first start of an event on the edge at or after `at`, or None. O(the smaller degree)."""
        later = self._later(source, target, at)
        return later.clock.spell(later.start[0]) if len(later) else None

    def neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """The targets of the node's active edges. O(degree)."""
        return _others(node, self._active(self._span(start, stop, at), strong and at is None, [node], None))

    def reverse_neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """The sources of the active edges into the node. O(degree)."""
        return _others(node, self._active(self._span(start, stop, at), strong and at is None, None, [node]))

    def aggregate(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """The active edges, as `source` and `target`. O(log m + k log k), like the three queries below."""
        return self._table(self._active(self._span(start, stop, at), strong and at is None, None, None))

    def activated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """The edges on which an event starts."""
        return self._table(self._select(self._span(start, stop, at).by_start()))

    def deactivated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """The edges on which an event ends. An impulse ends as it starts."""
        events, _, ending = self._changes(self._span(start, stop, at))
        return self._table(events[ending])

    def changed_edges(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """The edges that are activated or deactivated; if `strong`, those that are both."""
        events, starting, ending = self._changes(self._span(start, stop, at))
        if strong and at is None:
            edges = self._edges(events)
            return self._table(events[starting & np.isin(edges, edges[ending])])
        return self._table(events[starting | ending])

    def _span(self, start: Any, stop: Any, at: Any) -> Span:
        span = Span.of(self._clock, start, stop, at)
        if span.first <= self._lost_through > -NEVER:
            self._lacks_history()
        return span

    def _lacks_history(self) -> None:
        warnings.warn(
            f"History through {self._clock.spell(self._lost_through)} is no longer kept, so this answer may lack "
            "events. Ask about a later time, or keep more with --retain and --memory.",
            TimereachWarning,
            stacklevel=4,
        )

    def _ids(self, nodes: Any) -> Ids:
        if nodes is None:
            return None
        ids = id_texts(nodes)
        require_known(ids, self._knows(ids))
        return ids

    def _later(self, source: Any, target: Any, at: Any) -> Events:
        return self._select(self._span(at, None, None).by_start(), self._ids([source]), self._ids([target]))

    def _edges(self, events: Events) -> np.ndarray:
        """One number for each event's edge."""
        u, v = events.source.astype(np.int64), events.target.astype(np.int64)
        return u << 32 | v if self.directed else np.minimum(u, v) << 32 | np.maximum(u, v)

    def _active(self, span: Span, strong: bool, sources: Any, targets: Any) -> Events:
        """At least one event of each active edge."""
        events = self._select(span, self._ids(sources), self._ids(targets))
        if not strong:
            return events
        edges, span = self._edges(events), span.rescaled(self._clock, events.clock)
        order = np.argsort(edges, kind="stable")
        return events[order[_covering(edges[order], events.start[order], events.end[order], span.after, span.stop)]]

    def _changes(self, span: Span) -> tuple[Events, np.ndarray, np.ndarray]:
        """Some events, and which of them start and end in the span."""
        events = self._select(span._replace(after=span.first - 1))
        span = span.rescaled(self._clock, events.clock)
        return events, events.start >= span.first, (events.end >= span.first) & (events.end < span.stop)

    def _table(self, events: Events) -> Table:
        """The distinct edges, in the order of their ids."""
        edges = distinct(self._edges(events))
        codes, inverse = np.unique(np.concatenate([edges >> 32, edges & 0xFFFFFFFF]), return_inverse=True)
        order = rank(events.nodes.texts(codes))
        ends = np.argsort(order)[inverse].reshape(2, -1)
        if not self.directed:
            ends = np.sort(ends, axis=0)
        source, target = codes[order][ends[:, np.argsort(ends[0] << 32 | ends[1])]]
        return Table({"source": events.nodes.texts(source), "target": events.nodes.texts(target)})


def _others(node: Any, events: Events) -> set[str]:
    if not len(events):
        return set()
    return set(events.nodes.texts(distinct(events.source + events.target - events.nodes.code(node))).tolist())


@kernel
def _covering(edges: np.ndarray, start: np.ndarray, end: np.ndarray, low: int, high: int) -> np.ndarray:
    """The last position of each edge whose events leave no gap in `[low, high)`. Sorted by edge, then by start."""
    covering, count, reached = np.empty(len(edges), np.int64), 0, low
    for i in range(len(edges)):
        if start[i] <= reached:
            reached = max(reached, end[i])
        if i + 1 == len(edges) or edges[i + 1] != edges[i]:
            if reached >= high:
                covering[count], count = i, count + 1
            reached = low
    return covering[:count]
