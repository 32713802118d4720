"""This module counts reach along the edges of a time-varying graph, which may form cycles."""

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
    """Return a SciPy graph of `count` vertices, whose edges' tails and heads are `ends`, of shape (2, edges)."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(ends.shape[1], bool), tuple(ends.astype(np.int32))), shape=(count, count))


def reach_sizes(edges: Edges) -> Sizes:
    """Return every node's reach and in-reach, by turning the graph into a schedule for the matrix.

    Temporal nodes that are strongly connected share a scratch row, and those rows are merged in topological order.
    """
    from scipy.sparse.csgraph import connected_components

    (used, ends) = edges.used()
    count = len(edges.nodes)
    groups, group = connected_components(static_graph(len(used), ends), connection="strong")
    between = static_graph(groups, group[ends][:, group[ends[0]] != group[ends[1]]])
    rank_of = _topological_ranks(between.indptr.astype(np.int64), between.indices.astype(np.int64))
    tail, head = between.nonzero()
    node = used % max(count, 1)
    everyone = np.arange(count)
    # Each entry holds some merges: their place in the schedule, the row written, and the row read.
    # Node u starts in row `count + u`, and what reaches it ends in row u.
    steps = [
        (3 * rank_of[group], -1 - rank_of[group], count + node),
        (3 * rank_of[group] + 1, node, -1 - rank_of[group]),
        (3 * rank_of[tail] + 2, -1 - rank_of[head], -1 - rank_of[tail]),
        (np.full(count, 3 * groups), everyone, count + everyone),
    ]
    when, row, other = map(np.concatenate, zip(*steps, strict=True))
    operations = np.column_stack([row << 2 | MERGE, other])[np.argsort(when, kind="stable")].astype(np.int32)
    plan = Schedule(operations, range(count, 2 * count), range(count), groups)
    workers = Workers()
    return Sizes(count, *count_all(plan, workers), members=partial(component, plan, workers=workers))


@kernel
def _topological_ranks(bounds: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Return each vertex's position in a topological order of a graph without cycles.

    The edges from vertex `v` lead to `heads[bounds[v] : bounds[v + 1]]`. `waiting[v]` counts the edges into `v` from
    vertices that have no position yet, and `v` joins the queue when that becomes 0.
    """
    count = len(bounds) - 1
    waiting = np.zeros(count, np.int64)
    ranks = np.empty(count, np.int64)
    queue = np.empty(count, np.int64)
    for head in heads:
        waiting[head] += 1
    queued = 0
    for vertex in range(count):
        if waiting[vertex] == 0:
            queue[queued] = vertex
            queued = queued + 1
    for rank in range(count):
        ranks[queue[rank]] = rank
        for head in heads[bounds[queue[rank]] : bounds[queue[rank] + 1]]:
            waiting[head] -= 1
            if waiting[head] == 0:
                queue[queued] = head
                queued = queued + 1
    return ranks
