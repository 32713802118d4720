"""Whom a spread reached, when, and through whom."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np

from .._base import InputError
from .._history import TemporalIndex
from .._model import Events, Nodes, Recoder, Rule, Table, Times, rank
from .._runtime import Texts, kernel
from .._schedule import limit_in_ticks
from .._time import NEVER
from .selection import Data, rule_for, select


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
        found = steps.first[steps.node[steps.first] == self._events.nodes.find(Texts.of([node]))[0]].tolist()
        if not found:
            way = "from {!r} to a seed" if self._backward else "from a seed to {!r}"
            raise InputError(f"No time-respecting path leads {way.format(str(node))}.")
        while steps.parent[found[-1]] >= 0:
            found.append(steps.parent[found[-1]])
        return self._table(np.array(found if self._backward else found[::-1]))

    def _carriers(self, count: int) -> Table:
        """The nodes, seeds aside, on whose first arrival most others depend."""
        steps, nodes = self._steps, self._events.nodes
        below = _count_below(steps.parent, np.argsort(-steps.hops, kind="stable"), steps.first)
        passed = np.bincount(steps.parent[steps.first] + 1, minlength=len(below) + 1)[1:]
        rows = steps.first[(steps.parent[steps.first] >= 0) & (below[steps.first] > 1)]
        rows = rows[rank(nodes.texts(steps.node[rows]), below[rows], count)]
        return Table({"node": nodes.texts(steps.node[rows]), "passed_to": passed[rows], "downstream": below[rows] - 1})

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
    max_wait: Any = None,
    start: Any = None,
    stop: Any = None,
) -> Trace:
    """Follow a spread from one node or several; or `backward`, find who could have reached them. O(m log m).

    >>> trace([("ann", "bob", 1), ("bob", "eve", 2)], "ann").path("eve")["node"]
    ['ann', 'bob', 'eve']
    """
    return follow(events, seeds, rule_for(events, directed, intervals, max_wait), (start, stop), backward)


def follow(data: Data, seeds: Any, rule: Rule, interval: tuple[Any, Any], backward: bool) -> Trace:
    ids = data._ids(seeds) if isinstance(data, TemporalIndex) else None
    events, span = select(data, rule, *interval)
    if ids is None:
        return _follow(events, events.nodes.codes(seeds), rule, span.stop, backward)
    recode = Recoder(Nodes.of(ids))  # a seed may have no event in the interval
    return _follow(recode(events), recode.nodes.find(ids), rule, span.stop, backward)


def _follow(events: Events, seeds: np.ndarray, rule: Rule, until: int, backward: bool) -> Trace:
    source, target, start = events.source, events.target, events.start
    end = start if rule.intervals == "start" else events.end
    since = -NEVER
    if backward:  # who could have reached a node is whom it reaches when time and direction are turned round
        source, target, start, end, since, until = target, source, -end, -start, -until, NEVER
    if rule.max_wait:
        return Trace(events, _within_limit((source, target, start, end), events, rule, seeds, (since, until)), backward)
    tails = source if rule.directed else np.concatenate([source, target])
    links = np.argsort(tails, kind="stable")
    bounds = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=len(events.nodes)))])
    graph = source, target, start, end, links, bounds
    time, event, parent, hops = _earliest(graph, rule.intervals == "contact", seeds, since, until)
    steps = Steps(np.arange(len(time)), time, event, parent, hops, np.flatnonzero(time < NEVER))
    return Trace(events, steps, backward)


def _within_limit(columns: tuple, events: Events, rule: Rule, seeds: np.ndarray, span: tuple[int, int]) -> Steps:
    """Under a waiting limit a later arrival may lead further than the first, so every usable link is a step."""
    seeds, count = np.unique(seeds), len(events)
    source, target, start, end = columns
    event = np.arange(count) if rule.directed else np.tile(np.arange(count), 2)
    tail, head = (
        (source, target) if rule.directed else (np.concatenate([source, target]), np.concatenate([target, source]))
    )
    links = tail, head, start[event], end[event]
    orders = np.argsort(links[2], kind="stable"), np.argsort(links[3], kind="stable")
    seed_steps = np.full(len(events.nodes), -1)
    seed_steps[seeds] = len(event) + np.arange(len(seeds))
    parent, hops, first = _chains(links, orders, seed_steps, limit_in_ticks(events, rule), span)
    nothing = np.full(len(seeds), -1)
    time = np.append(links[3], np.full(len(seeds), span[0]))
    steps = (
        np.append(head, seeds),
        time,
        np.append(event, nothing),
        np.append(parent, nothing),
        np.append(hops, nothing + 1),
    )
    return Steps(*steps, first[first >= 0])


@kernel
def _count_below(parent: np.ndarray, deepest_first: np.ndarray, counted: np.ndarray) -> np.ndarray:
    below = np.zeros(len(parent), np.int64)
    for step in counted:
        below[step] = 1
    for step in deepest_first:
        if parent[step] >= 0:
            below[parent[step]] += below[step]
    return below


@kernel
def _chains(links: tuple, orders: tuple, seed_steps: np.ndarray, limit: int, span: tuple) -> tuple:
    """Each link's parent (-1 if it carries nothing) and hops, and each node's first step."""
    tail, head, start, end = links
    parent, hops = np.full(len(tail), -1), np.zeros(len(tail), np.int64)
    first, latest, arrived = seed_steps.copy(), np.full(len(seed_steps), -1), 0
    for link in orders[0]:
        while end[orders[1][arrived]] < start[link]:
            if parent[orders[1][arrived]] >= 0:
                latest[head[orders[1][arrived]]] = orders[1][arrived]
            arrived += 1
        before, to = latest[tail[link]], head[link]
        if end[link] >= span[1]:
            continue
        if seed_steps[tail[link]] >= 0 and start[link] > span[0]:
            parent[link], hops[link] = seed_steps[tail[link]], 1
        elif before >= 0 and np.uint64(start[link] - end[before]) <= np.uint64(limit):
            parent[link], hops[link] = before, hops[before] + 1
        if parent[link] >= 0 and seed_steps[to] < 0 and (first[to] < 0 or end[link] < end[first[to]]):
            first[to] = link
    return parent, hops, first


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
