"""This module estimates whether it matters that simultaneous events do not chain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._links import OPEN, Links
from .._runtime import concatenated_ranges

# A large log is judged by a few samples of consecutive links.
_SAMPLES = 10
_SAMPLE_LINKS = 1000


def share_that_would_chain(links: Links) -> float:
    """Estimate the share of sorted links that leave a node at the very time that another arrives there."""
    if not len(links):
        return 0.0
    if len(links) > _SAMPLES * _SAMPLE_LINKS:
        firsts = np.linspace(0, len(links) - _SAMPLE_LINKS, _SAMPLES).astype(np.int64)
        links = links[concatenated_ranges(firsts, firsts + _SAMPLE_LINKS)]
    sides = 2 if links.two_way else 1
    is_open_anyway = replace(links, ties_chain=False).kinds() == OPEN
    some = links[(links.tail != links.head) & ~is_open_anyway].one_way()
    tail = some.tail.astype(np.int64)
    head = some.head.astype(np.int64)
    ranks = np.unique(np.append(some.start, some.arrivals()), return_inverse=True)[1].reshape(2, -1)
    # Pack (time, node) into one number, and find the range of arrivals that equal each departure.
    arriving = ranks[1] << 32 | head
    order = np.argsort(arriving)
    low, high = (arriving[order].searchsorted(ranks[0] << 32 | tail, side) for side in ("left", "right"))
    came_from = np.append(tail[order], -1)  # going straight back brings nothing new
    chaining = (high > low) & ((came_from[low] != head) | (came_from[high - 1] != head))
    return np.count_nonzero(chaining.reshape(-1, sides).any(axis=1)) / len(links)
