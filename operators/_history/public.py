"""This module has the indexes that users hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from .._model import Events, Table, as_events, on_clock
from .._runtime import distinct
from .._time import Span, Timekeeper
from .index import Index
from .meetings import for_queries
from .store import Store


class TemporalIndex:
    """Slices and temporal queries, on a `TemporalStore` or an archive.

    A query is about `[start, stop)`, either end of which may be left open, or about the instant `at`. An edge is
    active while one of its events lasts, and at the instant of an impulse. A weak query (the default) asks for
    some moment of the interval; a `strong` one for all of it.

    >>> index: TemporalIndex = TemporalStore([("a", "b", 1, 4)])
    >>> index.has_edge("a", "b", 3, 9), index.has_edge("a", "b", 3, 9, strong=True)
    (True, False)
    """

    def __init__(self, index: Index) -> None:
        self._index = index
        self.directed = index.directed

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        return repr(self._index)

    def slice(
        self, start: Any = None, stop: Any = None, *, at: Any = None, sources: Any = None, targets: Any = None
    ) -> Events:
        """Return the events that overlap the time and go from one of `sources` to one of `targets`, in time order.

        With m events of which k are returned, this takes O(log m + k) by time, and O(degrees) by node.
        """
        index = self._query_index
        return index.select_known(index.span(start, stop, at), sources, targets)

    def has_edge(
        self, source: Any, target: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> bool:
        """Return whether the edge is active. O(the smaller degree)."""
        return (
            len(
                self._query_index.active(
                    self._query_index.span(start, stop, at), strong and at is None, [source], [target]
                )
            )
            > 0
        )

    def next_activation(self, source: Any, target: Any, at: Any) -> Any:
        """Return the first start of an event on the edge at or after `at`, or None. O(the smaller degree)."""
        later = self._query_index.events_from(source, target, at)
        return later.clock.format_time(later.start[0]) if len(later) else None

    def neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """Return the targets of the node's active edges. O(degree)."""
        return _others(
            node, self._query_index.active(self._query_index.span(start, stop, at), strong and at is None, [node], None)
        )

    def reverse_neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """Return the sources of the active edges into the node. O(degree)."""
        return _others(
            node, self._query_index.active(self._query_index.span(start, stop, at), strong and at is None, None, [node])
        )

    def aggregate(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """Return the active edges, as `source` and `target`. O(log m + k log k) for k of m events."""
        return self._query_index.table(
            self._query_index.active(self._query_index.span(start, stop, at), strong and at is None, None, None)
        )

    def activated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """Return the edges on which an event starts. O(log m + k log k) for k of m events."""
        return self._query_index.table(self._query_index.select(self._query_index.span(start, stop, at).by_start()))

    def deactivated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """Return the edges on which an event ends. O(log m + k log k) for k of m events.

        An impulse ends as it starts.
        """
        events, _, ending = self._query_index.changes(self._query_index.span(start, stop, at))
        return self._query_index.table(events[ending])

    def changed_edges(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """Return the edges that are activated or deactivated. O(log m + k log k) for k of m events.

        If `strong`, return only the edges that are both.
        """
        events, starting, ending = self._query_index.changes(self._query_index.span(start, stop, at))
        if strong and at is None:
            edges = self._query_index.edges(events)
            return self._query_index.table(events[starting & np.isin(edges, edges[ending])])
        return self._query_index.table(events[starting | ending])

    @property
    def _query_index(self) -> Index:
        return for_queries(self._index)


class TemporalStore(TemporalIndex):
    """Events that can be added in any order, removed, and sliced by time and node.

    Args:
        events: the first events, as `Events` or tuples.
        directed: whether an edge differs from its reverse.
        planner: picks the order of a compound slice: by exact `counts` from the indexes, by `linear` or `logistic`
            regression, or always `nodes` or `time` first. Every order gives the same events.
        features: the set that a regression uses: 1, 2 or 3.

    >>> store = TemporalStore([("a", "b", 1, 4), ("b", "c", 6, 6)])
    >>> list(store.slice(3, 5)), store.neighbors("b", at=6)
    ([('a', 'b', 1, 4)], {'c'})
    """

    def __init__(
        self,
        events: Events | Iterable[Sequence[Any]] = (),
        *,
        directed: bool = False,
        planner: Literal["counts", "linear", "logistic"] = "counts",
        features: Literal[1, 2, 3] = 1,
    ) -> None:
        self._attach(Store(directed, planner, features), Timekeeper())
        self.add(events)

    @property
    def nbytes(self) -> int:
        """Return the bytes that the events, the ids and the indexes take."""
        return self._store.nbytes

    def add(self, events: Events | Iterable[Sequence[Any]]) -> None:
        """Insert events. Amortised O(1) each in time order, and O(log m) out of order."""
        events = as_events(events)
        if len(events):
            self._store.add(on_clock(events, self._keeper.take(events)))

    def remove(self, source: Any, target: Any, time: Any, end: Any = None) -> None:
        """Remove one event with these nodes and times. O(log m + the events at that time).

        Without an `end`, the event is an impulse.
        """
        self._store.remove(source, target, time, end)

    def remove_node(self, node: Any) -> None:
        """Remove all events of a node. O(degree)."""
        self._store.remove_node(node)

    def evict(self, before: Any) -> Events:
        """Remove and return the events that end before a time. Later queries that reach back so far will warn."""
        return self._store.evict(Span.of(self._store.clock, stop=before).stop)

    def _attach(self, store: Store, keeper: Timekeeper) -> None:
        super().__init__(store)
        self._store = store
        self._keeper = keeper


def public_store(store: Store, keeper: Timekeeper) -> TemporalStore:
    """Return the users' view of a store that the package fills."""
    public = TemporalStore.__new__(TemporalStore)
    public._attach(store, keeper)  # noqa: SLF001 - the package's way in, which users do not get
    return public


def index_of(data: object) -> Index | None:
    """Return the index that `data` is or wraps, or None if it is something else."""
    if isinstance(data, TemporalIndex):
        return data._index  # noqa: SLF001 - the package's way in, which users do not get
    return data if isinstance(data, Index) else None


def _others(node: Any, events: Events) -> set[str]:
    """Return the ids at the other ends of some events of one node."""
    if not len(events):
        return set()
    return set(events.nodes.texts(distinct(events.source + events.target - events.nodes.code(node))).tolist())
