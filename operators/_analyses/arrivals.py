"""This module searches for the earliest arrivals from some seeds, each with the path that leads there."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np

from .._links import Links, Outgoing, outgoing_links
from .._runtime import kernel
from .._time import NEVER


class Steps(NamedTuple):
    """The paths that a search found, as a forest of steps.

    Step `i` is an arrival at `node[i]` at `time[i]`, after `hops[i]` events. It came by the event in row `event[i]`,
    from the step `parent[i]`; a seed has -1 for both. `first` lists the earliest step of each node that was reached. In
    a backward search, times are negated.
    """

    node: np.ndarray
    time: np.ndarray
    event: np.ndarray
    parent: np.ndarray
    hops: np.ndarray
    first: np.ndarray


class Seeds(NamedTuple):
    """Distinct nodes, each with the time from which it spreads. In a backward search, that is its deadline, negated."""

    node: np.ndarray  # int64 (seeds,)
    time: np.ndarray  # int64 (seeds,)


class StepsByHops(NamedTuple):
    """The earliest arrivals within some number of hops, each by the path with the fewest events."""

    steps: Steps
    fewest_hops: np.ndarray  # int64 (nodes,): the fewest hops to each node, or -1 if it is not reached


class ArrivalSearch:
    """A search for earliest arrivals, where a path may wait for any time."""

    def __init__(self, links: Links, backward: bool) -> None:
        self._links = outgoing_links(links, backward)

    def earliest_tree(self, seeds: Seeds) -> Steps:
        """Return the earliest arrivals, by paths that reach each node on the way at its earliest.

        Step `i` belongs to node `i`. Its time is `NEVER` if that node is not reached.
        """
        time, event, parent, hops = _search_earliest(self._links, seeds)
        return Steps(np.arange(len(time)), time, event, parent, hops, np.flatnonzero(time < NEVER))

    def has_tie_after(self, steps: Steps) -> bool:
        """Tell whether a link just misses one of these earliest arrivals, and would have brought an earlier one.

        If none does, then letting ties chain changes nothing.
        """
        times = np.full(len(self._links.bounds) - 1, NEVER)
        times[steps.node[steps.first]] = steps.time[steps.first]
        missed = np.flatnonzero(self._links.deadline == np.repeat(times, np.diff(self._links.bounds)))
        return bool((self._links.arrival[missed] < times[self._links.head[missed]]).any())

    def by_hops(self, seeds: Seeds, most_hops: int) -> StepsByHops:
        """Return the earliest arrivals by paths of at most `most_hops` events."""
        nodes = len(self._links.bounds) - 1
        latest, fewest = np.full((2, nodes), -1)
        steps = _search_by_hops(self._links, seeds, most_hops, latest, fewest)
        return StepsByHops(Steps._make([*steps.T, latest[latest >= 0]]), fewest)


_NODE, _TIME, _EVENT, _PARENT, _HOPS = range(5)  # the columns of the steps that `_search_by_hops` returns


@kernel
def _search_by_hops(
    links: Outgoing, seeds: Seeds, most_hops: int, latest: np.ndarray, fewest: np.ndarray
) -> np.ndarray:
    """Search breadth first, and return the steps as an array of shape (steps, 5).

    Round `h` goes on from the arrivals that round `h - 1` made earlier, so the steps are in the order of their hops.
    After round `h`, `latest[v]` is the step with the earliest arrival at node `v` within `h` hops, and `fewest[v]` is
    the fewest hops to `v`. Both have shape (nodes,), must be all -1 at first, and stay -1 for a node that is not
    reached.
    """
    steps = np.empty((len(seeds.node), 5), np.int64)
    for step, node in enumerate(seeds.node):
        steps[step, _NODE] = node
        steps[step, _TIME] = seeds.time[step]
        steps[step, _EVENT] = steps[step, _PARENT] = -1
        steps[step, _HOPS] = fewest[node] = 0
        latest[node] = step
    count = len(seeds.node)
    step = 0
    while step < count and steps[step, _HOPS] < most_hops:
        node = steps[step, _NODE]
        held = steps[step, _TIME]
        hops = steps[step, _HOPS] + 1
        if count + links.bounds[node + 1] - links.bounds[node] > len(steps):
            longer = np.empty((2 * (count + links.bounds[node + 1] - links.bounds[node]), 5), np.int64)
            for at in range(5 * count):
                longer[at // 5, at % 5] = steps[at // 5, at % 5]
            steps = longer
        deadlines = links.seed_deadline if hops == 1 else links.deadline
        for link in range(links.bounds[node], links.bounds[node + 1]):
            other = links.head[link]
            arrival = max(held, links.arrival[link])
            new = latest[other]
            if held < deadlines[link] and (new < 0 or arrival < steps[new, _TIME]):
                if new < 0 or steps[new, _HOPS] < hops:  # otherwise this round's step for the node is replaced
                    latest[other] = new = count
                    count += 1
                steps[new, _NODE] = other
                steps[new, _TIME] = arrival
                steps[new, _EVENT] = links.event[link]
                steps[new, _PARENT] = step
                steps[new, _HOPS] = hops
                fewest[other] = hops if fewest[other] < 0 else fewest[other]
        step += 1
    return steps[:count]


@kernel
def _search_earliest(links: Outgoing, seeds: Seeds) -> tuple[np.ndarray, ...]:
    """Run Dijkstra's algorithm on arrival times. Among equal arrivals, the one with fewer hops wins.

    Entries leave the queue in the order of (time, hops), so a node's arrival is final when its entry leaves. Returns
    four arrays of shape (nodes,): each node's arrival or `NEVER`, the event that brought it, the node that it came
    from, and its hops.
    """
    nodes = len(links.bounds) - 1
    time = np.full(nodes, NEVER)
    hops = np.zeros(nodes, np.int64)
    event = np.full(nodes, -1)
    parent = np.full(nodes, -1)
    queue: Any = [(seeds.time[at], 0, np.int64(seed)) for at, seed in enumerate(seeds.node)]
    heapq.heapify(queue)
    for at, seed in enumerate(seeds.node):
        time[seed] = seeds.time[at]
    while queue:
        held, depth, node = heapq.heappop(queue)
        if held != time[node] or depth != hops[node]:  # a better arrival has replaced this entry
            continue
        deadlines = links.deadline if depth else links.seed_deadline
        for link in range(links.bounds[node], links.bounds[node + 1]):
            other = np.int64(links.head[link])
            arrival = max(held, links.arrival[link])
            if held < deadlines[link] and (
                arrival < time[other] or (arrival == time[other] and depth + 1 < hops[other])
            ):
                time[other] = arrival
                hops[other] = depth + 1
                event[other] = links.event[link]
                parent[other] = node
                heapq.heappush(queue, (arrival, depth + 1, other))
    return time, event, parent, hops
