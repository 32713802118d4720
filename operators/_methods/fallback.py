"""This module is the exact method's fallback for a small log of impulses. Each row is a Python integer.

It takes less time than compiling the kernels would.
"""

from itertools import pairwise

import numpy as np

from .._links import Links
from .._matrix import Workers, run_bits

_MOST_EVENTS = 150_000
_MOST_NODES = 10_000
_MOST_BYTES = 64 * 2**20  # the most memory that the fallback takes


def should_fall_back(links: Links, workers: Workers) -> bool:
    """Tell whether to use the fallback. It is used only once in a process, as whoever asks twice may ask often."""
    is_plain = links.max_wait is None and not (links.ties_chain or links.any_lasts())
    fits = 0 < len(links) <= _MOST_EVENTS and len(links.nodes) <= _MOST_NODES and workers.budget >= _MOST_BYTES
    return bool(is_plain and fits and not workers.remote and run_bits.should_fall_back(1))


def count_in_python(links: Links) -> tuple[np.ndarray, np.ndarray]:
    """Return the reach and the in-reach of every node."""
    links = links[: int(links.start.searchsorted(links.until))]
    directed = not links.two_way
    nodes = len(links.nodes)
    bounds = [0, *(np.flatnonzero(links.start[1:] != links.start[:-1]) + 1).tolist(), len(links)]
    instants = list(pairwise(bounds))
    source, target = links.tail.tolist(), links.head.tolist()
    reach = _row_sizes(nodes, list(zip(target, source, strict=True)), instants[::-1], directed)
    return reach, _row_sizes(nodes, list(zip(source, target, strict=True)), instants, directed)


def _row_sizes(nodes: int, links: list[tuple[int, int]], instants: list[tuple[int, int]], directed: bool) -> np.ndarray:
    """Return how many nodes reach each node, along `links` that are (tail, head) pairs.

    Each of `instants` is a range of simultaneous links. Their rows are all read before any is written, so that they do
    not chain.
    """
    rows = [1 << node for node in range(nodes)]
    for first, stop in instants:
        for tail, head, from_tail, from_head in [(u, v, rows[u], rows[v]) for u, v in links[first:stop]]:
            rows[head] |= from_tail
            if not directed:
                rows[tail] |= from_head
    return np.array([row.bit_count() for row in rows], np.int32)
