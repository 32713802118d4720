"""The queries that every index of past events answers."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._core.clock import NEVER, Clock
from .._core.compile import kernel
from .._core.errors import TimereachWarning
from .._core.events import Events
from .._core.nodes import Nodes
from .._core.ranking import rank
from .._core.span import Span
from .._core.table import Table

Codes = np.ndarray | None


class TemporalIndex(ABC):
    """Slices and temporal queries, on a `TemporalStore` or an archive.

    A query is about `[start, stop)`, either end of which may be left open, or about the instant `at`. An edge is
    active while one of its events lasts, and at the instant of an impulse. A weak query (the default) asks for
    some moment of the interval; a `strong` one for all of it.
    """

    directed: bool
    _nodes: Nodes
    _clock: Clock
    _lost_through = -NEVER  # the latest end of an event that was evicted

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _select(self, span: Span, sources: Codes, targets: Codes) -> Events:
        """The events of a span between distinct codes, in time order. Undirected, either way round will do."""

    def slice(
        self, start: Any = None, stop: Any = None, *, at: Any = None, sources: Any = None, targets: Any = None
    ) -> Events:
        """The events that overlap the time, come from one of `sources` and go to one of `targets`, in time order.

        O(log m + k) by time, and O(degrees) by node.
        """
        return self._select(self._span(start, stop, at), self._codes(sources), self._codes(targets))

    def has_edge(
        self, source: Any, target: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> bool:
        """Whether the edge is active. O(the smaller degree)."""
        return len(self._active(self._span(start, stop, at), strong and at is None, [source], [target])) > 0

    def next_activation(self, source: Any, target: Any, at: Any) -> Any:
        """The first start of an event on the edge at or after `at`, or None. O(the smaller degree)."""
        starts = self._next_starts(source, target, at)
        return self._clock.spell(starts[0]) if len(starts) else None

    def neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """The targets of the node's active edges. O(degree)."""
        return self._others(node, self._active(self._span(start, stop, at), strong and at is None, [node], None))

    def reverse_neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """The sources of the active edges into the node. O(degree)."""
        return self._others(node, self._active(self._span(start, stop, at), strong and at is None, None, [node]))

    def aggregate(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """The active edges, as `source` and `target`. O(log m + k log k), like the three queries below."""
        return self._table(self._active(self._span(start, stop, at), strong and at is None, None, None))

    def activated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """The edges on which an event starts."""
        return self._table(self._changes(self._span(start, stop, at))[0])

    def deactivated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """The edges on which an event ends. An impulse ends as it starts."""
        return self._table(self._changes(self._span(start, stop, at))[1])

    def changed_edges(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """The edges that are activated or deactivated; if `strong`, those that are both."""
        combine = np.intersect1d if strong and at is None else np.union1d
        return self._table(combine(*self._changes(self._span(start, stop, at))))

    def _span(self, start: Any, stop: Any, at: Any) -> Span:
        span = Span.of(self._clock, start, stop, at)
        if span.first <= self._lost_through > -NEVER:
            warnings.warn(
                f"History through {self._clock.spell(self._lost_through)} is no longer kept, so this answer may lack "
                "events. Ask about a later time, or keep more with --retain and --memory.",
                TimereachWarning,
                stacklevel=3,
            )
        return span

    def _next_starts(self, source: Any, target: Any, at: Any) -> np.ndarray:
        return self._select(self._span(at, None, None).by_start(), self._codes([source]), self._codes([target])).start

    def _codes(self, nodes: Any) -> Codes:
        return None if nodes is None else self._nodes.codes(nodes)

    def _edges(self, events: Events) -> np.ndarray:
        """One number for each event's edge."""
        u, v = events.source.astype(np.int64), events.target.astype(np.int64)
        return u << 32 | v if self.directed else np.minimum(u, v) << 32 | np.maximum(u, v)

    def _active(self, span: Span, strong: bool, sources: Any, targets: Any) -> np.ndarray:
        events = self._select(span, self._codes(sources), self._codes(targets))
        edges = self._edges(events)
        if not strong:
            return np.unique(edges)
        order = np.argsort(edges, kind="stable")
        return _covering(edges[order], events.start[order], events.end[order], span.after, span.stop)

    def _changes(self, span: Span) -> tuple[np.ndarray, np.ndarray]:
        events = self._select(span._replace(after=span.first - 1), None, None)
        edges = self._edges(events)
        return np.unique(edges[events.start >= span.first]), np.unique(edges[events.end < span.stop])

    def _others(self, node: Any, edges: np.ndarray) -> set[str]:
        return set(self._nodes.texts((edges >> 32) + (edges & 0xFFFFFFFF) - self._nodes.code(node)).tolist())

    def _table(self, edges: np.ndarray) -> Table:
        """Edges in the order of their ids, whatever codes this index gave them."""
        codes, inverse = np.unique(np.concatenate([edges >> 32, edges & 0xFFFFFFFF]), return_inverse=True)
        order = rank(self._nodes.texts(codes))
        ends = np.argsort(order)[inverse].reshape(2, -1)
        if not self.directed:
            ends = np.sort(ends, axis=0)
        source, target = codes[order][ends[:, np.argsort(ends[0] << 32 | ends[1])]]
        return Table({"source": self._nodes.texts(source), "target": self._nodes.texts(target)})


@kernel
def _covering(edges: np.ndarray, start: np.ndarray, end: np.ndarray, low: int, high: int) -> np.ndarray:
    """The edges whose events leave no gap in `[low, high)`. Sorted by edge, then by start."""
    covering, count, reached = np.empty(len(edges), np.int64), 0, low
    for i in range(len(edges)):
        if start[i] <= reached:
            reached = max(reached, end[i])
        if i + 1 == len(edges) or edges[i + 1] != edges[i]:
            if reached >= high:
                covering[count], count = edges[i], count + 1
            reached = low
    return covering[:count]
