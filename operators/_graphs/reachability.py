"""Reach along the edges of a time-varying graph, which may form cycles."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._matrix import Workers, component, count_all
from .._methods import Sizes
from .._runtime import kernel
from .._schedule import MERGE, Schedule
from .edges import Edges


def static_graph(count: int, ends: np.ndarray) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(ends.shape[1], bool), tuple(ends.astype(np.int32))), shape=(count, count))


def reach_sizes(edges: Edges) -> Sizes:
    """Strongly connected temporal nodes share a scratch row, and the rows are merged in topological order."""
    from scipy.sparse.csgraph import connected_components

    (used, ends) = edges.used()
    count = len(edges.nodes)
    groups, group = connected_components(static_graph(len(used), ends), connection="strong")
    between = static_graph(groups, group[ends][:, group[ends[0]] != group[ends[1]]])
    turn = _turns(between.indptr.astype(np.int64), between.indices.astype(np.int64))
    tail, head = between.nonzero()
    node = used % max(count, 1)
    everyone = np.arange(count)
    # Each is (when, row, merged from). Node u starts in row count + u, and ends in row u.
    steps = [
        (3 * turn[group], -1 - turn[group], count + node),
        (3 * turn[group] + 1, node, -1 - turn[group]),
        (3 * turn[tail] + 2, -1 - turn[head], -1 - turn[tail]),
        (np.full(count, 3 * groups), everyone, count + everyone),
    ]
    when, row, other = map(np.concatenate, zip(*steps, strict=True))
    operations = np.column_stack([row << 2 | MERGE, other])[np.argsort(when, kind="stable")].astype(np.int32)
    plan = Schedule(operations, range(count, 2 * count), range(count), groups)
    workers = Workers()
    return Sizes(count, *count_all(plan, workers), members=partial(component, plan, workers=workers))


@kernel
def _turns(bounds: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Each vertex's place in a topological order."""
    count = len(bounds) - 1
    waiting = np.zeros(count, np.int64)
    turns = np.empty(count, np.int64)
    queue = np.empty(count, np.int64)
    for head in heads:
        waiting[head] += 1
    queued = 0
    for vertex in range(count):
        if waiting[vertex] == 0:
            queue[queued] = vertex
            queued = queued + 1
    for turn in range(count):
        turns[queue[turn]] = turn
        for head in heads[bounds[queue[turn]] : bounds[queue[turn] + 1]]:
            waiting[head] -= 1
            if waiting[head] == 0:
                queue[queued] = head
                queued = queued + 1
    return turns
