"""The hybrid store: one copy of the events, indexed by an interval tree and by adjacency in both directions."""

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
from .planner import Census, LearnedPlanner
from .scans import (
    AS_SOURCE,
    AS_TARGET,
    LIST_COST,
    Ends,
    Lists,
    estimate_lists,
    gather,
    keep_wanted,
    list_events,
    scan_leaves,
)
from .tree import REMOVED, IntervalTree, find_leaves, refresh

_PLANNERS = ("counts", "linear", "logistic", "nodes", "time")
_MOST_EVENTS = 2**31 - 1
_MANY_NODES = 1000
_LATER_EVENTS = 16_000
_LATER_BATCHES = 200
_LATER_BYTES = 50  # for each, once it is indexed
Codes = np.ndarray | None
_ANY_ENDS = Ends(np.zeros(0, np.uint8), AS_SOURCE | AS_TARGET, True)


class Store(Index):
    """Events come on the store's clock, or on that clock after it has taken more decimals."""

    leaf = 32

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
        self._later: list[Events] = []
        self._later_count = 0
        self._rebuild(no_events())

    @classmethod
    def of(cls, events: Events, directed: bool) -> Store:
        store = cls(directed)
        store.add(events)
        return store

    def __len__(self) -> int:
        return self._tree.count - self._removed + self._later_count

    def __repr__(self) -> str:
        return f"<TemporalStore of {len(self):,} {'' if self.directed else 'un'}directed events>"

    @property
    def nbytes(self) -> int:
        """The memory that the events, the ids and the indexes hold."""
        return self._indexed_bytes + _LATER_BYTES * self._later_count

    def add_later(self, events: Events) -> None:
        """Small batches are indexed together, once they are many or the store is read. `events.nodes` only grows."""
        self.follow(events.clock)
        self._later.append(replace(events, start=events.start.copy(), end=events.end.copy()))
        self._later_count += len(events)
        if self._later_count >= _LATER_EVENTS or len(self._later) >= _LATER_BATCHES:
            self._catch_up()

    def add(self, events: Events) -> None:
        self._catch_up()
        events = in_time_order(events)
        if not len(events):
            return
        first = self._tree.count
        stop = self._tree.count + len(events)
        if stop > _MOST_EVENTS:
            raise InputError(
                f"A store holds at most {_MOST_EVENTS:,} events. Keep less with " + setting("retain") + "."
            )
        self.follow(events.clock)
        events = self._recode(events)
        if not first:
            self._stays = Stays.of(self._nodes.texts(slice(2)))  # the first event's
        self._columns = Columns(*(with_room(column, stop, 1.25) for column in self._columns))
        for column, new in zip(self._columns, Columns.of(events), strict=True):
            column[first:stop] = new
        self._tree.extend(self._columns, stop)
        self._out.extend(self._columns.source, first, stop, len(self._nodes))
        self._in.extend(self._columns.target, first, stop, len(self._nodes))
        self._measure()

    def remove(self, source: Any, target: Any, time: Any, end: Any = None) -> None:
        self._catch_up()
        begins = Span.of(self.clock, at=time)
        ends = begins if end is None else Span.of(self.clock, at=end)
        ids = self.find(begins.by_start(), self._nodes.codes([source]), self._nodes.codes([target]))
        ids = ids[(self._columns.end[ids] >= ends.first) & (self._columns.end[ids] < ends.stop)]
        if not len(ids):
            spelled = f"at {time}" if end is None else f"from {time} to {end}"
            raise InputError(f"There is no event of {str(source)!r} and {str(target)!r} {spelled} to remove.")
        self._discard(ids[np.argsort(self._columns.source[ids] != self._nodes.code(source), kind="stable")[:1]])

    def remove_node(self, node: Any) -> None:
        self._catch_up()
        code = self._nodes.code(node)
        ids = np.union1d(self._out.of(code), self._in.of(code))
        self._discard(ids[self._columns.source[ids] != REMOVED])

    def evict(self, before: int) -> Events:
        """Remove and return the events that end before these ticks."""
        self._catch_up()
        span = Span(stop=before)
        tree = self._tree
        leaves = find_leaves(tree.bounds, span, _MOST_EVENTS)
        ids = scan_leaves(tree.arrays(), leaves, self._columns, span, _ANY_ENDS)
        ids = np.sort(ids[self._columns.end[ids] < before])
        evicted = self._events(ids)
        if len(ids):
            self.lost_through = max(self.lost_through, int(evicted.end.max()))
            self._discard(ids)
            if self._tree is tree:  # so that no later search comes this way
                refresh(tree.arrays(), self._columns, int(leaves[0]), int(leaves[-1]) + 1)
        return evicted

    def _catch_up(self) -> None:
        if self._later:
            events = concatenate(self._later)
            self._later = []
            self._later_count = 0
            self.add(on_clock(events, self.clock))

    def _measure(self) -> None:
        self._indexed_bytes = sum(
            part.nbytes for part in (*self._columns, self._nodes, self._tree, self._out, self._in)
        )

    def _discard(self, ids: np.ndarray) -> None:
        self._columns.source[ids] = REMOVED
        self._removed += len(ids)
        if self._removed > len(self):
            self.compact()

    def compact(self) -> None:
        """Free the room of removed events, and the ids of nodes that have no event left."""
        self._rebuild(self.select(Span()))

    def _rebuild(self, events: Events) -> None:
        self._columns = Columns.of(no_events())
        self._recode = Recoder()
        self._nodes = self._recode.nodes
        self._removed = 0
        self._stays: Stays | None = None
        self._tree = IntervalTree(self.leaf)
        self._out = Adjacency()
        self._in = Adjacency()
        self._learned: LearnedPlanner | None = None
        self._measure()
        self.add(events)
        self._recode = Recoder(self._nodes)  # lets go of the old list of nodes

    def follow(self, clock: Clock) -> None:
        """Count in the ticks of this clock from now on."""
        rescaling = Rescaling.between(self.clock, clock)
        if rescaling.factor > 1:
            start = rescaled(self._columns.start, self.clock.decimals, clock.decimals)
            end = rescaled_ends(self._columns.end, self.clock.decimals, clock.decimals)
            self._columns = self._columns._replace(start=start, end=end)
            self.lost_through = rescaling.ticks(self.lost_through)
            refresh(self._tree.arrays(), self._columns, 0, len(self._tree.bounds) // 2)
        self.clock = clock

    def stays(self) -> Stays | None:
        self._catch_up()
        return self._stays

    def node_ids(self) -> Texts:
        """They stay readable while the store changes."""
        self._catch_up()
        return self._nodes.texts()

    def knows(self, ids: Texts) -> np.ndarray:
        self._catch_up()
        return self._nodes.find(ids) >= 0

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        self._catch_up()
        return self._events(self.find(span, self._codes(sources), self._codes(targets)))

    def select_known(self, span: Span, sources: Any, targets: Any) -> Events:
        self._catch_up()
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
        """The sorted ids of a slice's events; some may be there twice."""
        tree = self._tree
        leaves = None
        if (lists := self._shorter_lists(span, sources, targets)) is not None:
            if nodes_first is None:
                nodes_first = self._plan(span, sources, targets)
            if nodes_first is None:
                leaves, nodes_first = self._count(span, lists)
            if nodes_first:
                ids = list_events(tree.arrays(), tree.in_order, lists, span)
                ids.sort()
                ends = _ANY_ENDS if sources is None or targets is None else self._ends(sources, targets)
                return keep_wanted(ids, self._columns, span, ends)
        leaves = find_leaves(tree.bounds, span, _MOST_EVENTS) if leaves is None else leaves
        ids = scan_leaves(tree.arrays(), leaves, self._columns, span, self._ends(sources, targets))
        return ids if tree.in_order else np.sort(ids)

    def _shorter_lists(self, span: Span, sources: Codes, targets: Codes) -> Lists | None:
        """Those of the sources, or those of the targets."""
        choices = [
            Lists(nodes, own.lists, own.pool, other.lists, other.pool, not self.directed)
            for nodes, own, other in ((sources, self._out, self._in), (targets, self._in, self._out))
            if nodes is not None
        ]
        if len(choices) == 2:
            return min(choices, key=lambda lists: self._cost(span, lists))
        return choices[0] if choices else None

    def _cost(self, span: Span, lists: Lists) -> int:
        return estimate_lists(self._tree.arrays(), self._tree.in_order, lists, span)

    def _ends(self, sources: Codes, targets: Codes) -> Ends:
        if sources is None and targets is None:
            return _ANY_ENDS
        common = AS_SOURCE * (sources is None) | AS_TARGET * (targets is None)
        roles = np.zeros(len(self._nodes), np.uint8)
        if sources is not None:
            roles[sources] = AS_SOURCE
        if targets is not None:
            roles[targets] |= AS_TARGET
        return Ends(roles, common, bool(self.directed))

    def _count(self, span: Span, lists: Lists) -> tuple[np.ndarray, bool]:
        """The leaves of the span, as far as they were counted, and whether nodes first is less work."""
        tree = self._tree
        if len(lists.nodes) > _MANY_NODES:  # adding up their degrees would be a cost of its own
            least = LIST_COST * len(lists.nodes) * (2 if lists.both else 1) // tree.leaf
            leaves = find_leaves(tree.bounds, span, least)
            if len(leaves) <= least:
                return leaves, False
        most = self._cost(span, lists) // tree.leaf
        leaves = find_leaves(tree.bounds, span, most)
        return leaves, len(leaves) > most

    def _plan(self, span: Span, sources: Codes, targets: Codes) -> bool | None:
        """Whether to go nodes first. None leaves it to the counts."""
        if self._planner in ("nodes", "time"):
            return self._planner == "nodes"
        if self._planner == "counts" or not len(self):
            return None
        if self._learned is None or not self._learned.events / 2 <= len(self) <= 2 * self._learned.events:
            kept = self.select(Span())
            census = Census(kept.source, kept.target, kept.start, kept.end, len(self._nodes))
            self._learned = LearnedPlanner(
                census, self._planner == "logistic", self._features, lambda s, n, way: self.find(s, n, None, way)
            )
        nodes = min((nodes for nodes in (sources, targets) if nodes is not None), key=len)
        first, last = self._tree.bounds[1].tolist()
        return self._learned.nodes_first(span, nodes, len(self._nodes), (first, last + 1))

    def check(self) -> None:
        """Assert the invariants."""
        self._catch_up()
        source, target = (column[: self._tree.count] for column in self._columns[:2])
        assert np.count_nonzero(source == REMOVED) == self._removed <= len(self)
        self._tree.check(self._columns)
        for side, endpoints in ((self._out, source), (self._in, target)):
            for node in range(len(self._nodes)):
                listed = side.of(node)
                kept = np.flatnonzero((endpoints == node) & (source != REMOVED))
                assert listed[source[listed] != REMOVED].tolist() == kept.tolist()
