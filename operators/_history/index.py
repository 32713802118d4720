"""What every index of past events offers to the rest of the package."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._base import TimereachWarning, setting
from .._model import Events, Stays, Table, id_texts, one_slip_away, rank, require_known
from .._runtime import Texts, distinct, kernel
from .._time import NEVER, Clock, Span

Ids = Texts | None


class Index(ABC):
    directed: bool
    clock: Clock
    lost_through = -NEVER  # the latest end of an event that was evicted

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def stays(self) -> Stays | None:
        """How its events are meant, if they are stays."""

    @abstractmethod
    def knows(self, ids: Texts) -> np.ndarray:
        """Which of these nodes the index has."""

    @abstractmethod
    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        """The events of a span between some nodes, in time order. Undirected, either way round will do."""

    def select_known(self, span: Span, sources: Any, targets: Any) -> Events:
        """Likewise for a user's nodes, all of which must be known."""
        return self.select(span, self.ids(sources), self.ids(targets))

    def extent(self) -> tuple[int, int] | None:
        """The first start and the last, unless it is empty."""
        events = self.select(Span())
        return (int(events.start[0]), int(events.start[-1])) if len(events) else None

    def nearest(self, typed: str) -> str | None:
        """The id that an unknown one may have meant."""
        return one_slip_away(typed, self.knows)

    def span(self, start: Any = None, stop: Any = None, at: Any = None) -> Span:
        """From a user's times. Warns if it reaches back beyond what is kept."""
        span = Span.of(self.clock, start, stop, at)
        if span.first <= self.lost_through > -NEVER:
            self._lacks_history()
        return span

    def _lacks_history(self) -> None:
        warnings.warn(
            f"History through {self.clock.spell(self.lost_through)} is no longer kept, so this answer may lack "
            "events. Ask about a later time, or keep more with "
            + setting("retain")
            + " and "
            + setting("memory")
            + ".",
            TimereachWarning,
            stacklevel=4,
        )

    def ids(self, nodes: Any) -> Ids:
        """A user's nodes, all of which must be known."""
        if nodes is None:
            return None
        ids = id_texts(nodes)
        require_known(ids, self.knows(ids), self.nearest)
        return ids

    def later(self, source: Any, target: Any, at: Any) -> Events:
        return self.select_known(self.span(at, None, None).by_start(), [source], [target])

    def edges(self, events: Events) -> np.ndarray:
        """One number for each event's edge."""
        u = events.source.astype(np.int64)
        v = events.target.astype(np.int64)
        return u << 32 | v if self.directed else np.minimum(u, v) << 32 | np.maximum(u, v)

    def active(self, span: Span, strong: bool, sources: Any, targets: Any) -> Events:
        """At least one event of each active edge."""
        events = self.select_known(span, sources, targets)
        if not strong:
            return events
        edges = self.edges(events)
        span = span.rescaled(self.clock, events.clock)
        order = np.argsort(edges, kind="stable")
        return events[order[_covering(edges[order], events.start[order], events.end[order], span.after, span.stop)]]

    def changes(self, span: Span) -> tuple[Events, np.ndarray, np.ndarray]:
        """Some events, and which of them start and end in the span."""
        events = self.select(span._replace(after=span.first - 1))
        span = span.rescaled(self.clock, events.clock)
        return events, events.start >= span.first, (events.end >= span.first) & (events.end < span.stop)

    def table(self, events: Events) -> Table:
        """The distinct edges, in the order of their ids."""
        edges = distinct(self.edges(events))
        codes, inverse = np.unique(np.concatenate([edges >> 32, edges & 0xFFFFFFFF]), return_inverse=True)
        order = rank(events.nodes.texts(codes))
        ends = np.argsort(order)[inverse].reshape(2, -1)
        if not self.directed:
            ends = np.sort(ends, axis=0)
        source, target = codes[order][ends[:, np.argsort(ends[0] << 32 | ends[1])]]
        return Table({"source": events.nodes.texts(source), "target": events.nodes.texts(target)})


@kernel
def _covering(edges: np.ndarray, start: np.ndarray, end: np.ndarray, low: int, high: int) -> np.ndarray:
    """The last position of each edge whose events leave no gap in `[low, high)`. Sorted by edge, then by start."""
    covering = np.empty(len(edges), np.int64)
    count = 0
    reached = low
    for i in range(len(edges)):
        if start[i] <= reached:
            reached = max(reached, end[i])
        if i + 1 == len(edges) or edges[i + 1] != edges[i]:
            if reached >= high:
                covering[count] = i
                count = count + 1
            reached = low
    return covering[:count]
