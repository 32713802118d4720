"""The peer of outbreaks: compiled and event-driven, by the method of Holme's tsir (2021).

A heap holds the next infections. A binary search finds a neighbour's next contact, and one random number tells how many
of its contacts pass nothing on. Contacts are undirected, the onset is random, and recovery is exponential.
"""

from typing import NamedTuple

import numpy as np
from numba import njit


class Network(NamedTuple):
    first_link: np.ndarray  # of each node
    neighbour: np.ndarray  # of each link; a node's links are in the order of their last contacts, the latest first
    first_contact: np.ndarray  # of each link
    times: np.ndarray  # from the log's first


def network_of(events):
    kept = events.source != events.target
    tail = np.append(events.source[kept], events.target[kept]).astype(np.int64)
    head = np.append(events.target[kept], events.source[kept]).astype(np.int64)
    times = np.tile(events.start[kept] - events.start.min(), 2)
    _, link = np.unique(tail << 32 | head, return_inverse=True)
    last = np.zeros(link.max() + 1, np.int64)
    np.maximum.at(last, link, times)
    order = np.lexsort((times, head, -last[link], tail))
    begins = np.flatnonzero(np.diff(link[order], prepend=-1))
    first_link = np.searchsorted(tail[order][begins], np.arange(len(events.nodes) + 1))
    return Network(first_link, head[order][begins], np.append(begins, len(order)), times[order].astype(float))


@njit(inline="always")
def _rise(heap, place, due, node):
    at = place[node]
    while at > 1 and due[heap[at >> 1]] > due[node]:
        heap[at] = heap[at >> 1]
        place[heap[at]] = at
        at >>= 1
    heap[at] = node
    place[node] = at


@njit(inline="always")
def _sink(heap, place, due, count):
    """Move the entry after the first `count` into the place of the top one."""
    node = heap[count + 1]
    at = 1
    while 2 * at <= count:
        child = 2 * at + (2 * at < count and due[heap[2 * at + 1]] < due[heap[2 * at]])
        if due[heap[child]] >= due[node]:
            break
        heap[at] = heap[child]
        place[heap[at]] = at
        at = child
    heap[at] = node
    place[node] = at


@njit(cache=True)
def sizes(network, span, chance, mean_period, runs, protected):
    """Of so many outbreaks, with each node as the seed in turn."""
    np.random.seed(1)
    first_link, neighbour, first_contact, times = network
    nodes = len(protected)
    due = np.where(protected, -np.inf, np.inf)
    heap = np.zeros(nodes + 2, np.int64)
    place = np.zeros(nodes, np.int64)
    infected = np.zeros(nodes, np.int64)
    found = np.zeros(runs, np.int64)
    gap = -1 / np.log1p(-chance)
    for run in range(runs):
        seed = run % nodes
        if protected[seed]:
            continue
        due[seed] = np.random.random() * span
        heap[1] = seed
        count = 1
        size = 0
        while count:
            node = infected[size] = heap[1]
            size += 1
            count -= 1
            _sink(heap, place, due, count)
            now = due[node]
            recovery = now + np.random.exponential(mean_period)
            for link in range(first_link[node], first_link[node + 1]):
                low, stop = first_contact[link], first_contact[link + 1]
                if times[stop - 1] <= now:
                    break
                other = neighbour[link]
                if due[other] <= now:
                    continue
                high = stop - 1
                while low < high:
                    middle = (low + high) >> 1
                    if times[middle] > now:
                        high = middle
                    else:
                        low = middle + 1
                if times[low] > recovery:
                    continue
                low += int(np.random.exponential(gap))
                if low < stop and times[low] <= recovery and times[low] < due[other]:
                    if due[other] == np.inf:
                        count += 1
                        place[other] = count
                    due[other] = times[low]
                    _rise(heap, place, due, other)
        found[run] = size
        for node in infected[:size]:
            due[node] = np.inf
    return found
