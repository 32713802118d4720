"""Whom a spread reached, when, and through whom."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np

from ._core.clock import NEVER
from ._core.compile import kernel
from ._core.errors import InputError
from ._core.events import Events
from ._core.ranking import rank
from ._core.rule import Rule
from ._core.table import Table, Times
from ._core.texts import Texts
from ._selection import Data, rule_for, select


class Steps(NamedTuple):
    """A forest. Step `i` brings it to `node[i]` at `time[i]` by `event[i]`, after `parent[i]`; a seed has -1 for both.

    `first` lists the step that first reached each node that was reached.
    """

    node: np.ndarray
    time: np.ndarray
    event: np.ndarray
    parent: np.ndarray
    hops: np.ndarray
    first: np.ndarray


class Trace:
    """The nodes that a spread reached. `len` counts them, seeds included, and `in` asks for one."""

    def __init__(self, events: Events, steps: Steps, backward: bool) -> None:
        self._events, self._steps, self._backward = events, steps, backward

    def __len__(self) -> int:
        return len(self._steps.first)

    def __contains__(self, node: Any) -> bool:
        return node in self._events.nodes and self._events.nodes.code(node) in self._steps.node[self._steps.first]

    def __repr__(self) -> str:
        return repr(self.table())

    def table(self) -> Table:
        """Each node with its earliest `arrival`, the node that it came from (`via`), and that event's times.

        Backwards, `deadline` is the time before which the node had to hold it, and `via` is the next node.
        """
        steps = self._steps
        first = steps.first[rank(self._events.nodes.texts(steps.node[steps.first]))]
        return self._table(first[np.lexsort((steps.hops[first], steps.time[first]))])

    def to_pandas(self) -> Any:
        return self.table().to_pandas()

    def path(self, node: Any) -> Table:
        """The rows from a seed to this node, in the order in which it spread. O(nodes)."""
        steps = self._steps
        found = steps.first[steps.node[steps.first] == self._events.nodes.code(node)].tolist()
        if not found:
            way = "from {!r} to a seed" if self._backward else "from a seed to {!r}"
            raise InputError(f"No time-respecting path leads {way.format(str(node))}.")
        while steps.parent[found[-1]] >= 0:
            found.append(steps.parent[found[-1]])
        return self._table(np.array(found if self._backward else found[::-1]))

    def _table(self, rows: np.ndarray) -> Table:
        events, steps = self._events, self._steps
        seed, via = steps.parent[rows] < 0, events.nodes.texts(steps.node[steps.parent[rows]])
        times = -steps.time[rows] if self._backward else steps.time[rows]
        start, end = (np.append(column, 0)[steps.event[rows]] for column in (events.start, events.end))
        return Table(
            {
                "node": events.nodes.texts(steps.node[rows]),
                "deadline" if self._backward else "arrival": Times(times, events.clock, seed),
                "hops": steps.hops[rows],
                "via": Texts(via.data, via.begin, np.where(seed, via.begin, via.end)),
                "event_time": Times(start, events.clock, seed),
                "event_end": Times(end, events.clock, seed),
            }
        )


def trace(
    events: Data,
    seeds: Any,
    *,
    backward: bool = False,
    directed: bool | None = None,
    intervals: str = "start",
    start: Any = None,
    stop: Any = None,
) -> Trace:
    """Follow a spread from one node or several; or `backward`, find who could have reached them. O(m log m).

    >>> trace([("ann", "bob", 1), ("bob", "eve", 2)], "ann").path("eve")["node"]
    ['ann', 'bob', 'eve']
    """
    rule = rule_for(events, directed, intervals)
    chosen, span = select(events, rule, start, stop)
    return follow(chosen, chosen.nodes.codes(seeds), rule, span.stop, backward)


def follow(events: Events, seeds: np.ndarray, rule: Rule, until: int, backward: bool) -> Trace:
    source, target, start = events.source, events.target, events.start
    end = start if rule.intervals == "start" else events.end
    since = -NEVER
    if backward:  # who could have reached a node is whom it reaches when time and direction are turned round
        source, target, start, end, since, until = target, source, -end, -start, -until, NEVER
    tails = source if rule.directed else np.concatenate([source, target])
    links = np.argsort(tails, kind="stable")
    bounds = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=len(events.nodes)))])
    graph = source, target, start, end, links, bounds
    time, event, parent, hops = _earliest(graph, rule.intervals == "contact", seeds, since, until)
    steps = Steps(np.arange(len(time)), time, event, parent, hops, np.flatnonzero(time < NEVER))
    return Trace(events, steps, backward)


@kernel
def _earliest(graph: tuple, contact: bool, seeds: np.ndarray, since: int, until: int) -> tuple:
    """Dijkstra's algorithm on arrival times. Link `i + m` is event `i` from its target to its source."""
    source, target, start, end, links, bounds = graph
    count, nodes = len(start), len(bounds) - 1
    time, hops = np.full(nodes, NEVER), np.zeros(nodes, np.int64)
    event, parent = np.full(nodes, -1), np.full(nodes, -1)
    queue = [(since, 0, np.int64(seed)) for seed in seeds]
    heapq.heapify(queue)
    for seed in seeds:
        time[seed] = since
    while queue:
        held, depth, node = heapq.heappop(queue)
        if held != time[node] or depth != hops[node]:
            continue
        for link in links[bounds[node] : bounds[node + 1]]:
            i, other = link % count, np.int64(target[link] if link < count else source[link - count])
            arrival = max(held, start[i]) if contact else end[i]
            sooner = arrival < time[other] or (arrival == time[other] and depth + 1 < hops[other])
            if sooner and held < (end[i] if contact else start[i]) and arrival < until:
                time[other], hops[other], event[other], parent[other] = arrival, depth + 1, i, node
                heapq.heappush(queue, (arrival, depth + 1, other))
    return time, event, parent, hops
