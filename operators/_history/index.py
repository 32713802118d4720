"""This module says what every index of past events offers to the rest of the package."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._base import TimereachWarning, setting
from .._model import Events, Stays, Table, id_texts, one_slip_away, rank, require_known
from .._runtime import Texts, distinct, kernel
from .._time import NEVER, Clock, Span

Ids = Texts | None  # the ids of some nodes, or None for any node


class Index(ABC):
    """An index of past events. A subclass selects slices, and the queries here are built on those."""

    directed: bool
    clock: Clock
    lost_through = -NEVER  # the latest end of an event that was evicted

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def stays(self) -> Stays | None:
        """Return how the events are to be read if they are stays, and None otherwise."""

    @abstractmethod
    def knows(self, ids: Texts) -> np.ndarray:
        """Return, for each id, whether the index has that node."""

    @abstractmethod
    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        """Return the events that overlap a span and go from `sources` to `targets`, in time order.

        Unknown ids are ignored. If the index is undirected, an event may match either way round.
        """

    def select_known(self, span: Span, sources: Any, targets: Any) -> Events:
        """Return a slice, as `select` does, for nodes as a user gave them. Raise if one is unknown."""
        return self.select(span, self.ids(sources), self.ids(targets))

    def extent(self) -> tuple[int, int] | None:
        """Return the first start and the last start, or None if there is no event."""
        events = self.select(Span())
        return (int(events.start[0]), int(events.start[-1])) if len(events) else None

    def nearest(self, typed: str) -> str | None:
        """Return a known id of which the unknown one may be a mistyping, or None."""
        return one_slip_away(typed, self.knows)

    def span(self, start: Any = None, stop: Any = None, at: Any = None) -> Span:
        """Return the span for a user's times. Warn if it reaches back into history that is no longer kept."""
        span = Span.of(self.clock, start, stop, at)
        if span.first <= self.lost_through > -NEVER:
            self._warn_of_lost_history()
        return span

    def caveats(self, span: Span) -> list[str]:
        """Return a sentence for each reason why the index may lack events of a span that was just selected."""
        if not span.first <= self.lost_through > -NEVER:
            return []
        return [f"History through {self.clock.format_time(self.lost_through)} is no longer kept."]

    def _warn_of_lost_history(self) -> None:
        warnings.warn(
            f"History through {self.clock.format_time(self.lost_through)} is no longer kept, so this answer may lack "
            "events. Ask about a later time, or keep more with "
            + setting("retain")
            + " and "
            + setting("memory")
            + ".",
            TimereachWarning,
            stacklevel=4,
        )

    def ids(self, nodes: Any) -> Ids:
        """Return the ids of nodes as a user gave them, or None for None. Raise if one is unknown."""
        if nodes is None:
            return None
        ids = id_texts(nodes)
        require_known(ids, self.knows(ids), self.nearest)
        return ids

    def events_from(self, source: Any, target: Any, at: Any) -> Events:
        """Return the events of one edge that start at or after the user's time `at`."""
        return self.select_known(self.span(at, None, None).by_start(), [source], [target])

    def edges(self, events: Events) -> np.ndarray:
        """Return a number for each event, which is the same for events of the same edge."""
        u = events.source.astype(np.int64)
        v = events.target.astype(np.int64)
        return u << 32 | v if self.directed else np.minimum(u, v) << 32 | np.maximum(u, v)

    def active(self, span: Span, strong: bool, sources: Any, targets: Any) -> Events:
        """Return at least one event of each edge that is active in the span: throughout it, if `strong`."""
        events = self.select_known(span, sources, targets)
        if not strong:
            return events
        edges = self.edges(events)
        span = span.rescaled(self.clock, events.clock)
        order = np.argsort(edges, kind="stable")
        return events[order[_fully_active(edges[order], events.start[order], events.end[order], span.after, span.stop)]]

    def changes(self, span: Span) -> tuple[Events, np.ndarray, np.ndarray]:
        """Return the events that touch the span, whether each starts in it, and whether each ends in it."""
        events = self.select(span._replace(after=span.first - 1))
        span = span.rescaled(self.clock, events.clock)
        return events, events.start >= span.first, (events.end >= span.first) & (events.end < span.stop)

    def table(self, events: Events) -> Table:
        """Return a table of the events' distinct edges, sorted by the ids of their nodes."""
        edges = distinct(self.edges(events))
        codes, inverse = np.unique(np.concatenate([edges >> 32, edges & 0xFFFFFFFF]), return_inverse=True)
        order = rank(events.nodes.texts(codes))
        ends = np.argsort(order)[inverse].reshape(2, -1)
        if not self.directed:
            ends = np.sort(ends, axis=0)
        source, target = codes[order][ends[:, np.argsort(ends[0] << 32 | ends[1])]]
        return Table({"source": events.nodes.texts(source), "target": events.nodes.texts(target)})


@kernel
def _fully_active(edges: np.ndarray, start: np.ndarray, end: np.ndarray, low: int, high: int) -> np.ndarray:
    """Return the position of the last event of each edge whose events leave no gap in `[low, high)`.

    The three arrays have an entry for each event, and are sorted by edge and then by start. The current edge is active
    without a gap from `low` up to `reached`.
    """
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
