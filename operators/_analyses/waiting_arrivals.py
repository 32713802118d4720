"""Arrivals under a waiting limit. A later arrival may lead further than the first, so every usable link is a step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model import Columns, Rule
from .._runtime import helper, kernel
from .._schedule import both_ways
from .._time import NEVER
from .arrivals import Layers, Seeds, Steps


class _Leaving(NamedTuple):
    links: Columns  # by the node that they leave, then by start
    bounds: np.ndarray  # where each node's begin
    least_wait: int
    most_wait: int
    seed_wait: int  # the least between a seed's time and a link


class WaitingArrivals:
    def __init__(self, events: Columns, nodes: int, rule: Rule, limit: int, until: int, backward: bool) -> None:
        links = both_ways(events, rule.directed)
        kept = np.flatnonzero(links.end < until)
        if backward:
            links = Columns(links.target, links.source, -links.end, -links.start)
        order = kept[np.lexsort((links.start[kept], links.source[kept]))]
        bounds = np.append(0, np.cumsum(np.bincount(links.source[order], minlength=nodes)))
        self._leaving = _Leaving(links.take(order), bounds, int(not rule.chains), limit, int(backward))
        self._event = order if rule.directed else order // 2
        self._shift = backward and rule.chains  # as for all deadlines, the tick after the last that will do

    def tree(self, seeds: Seeds) -> Steps:
        return self.layers(seeds, NEVER).steps

    def layers(self, seeds: Seeds, most_hops: int) -> Layers:
        links, bounds, *_ = self._leaving
        used, parent, hops = _search(self._leaving, seeds, most_hops)
        node = np.append(seeds.node, links.target[used])
        time = np.append(seeds.time, links.end[used] - self._shift)
        order = np.lexsort((time, node))  # stable, and steps come in the order of their hops
        first = order[np.diff(node[order], prepend=-1) != 0]
        fewest = np.full(len(bounds) - 1, -1)
        reached, at = np.unique(node, return_index=True)
        fewest[reached] = hops[at]
        event = np.append(np.full(len(seeds.node), -1), self._event[used])
        return Layers(Steps(node, time, event, parent, hops, first), fewest)


@helper
def _unused_from(following: np.ndarray, link: int) -> int:
    while following[link] != link:
        following[link] = following[following[link]]
        link = following[link]
    return link


@kernel
def _search(leaving: _Leaving, seeds: Seeds, most_hops: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Breadth first. Gives the links that are used, and each step's parent and hops; seeds come first."""
    links, bounds, least_wait, most_wait, seed_wait = leaving
    count = len(seeds.node)
    used = np.empty(count + len(links.start), np.int64)
    parent = np.full(len(used), -1)
    hops = np.zeros(len(used), np.int64)
    following = np.arange(len(links.start) + 1)
    step = 0
    while step < count and hops[step] < most_hops:
        is_seed = step < len(seeds.node)
        node = seeds.node[step] if is_seed else links.target[used[step]]
        held = seeds.time[step] if is_seed else links.end[used[step]]
        link = bounds[node]
        high = bounds[node + 1]
        while link < high:
            middle = (link + high) // 2
            if links.start[middle] < held + (seed_wait if is_seed else least_wait):
                link = middle + 1
            else:
                high = middle
        link = _unused_from(following, link)
        while link < bounds[node + 1] and (is_seed or np.uint64(links.start[link] - held) <= np.uint64(most_wait)):
            used[count] = link
            parent[count] = step
            hops[count] = hops[step] + 1
            count += 1
            following[link] = link + 1
            link = _unused_from(following, link)
        step += 1
    return used[len(seeds.node) : count], parent[:count], hops[:count]
