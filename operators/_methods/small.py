"""Exact reach of a small log of impulses, with a Python integer for each row. It takes less than compiling would."""

from itertools import pairwise

import numpy as np

from .._links import Links
from .._matrix import Workers, run_bits

_MOST_EVENTS = 150_000
_MOST_NODES = 10_000
_BYTES = 64 * 2**20  # at most


def is_small(links: Links, workers: Workers) -> bool:
    """Only once in a process, as whoever asks again may ask often."""
    is_plain = links.max_wait is None and not (links.ties_chain or links.any_lasts())
    fits = 0 < len(links) <= _MOST_EVENTS and len(links.nodes) <= _MOST_NODES and workers.budget >= _BYTES
    return bool(is_plain and fits and not workers.remote and run_bits.should_fall_back(1))


def count_small(links: Links) -> tuple[np.ndarray, np.ndarray]:
    """The reach and the in-reach of every node."""
    links = links[: int(links.start.searchsorted(links.until))]
    directed = not links.two_way
    nodes = len(links.nodes)
    bounds = [0, *(np.flatnonzero(links.start[1:] != links.start[:-1]) + 1).tolist(), len(links)]
    instants = list(pairwise(bounds))
    source, target = links.tail.tolist(), links.head.tolist()
    reach = _sizes(nodes, list(zip(target, source, strict=True)), instants[::-1], directed)
    return reach, _sizes(nodes, list(zip(source, target, strict=True)), instants, directed)


def _sizes(nodes: int, links: list[tuple[int, int]], instants: list[tuple[int, int]], directed: bool) -> np.ndarray:
    rows = [1 << node for node in range(nodes)]
    for first, stop in instants:
        for tail, head, from_tail, from_head in [(u, v, rows[u], rows[v]) for u, v in links[first:stop]]:
            rows[head] |= from_tail
            if not directed:
                rows[tail] |= from_head
    return np.array([row.bit_count() for row in rows], np.int32)
