"""This module searches for arrivals under a waiting limit.

A later arrival at a node may lead further than the first, so every usable link is a step.
"""

from __future__ import annotations

import numpy as np

from .._links import Links, Outgoing, outgoing_links
from .._runtime import helper, kernel
from .._time import NEVER
from .arrivals import Seeds, Steps, StepsByHops


class WaitingArrivalSearch:
    """A search for earliest arrivals, where a path may wait only so long at each node."""

    def __init__(self, links: Links, max_wait: int, backward: bool) -> None:
        self._links = outgoing_links(links, backward, by_deadline=True)
        # Where ties chain, a link's deadline is one tick after its start.
        self._longest_gap = min(max_wait + links.ties_chain, NEVER)

    def earliest_tree(self, seeds: Seeds) -> Steps:
        """Return the earliest arrivals by paths of any length. A path may use later arrivals on its way."""
        return self.by_hops(seeds, NEVER).steps

    def by_hops(self, seeds: Seeds, most_hops: int) -> StepsByHops:
        """Return the earliest arrivals by paths of at most `most_hops` events."""
        links = self._links
        used, parent, hops = _search(links, self._longest_gap, seeds, most_hops)
        node = np.append(seeds.node, links.head[used])
        time = np.append(seeds.time, links.arrival[used])
        order = np.lexsort((time, node))  # stable, and steps come in the order of their hops
        first = order[np.diff(node[order], prepend=-1) != 0]
        fewest = np.full(len(links.bounds) - 1, -1)
        reached, at = np.unique(node, return_index=True)
        fewest[reached] = hops[at]
        event = np.append(np.full(len(seeds.node), -1), links.event[used])
        return StepsByHops(Steps(node, time, event, parent, hops, first), fewest)


@helper
def _unused_from(next_unused: np.ndarray, link: int) -> int:
    """Return the first link from this one on that no step has used, and shorten the way to it."""
    while next_unused[link] != link:
        next_unused[link] = next_unused[next_unused[link]]
        link = next_unused[link]
    return link


@kernel
def _search(
    links: Outgoing, longest_gap: int, seeds: Seeds, most_hops: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Search breadth first. A link follows an arrival if its deadline is at most `longest_gap` ticks after it.

    Each node's links must be sorted by deadline. The steps are the seeds, and then one for each link that is used, in
    the order of their hops. Each link is used once, by the step with the fewest hops that can. Returns the used links
    in order, and the parent and the hops of every step, both of shape (steps,).
    """
    bounds = links.bounds
    count = len(seeds.node)
    used = np.empty(count + len(links.head), np.int64)
    parent = np.full(len(used), -1)
    hops = np.zeros(len(used), np.int64)
    next_unused = np.arange(len(links.head) + 1)
    step = 0
    while step < count and hops[step] < most_hops:
        is_seed = step < len(seeds.node)
        node = seeds.node[step] if is_seed else links.head[used[step]]
        held = seeds.time[step] if is_seed else links.arrival[used[step]]
        deadlines = links.seed_deadline if is_seed else links.deadline
        link = bounds[node]
        high = bounds[node + 1]
        while link < high:
            middle = (link + high) // 2
            if deadlines[middle] <= held:
                link = middle + 1
            else:
                high = middle
        link = _unused_from(next_unused, link)
        while link < bounds[node + 1] and (is_seed or np.uint64(deadlines[link] - held) <= np.uint64(longest_gap)):
            used[count] = link
            parent[count] = step
            hops[count] = hops[step] + 1
            count += 1
            next_unused[link] = link + 1
            link = _unused_from(next_unused, link)
        step += 1
    return used[len(seeds.node) : count], parent[:count], hops[:count]
