"""Exact reach of a small log of impulses, with a Python integer for each row. It takes less than compiling would."""

from itertools import pairwise

import numpy as np

from .._matrix import Workers, run_bits
from .._model import Events, Rule

_MOST_EVENTS = 150_000
_MOST_NODES = 10_000
_BYTES = 64 * 2**20  # at most


def is_small(events: Events, rule: Rule, workers: Workers) -> bool:
    """Only once in a process, as whoever asks again may ask often."""
    is_plain = not (rule.chains or rule.max_wait) and (rule.intervals == "start" or (events.end == events.start).all())
    fits = 0 < len(events) <= _MOST_EVENTS and len(events.nodes) <= _MOST_NODES and workers.budget >= _BYTES
    return bool(is_plain and fits and not workers.remote and run_bits.is_spared(1))


def count_small(events: Events, directed: bool, until: int) -> tuple[np.ndarray, np.ndarray]:
    """The reach and the in-reach of every node."""
    events = events[: int(events.start.searchsorted(until))]
    nodes = len(events.nodes)
    bounds = [0, *(np.flatnonzero(events.start[1:] != events.start[:-1]) + 1).tolist(), len(events)]
    instants = list(pairwise(bounds))
    source, target = events.source.tolist(), events.target.tolist()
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
