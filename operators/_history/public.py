"""The indexes that users hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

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
        """The events that overlap the time, come from one of `sources` and go to one of `targets`, in time order.

        O(log m + k) by time, and O(degrees) by node.
        """
        index = self._asked
        return index.select_known(index.span(start, stop, at), sources, targets)

    def has_edge(
        self, source: Any, target: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> bool:
        """Whether the edge is active. O(the smaller degree)."""
        return len(self._asked.active(self._asked.span(start, stop, at), strong and at is None, [source], [target])) > 0

    def next_activation(self, source: Any, target: Any, at: Any) -> Any:
        """The first start of an event on the edge at or after `at`, or None. O(the smaller degree)."""
        later = self._asked.later(source, target, at)
        return later.clock.spell(later.start[0]) if len(later) else None

    def neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """The targets of the node's active edges. O(degree)."""
        return _others(node, self._asked.active(self._asked.span(start, stop, at), strong and at is None, [node], None))

    def reverse_neighbors(
        self, node: Any, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False
    ) -> set[str]:
        """The sources of the active edges into the node. O(degree)."""
        return _others(node, self._asked.active(self._asked.span(start, stop, at), strong and at is None, None, [node]))

    def aggregate(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """The active edges, as `source` and `target`. O(log m + k log k), like the three queries below."""
        return self._asked.table(
            self._asked.active(self._asked.span(start, stop, at), strong and at is None, None, None)
        )

    def activated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """The edges on which an event starts."""
        return self._asked.table(self._asked.select(self._asked.span(start, stop, at).by_start()))

    def deactivated_edges(self, start: Any = None, stop: Any = None, *, at: Any = None) -> Table:
        """The edges on which an event ends. An impulse ends as it starts."""
        events, _, ending = self._asked.changes(self._asked.span(start, stop, at))
        return self._asked.table(events[ending])

    def changed_edges(self, start: Any = None, stop: Any = None, *, at: Any = None, strong: bool = False) -> Table:
        """The edges that are activated or deactivated; if `strong`, those that are both."""
        events, starting, ending = self._asked.changes(self._asked.span(start, stop, at))
        if strong and at is None:
            edges = self._asked.edges(events)
            return self._asked.table(events[starting & np.isin(edges, edges[ending])])
        return self._asked.table(events[starting | ending])

    @property
    def _asked(self) -> Index:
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
        planner: str = "counts",
        features: int = 1,
    ) -> None:
        self._hold(Store(directed, planner, features), Timekeeper())
        self.add(events)

    @property
    def nbytes(self) -> int:
        """The memory that the events, the ids and the indexes hold."""
        return self._store.nbytes

    def add(self, events: Events | Iterable[Sequence[Any]]) -> None:
        """Insert events. Amortised O(1) each in time order, and O(log m) out of order."""
        events = as_events(events)
        if len(events):
            self._store.add(on_clock(events, self._keeper.take(events)))

    def remove(self, source: Any, target: Any, time: Any, end: Any = None) -> None:
        """Remove one such event; an impulse if there is no `end`. O(log m + the events at that time)."""
        self._store.remove(source, target, time, end)

    def remove_node(self, node: Any) -> None:
        """Remove all events of a node. O(degree)."""
        self._store.remove_node(node)

    def evict(self, before: Any) -> Events:
        """Remove and return the events that end before a time. Later queries that reach back so far say so."""
        return self._store.evict(Span.of(self._store.clock, stop=before).stop)

    def _hold(self, store: Store, keeper: Timekeeper) -> None:
        super().__init__(store)
        self._store = store
        self._keeper = keeper


def public_store(store: Store, keeper: Timekeeper) -> TemporalStore:
    """A store that the package fills, as users see it."""
    public = TemporalStore.__new__(TemporalStore)
    public._hold(store, keeper)  # noqa: SLF001 - the package's way in, which users do not get
    return public


def index_of(data: object) -> Index | None:
    """The index that this is or holds, if any."""
    if isinstance(data, TemporalIndex):
        return data._index  # noqa: SLF001 - the package's way in, which users do not get
    return data if isinstance(data, Index) else None


def _others(node: Any, events: Events) -> set[str]:
    if not len(events):
        return set()
    return set(events.nodes.texts(distinct(events.source + events.target - events.nodes.code(node))).tolist())
