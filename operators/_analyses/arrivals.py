"""Earliest arrivals from some seeds, each with the path that leads there."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np

from .._model import Columns, Rule
from .._runtime import kernel
from .._time import NEVER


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


class Bounds(NamedTuple):
    since: int  # the seeds hold it from then
    until: int  # only arrivals before then count


class _Leaving(NamedTuple):
    events: Columns
    links: np.ndarray  # by the node that they leave
    bounds: np.ndarray  # where each node's begin


class _Orders(NamedTuple):
    by_start: np.ndarray
    by_end: np.ndarray


def earliest_steps(events: Columns, nodes: int, rule: Rule, seeds: np.ndarray, bounds: Bounds) -> Steps:
    tails = events.source if rule.directed else np.concatenate([events.source, events.target])
    firsts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=nodes))])
    graph = _Leaving(events, np.argsort(tails, kind="stable"), firsts)
    time, event, parent, hops = _earliest(graph, rule.intervals == "contact", seeds, *bounds)
    return Steps(np.arange(nodes), time, event, parent, hops, np.flatnonzero(time < NEVER))


def waiting_steps(events: Columns, nodes: int, rule: Rule, limit: int, seeds: np.ndarray, bounds: Bounds) -> Steps:
    """Under a waiting limit a later arrival may lead further than the first, so every usable link is a step."""
    seeds = np.unique(seeds)
    links = events if rule.directed else events.then(events._replace(source=events.target, target=events.source))
    event = np.tile(np.arange(len(events.start)), 1 if rule.directed else 2)
    orders = _Orders(np.argsort(links.start, kind="stable"), np.argsort(links.end, kind="stable"))
    seed_steps = np.full(nodes, -1)
    seed_steps[seeds] = len(event) + np.arange(len(seeds))
    parent, hops, first = _chains(links, orders, seed_steps, limit, bounds)
    nothing = np.full(len(seeds), -1)
    return Steps(
        node=np.append(links.target, seeds),
        time=np.append(links.end, np.full(len(seeds), bounds.since)),
        event=np.append(event, nothing),
        parent=np.append(parent, nothing),
        hops=np.append(hops, np.zeros_like(nothing)),
        first=first[first >= 0],
    )


@kernel
def _chains(
    links: Columns, orders: _Orders, seed_steps: np.ndarray, limit: int, bounds: Bounds
) -> tuple[np.ndarray, ...]:
    """Each link's parent (-1 if it carries nothing) and hops, and each node's first step."""
    tail, head, start, end = links
    parent = np.full(len(tail), -1)
    hops = np.zeros(len(tail), np.int64)
    first = seed_steps.copy()
    latest = np.full(len(seed_steps), -1)
    arrived = 0
    for link in orders.by_start:
        while end[orders.by_end[arrived]] < start[link]:
            if parent[orders.by_end[arrived]] >= 0:
                latest[head[orders.by_end[arrived]]] = orders.by_end[arrived]
            arrived += 1
        before = latest[tail[link]]
        to = head[link]
        if end[link] >= bounds.until:
            continue
        if seed_steps[tail[link]] >= 0 and start[link] > bounds.since:
            parent[link] = seed_steps[tail[link]]
            hops[link] = 1
        elif before >= 0 and np.uint64(start[link] - end[before]) <= np.uint64(limit):
            parent[link] = before
            hops[link] = hops[before] + 1
        if parent[link] >= 0 and seed_steps[to] < 0 and (first[to] < 0 or end[link] < end[first[to]]):
            first[to] = link
    return parent, hops, first


@kernel
def _earliest(graph: _Leaving, contact: bool, seeds: np.ndarray, since: int, until: int) -> tuple[np.ndarray, ...]:
    """Dijkstra's algorithm on arrival times. Link `i + m` is event `i` from its target to its source."""
    (source, target, start, end), links, bounds = graph
    count = len(start)
    nodes = len(bounds) - 1
    time = np.full(nodes, NEVER)
    hops = np.zeros(nodes, np.int64)
    event = np.full(nodes, -1)
    parent = np.full(nodes, -1)
    queue: Any = [(since, 0, np.int64(seed)) for seed in seeds]
    heapq.heapify(queue)
    for seed in seeds:
        time[seed] = since
    while queue:
        held, depth, node = heapq.heappop(queue)
        if held != time[node] or depth != hops[node]:
            continue
        for link in links[bounds[node] : bounds[node + 1]]:
            i = link % count
            other = np.int64(target[link] if link < count else source[link - count])
            arrival = max(held, start[i]) if contact else end[i]
            sooner = arrival < time[other] or (arrival == time[other] and depth + 1 < hops[other])
            if sooner and held < (end[i] if contact else start[i]) and arrival < until:
                time[other] = arrival
                hops[other] = depth + 1
                event[other] = i
                parent[other] = node
                heapq.heappush(queue, (arrival, depth + 1, other))
    return time, event, parent, hops
