"""This module keeps the events in memory, indexed by an interval tree and by adjacency in both directions."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import InputError, UsageError, setting
from .._model import Columns, Events, Recoder, Stays, concatenate, in_time_order, no_events, on_clock
from .._runtime import Texts, with_room
from .._time import Clock, Rescaling, Span, rescaled, rescaled_ends
from .adjacency import Adjacency
from .index import Ids, Index
from .planner import LearnedPlanner, TrainingEvents
from .scans import (
    AS_SOURCE,
    AS_TARGET,
    LIST_COST,
    EndpointFilter,
    NodeLists,
    estimate_lists,
    gather,
    keep_matching,
    list_events,
    scan_leaves,
)
from .tree import REMOVED, IntervalTree, find_leaves, refresh_bounds

_PLANNERS = ("counts", "linear", "logistic", "nodes", "time")
_MOST_EVENTS = 2**31 - 1
_MANY_NODES = 1000  # with more nodes than this in a slice, even adding up their degrees is a cost worth avoiding
_MOST_PENDING_EVENTS = 16_000
_MOST_PENDING_BATCHES = 200
_PENDING_EVENT_BYTES = 50  # what a pending event will take once it is indexed
Codes = np.ndarray | None  # the store's codes of some nodes, or None for any node
_ANY_ENDPOINTS = EndpointFilter(np.zeros(0, np.uint8), AS_SOURCE | AS_TARGET, True)


class Store(Index):
    """An index in memory, to which events can be added and from which they can be removed.

    New events must be on the store's clock, or on that clock with more decimals. A removed event is only marked, and
    the store is rebuilt when most events are marked. `planner` and `features` are as for `TemporalStore`.
    """

    leaf = 32  # events in each leaf of the tree

    def __init__(self, directed: bool, planner: str = "counts", features: int = 1) -> None:
        if planner not in _PLANNERS or features not in (1, 2, 3):
            raise UsageError(
                f"The planner is {planner!r} with features {features!r}. "
                f"Choose one of {', '.join(_PLANNERS)}, with features 1, 2 or 3."
            )
        self.directed = directed
        self._planner = planner
        self._features = features
        self.clock = Clock()
        self._pending: list[Events] = []
        self._pending_count = 0
        self._rebuild(no_events())

    @classmethod
    def of(cls, events: Events, directed: bool) -> Store:
        store = cls(directed)
        store.add(events)
        return store

    def __len__(self) -> int:
        return self._tree.count - self._removed + self._pending_count

    def __repr__(self) -> str:
        return f"<TemporalStore of {len(self):,} {'' if self.directed else 'un'}directed events>"

    @property
    def nbytes(self) -> int:
        """Return the bytes that the events, the ids and the indexes take."""
        return self._indexed_bytes + _PENDING_EVENT_BYTES * self._pending_count

    def add_pending(self, events: Events) -> None:
        """Add events, but leave them pending until there are many or the store is read.

        Small batches are then indexed together. `events.nodes` may only grow from one call to the next.
        """
        self.rescale(events.clock)
        self._pending.append(replace(events, start=events.start.copy(), end=events.end.copy()))
        self._pending_count += len(events)
        if self._pending_count >= _MOST_PENDING_EVENTS or len(self._pending) >= _MOST_PENDING_BATCHES:
            self._index_pending()

    def add(self, events: Events) -> None:
        self._index_pending()
        events = in_time_order(events)
        if not len(events):
            return
        first = self._tree.count
        stop = self._tree.count + len(events)
        if stop > _MOST_EVENTS:
            raise InputError(
                f"A store holds at most {_MOST_EVENTS:,} events. Keep less with " + setting("retain") + "."
            )
        self.rescale(events.clock)
        events = self._recode(events)
        if not first:
            self._stays = Stays.of(self._nodes.texts(slice(2)))  # the two nodes of the first event
        self._columns = Columns(*(with_room(column, stop, 1.25) for column in self._columns))
        for column, new in zip(self._columns, Columns.of(events), strict=True):
            column[first:stop] = new
        self._tree.extend(self._columns, stop)
        self._out.extend(self._columns.source, first, stop, len(self._nodes))
        self._in.extend(self._columns.target, first, stop, len(self._nodes))
        self._update_nbytes()

    def remove(self, source: Any, target: Any, time: Any, end: Any = None) -> None:
        """Remove one event, given in a user's ids and times. One that goes the same way round is preferred."""
        self._index_pending()
        begins = Span.of(self.clock, at=time)
        ends = begins if end is None else Span.of(self.clock, at=end)
        ids = self.find(begins.by_start(), self._nodes.codes([source]), self._nodes.codes([target]))
        ids = ids[(self._columns.end[ids] >= ends.first) & (self._columns.end[ids] < ends.stop)]
        if not len(ids):
            when = f"at {time}" if end is None else f"from {time} to {end}"
            raise InputError(f"There is no event of {str(source)!r} and {str(target)!r} {when} to remove.")
        self._discard(ids[np.argsort(self._columns.source[ids] != self._nodes.code(source), kind="stable")[:1]])

    def remove_node(self, node: Any) -> None:
        self._index_pending()
        code = self._nodes.code(node)
        ids = np.union1d(self._out.of(code), self._in.of(code))
        self._discard(ids[self._columns.source[ids] != REMOVED])

    def evict(self, before: int) -> Events:
        """Remove and return the events that end before the tick `before`."""
        self._index_pending()
        span = Span(stop=before)
        tree = self._tree
        leaves = find_leaves(tree.bounds, span, _MOST_EVENTS)
        ids = scan_leaves(tree.arrays(), leaves, self._columns, span, _ANY_ENDPOINTS)
        ids = np.sort(ids[self._columns.end[ids] < before])
        evicted = self._events(ids)
        if len(ids):
            self.lost_through = max(self.lost_through, int(evicted.end.max()))
            self._discard(ids)
            if self._tree is tree:  # not rebuilt, so tighten the bounds to keep later searches out of these leaves
                refresh_bounds(tree.arrays(), self._columns, int(leaves[0]), int(leaves[-1]) + 1)
        return evicted

    def _index_pending(self) -> None:
        if self._pending:
            events = concatenate(self._pending)
            self._pending = []
            self._pending_count = 0
            self.add(on_clock(events, self.clock))

    def _update_nbytes(self) -> None:
        self._indexed_bytes = sum(
            part.nbytes for part in (*self._columns, self._nodes, self._tree, self._out, self._in)
        )

    def _discard(self, ids: np.ndarray) -> None:
        """Mark events as removed, and rebuild the store if they then outnumber the others."""
        self._columns.source[ids] = REMOVED
        self._removed += len(ids)
        if self._removed > len(self):
            self.compact()

    def compact(self) -> None:
        """Free the memory of removed events, and the ids of nodes that have no event left."""
        self._rebuild(self.select(Span()))

    def _rebuild(self, events: Events) -> None:
        """Start again with only these events."""
        self._columns = Columns.of(no_events())
        self._recode = Recoder()
        self._nodes = self._recode.nodes
        self._removed = 0
        self._stays: Stays | None = None
        self._tree = IntervalTree(self.leaf)
        self._out = Adjacency()
        self._in = Adjacency()
        self._learned: LearnedPlanner | None = None
        self._update_nbytes()
        self.add(events)
        self._recode = Recoder(self._nodes)  # lets go of the old list of nodes

    def rescale(self, clock: Clock) -> None:
        """Convert the stored times to this clock, which may have more decimals, and use it from now on."""
        rescaling = Rescaling.between(self.clock, clock)
        if rescaling.factor > 1:
            start = rescaled(self._columns.start, self.clock.decimals, clock.decimals)
            end = rescaled_ends(self._columns.end, self.clock.decimals, clock.decimals)
            self._columns = self._columns._replace(start=start, end=end)
            self.lost_through = rescaling.ticks(self.lost_through)
            refresh_bounds(self._tree.arrays(), self._columns, 0, len(self._tree.bounds) // 2)
        self.clock = clock

    def stays(self) -> Stays | None:
        self._index_pending()
        return self._stays

    def node_ids(self) -> Texts:
        """Return the ids of all nodes. The result stays readable while the store changes."""
        self._index_pending()
        return self._nodes.texts()

    def knows(self, ids: Texts) -> np.ndarray:
        self._index_pending()
        return self._nodes.find(ids) >= 0

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        self._index_pending()
        return self._events(self.find(span, self._codes(sources), self._codes(targets)))

    def select_known(self, span: Span, sources: Any, targets: Any) -> Events:
        self._index_pending()
        source_codes = None if sources is None else self._nodes.codes(sources)
        target_codes = None if targets is None else self._nodes.codes(targets)
        return self._events(self.find(span, source_codes, target_codes))

    def _codes(self, ids: Ids) -> Codes:
        codes = None if ids is None else self._nodes.find(ids)
        return None if codes is None else codes[codes >= 0]

    def _events(self, ids: np.ndarray) -> Events:
        source, target, start, end = gather(self._columns, ids)
        events = Events(source, target, start, end, self._nodes.first(len(self._nodes)), self.clock)
        return events if self._tree.in_order else in_time_order(events)

    def find(self, span: Span, sources: Codes, targets: Codes, nodes_first: bool | None = None) -> np.ndarray:
        """Return the sorted ids of a slice's events, of which some may be there twice.

        `nodes_first` forces one order of search. By default the planner chooses.
        """
        tree = self._tree
        leaves = None
        if (lists := self._shorter_lists(span, sources, targets)) is not None:
            if nodes_first is None:
                nodes_first = self._choose_by_planner(span, sources, targets)
            if nodes_first is None:
                leaves, nodes_first = self._choose_by_counts(span, lists)
            if nodes_first:
                ids = list_events(tree.arrays(), tree.in_order, lists, span)
                ids.sort()
                endpoints = (
                    _ANY_ENDPOINTS if sources is None or targets is None else self._endpoint_filter(sources, targets)
                )
                return keep_matching(ids, self._columns, span, endpoints)
        leaves = find_leaves(tree.bounds, span, _MOST_EVENTS) if leaves is None else leaves
        ids = scan_leaves(tree.arrays(), leaves, self._columns, span, self._endpoint_filter(sources, targets))
        return ids if tree.in_order else np.sort(ids)

    def _shorter_lists(self, span: Span, sources: Codes, targets: Codes) -> NodeLists | None:
        """Return the lists of the sources or of the targets, whichever cost less; or None if no node is named."""
        choices = [
            NodeLists(nodes, own.lists, own.pool, other.lists, other.pool, not self.directed)
            for nodes, own, other in ((sources, self._out, self._in), (targets, self._in, self._out))
            if nodes is not None
        ]
        if len(choices) == 2:
            return min(choices, key=lambda lists: self._cost(span, lists))
        return choices[0] if choices else None

    def _cost(self, span: Span, lists: NodeLists) -> int:
        return estimate_lists(self._tree.arrays(), self._tree.in_order, lists, span)

    def _endpoint_filter(self, sources: Codes, targets: Codes) -> EndpointFilter:
        if sources is None and targets is None:
            return _ANY_ENDPOINTS
        common = AS_SOURCE * (sources is None) | AS_TARGET * (targets is None)
        roles = np.zeros(len(self._nodes), np.uint8)
        if sources is not None:
            roles[sources] = AS_SOURCE
        if targets is not None:
            roles[targets] |= AS_TARGET
        return EndpointFilter(roles, common, bool(self.directed))

    def _choose_by_counts(self, span: Span, lists: NodeLists) -> tuple[np.ndarray, bool]:
        """Return the span's leaves, and whether nodes first is less work.

        The search for leaves stops once they cost more than the lists, so they are complete only if time first wins.
        """
        tree = self._tree
        if len(lists.nodes) > _MANY_NODES:  # time first may win before any degree is added up
            least = LIST_COST * len(lists.nodes) * (2 if lists.both else 1) // tree.leaf
            leaves = find_leaves(tree.bounds, span, least)
            if len(leaves) <= least:
                return leaves, False
        most = self._cost(span, lists) // tree.leaf
        leaves = find_leaves(tree.bounds, span, most)
        return leaves, len(leaves) > most

    def _choose_by_planner(self, span: Span, sources: Codes, targets: Codes) -> bool | None:
        """Return whether to go nodes first, or None to leave that to `_choose_by_counts`."""
        if self._planner in ("nodes", "time"):
            return self._planner == "nodes"
        if self._planner == "counts" or not len(self):
            return None
        if self._learned is None or not self._learned.events / 2 <= len(self) <= 2 * self._learned.events:
            kept = self.select(Span())
            training = TrainingEvents(kept.source, kept.target, kept.start, kept.end, len(self._nodes))
            self._learned = LearnedPlanner(
                training, self._planner == "logistic", self._features, lambda s, n, way: self.find(s, n, None, way)
            )
        nodes = min((nodes for nodes in (sources, targets) if nodes is not None), key=len)
        first, last = self._tree.bounds[1].tolist()
        return self._learned.nodes_first(span, nodes, len(self._nodes), (first, last + 1))

    def check(self) -> None:
        """Assert the invariants."""
        self._index_pending()
        source, target = (column[: self._tree.count] for column in self._columns[:2])
        assert np.count_nonzero(source == REMOVED) == self._removed <= len(self)
        self._tree.check(self._columns)
        for side, endpoints in ((self._out, source), (self._in, target)):
            for node in range(len(self._nodes)):
                listed = side.of(node)
                kept = np.flatnonzero((endpoints == node) & (source != REMOVED))
                assert listed[source[listed] != REMOVED].tolist() == kept.tolist()
