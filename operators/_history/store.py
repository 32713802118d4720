"""The hybrid store: one copy of the events, indexed by an interval tree and by adjacency in both directions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._base import InputError, UsageError
from .._model import Events, Recoder, as_events, in_time_order, no_events, on_clock
from .._runtime import Texts, with_room
from .._time import NEVER, Clock, Span, clamp, rescaled
from .adjacency import Adjacency
from .index import Ids, TemporalIndex
from .planner import Census, LearnedPlanner
from .scans import AS_SOURCE, AS_TARGET, LIST_COST, estimate_lists, find_ranges, gather, scan_leaves, scan_ranges
from .tree import REMOVED, IntervalTree, find_leaves, refresh

_PLANNERS = ("counts", "linear", "logistic", "nodes", "time")
_MOST_EVENTS = 2**31 - 1
Codes = np.ndarray | None
_NO_ROLES = np.zeros(0, np.uint8)


class TemporalStore(TemporalIndex):
    """Events that can be added in any order, removed, and sliced by time and node.

    `planner` picks the order of a compound slice: by exact `counts` from the indexes, by `linear` or `logistic`
    regression on `features` (set 1, 2 or 3), or always `nodes` or `time` first. Every order gives the same events.

    >>> store = TemporalStore([("a", "b", 1, 4), ("b", "c", 6, 6)])
    >>> list(store.slice(3, 5)), store.neighbors("b", at=6)
    ([('a', 'b', 1, 4)], {'c'})
    """

    _leaf = 32

    def __init__(
        self,
        events: Events | Iterable[Sequence[Any]] = (),
        *,
        directed: bool = False,
        planner: str = "counts",
        features: int = 1,
    ) -> None:
        if planner not in _PLANNERS or features not in (1, 2, 3):
            raise UsageError(
                f"The planner is {planner!r} with features {features!r}. "
                f"Choose one of {', '.join(_PLANNERS)}, with features 1, 2 or 3."
            )
        self.directed, self._planner, self._features = directed, planner, features
        self._clock, self._has_clock = Clock(), False
        self._rebuild(as_events(events))

    def __len__(self) -> int:
        return self._tree.count - self._removed

    def __repr__(self) -> str:
        return f"<TemporalStore of {len(self):,} {'' if self.directed else 'un'}directed events>"

    @property
    def nbytes(self) -> int:
        """The memory that the events, the ids and the indexes hold."""
        return sum(part.nbytes for part in (*self._columns, self._nodes, self._tree, self._out, self._in))

    def add(self, events: Events | Iterable[Sequence[Any]]) -> None:
        """Insert events. Amortised O(1) each in time order, and O(log m) out of order."""
        events = in_time_order(as_events(events))
        if not len(events):
            return
        first, stop = self._tree.count, self._tree.count + len(events)
        if stop > _MOST_EVENTS:
            raise InputError(f"A store holds at most {_MOST_EVENTS:,} events. Keep less with --retain.")
        clock = self._clock.shared_with(events.clock) if self._has_clock else events.clock
        events = on_clock(events, clock)
        self._use_clock(clock)
        events = self._recode(events)
        self._columns = tuple(with_room(column, stop, 1.25) for column in self._columns)
        for column, new in zip(self._columns, (events.source, events.target, events.start, events.end), strict=True):
            column[first:stop] = new
        self._tree.extend(self._columns, stop)
        self._out.extend(self._columns[0], first, stop, len(self._nodes))
        self._in.extend(self._columns[1], first, stop, len(self._nodes))

    def remove(self, source: Any, target: Any, time: Any, end: Any = None) -> None:
        """Remove one such event; an impulse if there is no `end`. O(log m + the events at that time)."""
        begins = Span.of(self._clock, at=time)
        ends = begins if end is None else Span.of(self._clock, at=end)
        ids = self._find(begins.by_start(), self._nodes.codes([source]), self._nodes.codes([target]))
        ids = ids[(self._columns[3][ids] >= ends.first) & (self._columns[3][ids] < ends.stop)]
        if not len(ids):
            spelled = f"at {time}" if end is None else f"from {time} to {end}"
            raise InputError(f"There is no event of {str(source)!r} and {str(target)!r} {spelled} to remove.")
        self._discard(ids[np.argsort(self._columns[0][ids] != self._nodes.code(source), kind="stable")[:1]])

    def remove_node(self, node: Any) -> None:
        """Remove all events of a node. O(degree)."""
        code = self._nodes.code(node)
        ids = np.union1d(self._out.of(code), self._in.of(code))
        self._discard(ids[self._columns[0][ids] != REMOVED])

    def evict(self, before: Any) -> Events:
        """Remove and return the events that end before a time. Later queries that reach back so far say so."""
        return self._evict(Span.of(self._clock, stop=before).stop)

    def _evict(self, before: int) -> Events:
        span, tree = (-NEVER, -NEVER, before), self._tree
        leaves = find_leaves(tree.bounds, span, _MOST_EVENTS)
        ids = scan_leaves(tree.arrays(), leaves, self._columns, span, self._ends(None, None))
        ids = np.sort(ids[self._columns[3][ids] < before])
        evicted = self._events(ids)
        if len(ids):
            self._lost_through = max(self._lost_through, int(evicted.end.max()))
            self._discard(ids)
            if self._tree is tree:  # so that no later search comes this way
                refresh(tree.arrays(), self._columns, int(leaves[0]), int(leaves[-1]) + 1)
        return evicted

    def _discard(self, ids: np.ndarray) -> None:
        self._columns[0][ids] = REMOVED
        self._removed += len(ids)
        if self._removed > len(self):
            self._compact()

    def _compact(self) -> None:
        """Free the room of removed events, and the ids of nodes that have no event left."""
        self._rebuild(self._select(Span()))

    def _rebuild(self, events: Events) -> None:
        empty = no_events()
        self._columns: tuple[np.ndarray, ...] = empty.source, empty.target, empty.start, empty.end
        self._recode = Recoder()
        self._nodes, self._removed = self._recode.nodes, 0
        self._tree, self._out, self._in = IntervalTree(self._leaf), Adjacency(), Adjacency()
        self._learned: LearnedPlanner | None = None
        self.add(events)
        self._recode = Recoder(self._nodes)  # lets go of the old list of nodes

    def _use_clock(self, clock: Clock) -> None:
        old = self._clock.decimals
        if self._has_clock and clock.decimals != old:
            times = [rescaled(column, old, clock.decimals) for column in self._columns[2:]]
            self._columns = (*self._columns[:2], *times)
            self._lost_through = clamp(self._lost_through * 10 ** (clock.decimals - old))
            refresh(self._tree.arrays(), self._columns, 0, len(self._tree.bounds) // 2)
        self._clock, self._has_clock = clock, True

    def _knows(self, ids: Texts) -> np.ndarray:
        return self._nodes.find(ids) >= 0

    def _select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        return self._events(self._find(span, self._codes(sources), self._codes(targets)))

    def _codes(self, ids: Ids) -> Codes:
        codes = None if ids is None else self._nodes.find(ids)
        return None if codes is None else codes[codes >= 0]

    def _events(self, ids: np.ndarray) -> Events:
        source, target, start, end = gather(self._columns, ids)
        events = Events(source, target, start, end, self._nodes.first(len(self._nodes)), self._clock)
        return events if self._tree.in_order else in_time_order(events)

    def _find(self, span: Span, sources: Codes, targets: Codes, nodes_first: bool | None = None) -> np.ndarray:
        """The sorted ids of a slice's events; some may be there twice."""
        tree, times, ends = self._tree, tuple(span), self._ends(sources, targets)
        if sources is None and targets is None:
            nodes_first = False
        elif nodes_first is None:
            nodes_first = self._plan(span, sources, targets)
        leaves = None
        if nodes_first is None:
            leaves, nodes_first = self._count(times, sources, targets)
        if nodes_first:
            sides = [
                self._ranges(times, nodes, out)
                for nodes, out in ((sources, True), (targets, False))
                if nodes is not None
            ]
            lists = min(sides, key=lambda side: sum(total for _, _, total in side))
            return np.sort(np.concatenate([scan_ranges(*found, self._columns, times, ends) for found in lists]))
        leaves = find_leaves(tree.bounds, times, _MOST_EVENTS) if leaves is None else leaves
        ids = scan_leaves(tree.arrays(), leaves, self._columns, times, ends)
        return ids if tree.in_order else np.sort(ids)

    def _ranges(self, times: tuple, nodes: np.ndarray, outward: bool) -> list[tuple[np.ndarray, np.ndarray, int]]:
        tree = self._tree
        return [
            (side.pool, *find_ranges(tree.arrays(), tree.in_order, (side.lists, side.pool), nodes, times))
            for side in self._sides(outward)
        ]

    def _sides(self, outward: bool) -> tuple[Adjacency, ...]:
        return (self._out if outward else self._in,) if self.directed else (self._out, self._in)

    def _ends(self, sources: Codes, targets: Codes) -> tuple[np.ndarray, int, bool]:
        common = AS_SOURCE * (sources is None) | AS_TARGET * (targets is None)
        roles = _NO_ROLES if sources is None and targets is None else np.zeros(len(self._nodes), np.uint8)
        if sources is not None:
            roles[sources] = AS_SOURCE
        if targets is not None:
            roles[targets] |= AS_TARGET
        return roles, common, bool(self.directed)

    def _count(self, times: tuple, sources: Codes, targets: Codes) -> tuple[np.ndarray, bool]:
        """The leaves of the span, as far as they were counted, and whether nodes first is less work."""
        tree, fewest = self._tree, min(len(nodes) for nodes in (sources, targets) if nodes is not None)
        least = LIST_COST * fewest * len(self._sides(True)) // tree.leaf
        leaves = find_leaves(tree.bounds, times, least)
        if len(leaves) <= least:  # with so many nodes, adding up their degrees would be a cost of its own
            return leaves, False
        cost = min(
            sum(estimate_lists(tree.arrays(), tree.in_order, side.lists, nodes, times) for side in self._sides(outward))
            for nodes, outward in ((sources, True), (targets, False))
            if nodes is not None
        )
        most = cost // tree.leaf
        leaves = find_leaves(tree.bounds, times, most)
        return leaves, len(leaves) > most

    def _plan(self, span: Span, sources: Codes, targets: Codes) -> bool | None:
        """Whether to go nodes first. None leaves it to the counts."""
        if self._planner in ("nodes", "time"):
            return self._planner == "nodes"
        if self._planner == "counts" or not len(self):
            return None
        if self._learned is None or not self._learned.events / 2 <= len(self) <= 2 * self._learned.events:
            kept = self._select(Span())
            census = Census(kept.source, kept.target, kept.start, kept.end, len(self._nodes))
            self._learned = LearnedPlanner(
                census, self._planner == "logistic", self._features, lambda s, n, way: self._find(s, n, None, way)
            )
        nodes = min((nodes for nodes in (sources, targets) if nodes is not None), key=len)
        first, last = self._tree.bounds[1].tolist()
        return self._learned.nodes_first(span, nodes, len(self._nodes), (first, last + 1))

    def _check(self) -> None:
        """Assert the invariants."""
        source, target = (column[: self._tree.count] for column in self._columns[:2])
        assert np.count_nonzero(source == REMOVED) == self._removed <= len(self)
        self._tree.check(self._columns)
        for side, endpoints in ((self._out, source), (self._in, target)):
            for node in range(len(self._nodes)):
                listed = side.of(node)
                kept = np.flatnonzero((endpoints == node) & (source != REMOVED))
                assert listed[source[listed] != REMOVED].tolist() == kept.tolist()
