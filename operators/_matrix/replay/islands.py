"""This module splits a schedule into parts between which nothing ever passes, as one spine can serve only one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..._runtime import Int, helper, kernel
from ..._schedule import COPY, Schedule

FEWEST_NODES = 4096  # smaller islands are put together in one part


def islands(schedule: Schedule) -> list[tuple[np.ndarray, Schedule]]:
    """Return the nodes of each part, and a schedule in which they are numbered from 0.

    The list is empty if splitting does not help: one island has most of the nodes, or there would be only one part. It
    is also empty if the schedule's sources and targets have different rows.
    """
    if schedule.seeded != schedule.counted:
        return []
    of_node, of_operation = _find_islands(schedule.operations, schedule.scratch, schedule.rows)
    sizes = np.bincount(of_node, minlength=schedule.rows)
    if 4 * sizes.max() > 3 * schedule.rows or schedule.rows < 2 * FEWEST_NODES:
        return []
    order = np.argsort(sizes, kind="stable")
    part_of = np.empty(schedule.rows, np.int32)
    part_of[order] = np.cumsum(sizes[order]) // FEWEST_NODES
    if part_of[of_node].min() == part_of[of_node].max():
        return []
    return list(_parts(schedule, part_of[of_node], part_of[of_operation]))


def _parts(schedule: Schedule, of_node: np.ndarray, of_operation: np.ndarray) -> Iterator[tuple[np.ndarray, Schedule]]:
    """Yield each part's nodes and schedule, given the part of each node and of each operation."""
    nodes = np.argsort(of_node, kind="stable")
    steps = np.argsort(of_operation, kind="stable")
    parts = np.append(np.flatnonzero(np.bincount(of_node)), of_node.max() + 1)
    node_bounds = pairwise(of_node[nodes].searchsorted(parts).tolist())
    step_bounds = pairwise(of_operation[steps].searchsorted(parts).tolist())
    rows = np.append(np.zeros(schedule.rows), np.arange(-schedule.scratch, 0)).astype(np.int32)
    for own_nodes, own_steps in zip(node_bounds, step_bounds, strict=True):
        own = nodes[slice(*own_nodes)]
        rows[own] = np.arange(len(own))
        first, second = schedule.operations[steps[slice(*own_steps)]].T
        operations = np.column_stack([rows[first >> 2] << 2 | first & 3, rows[second]])
        yield own, Schedule(operations, range(len(own)), range(len(own)), schedule.scratch)


@helper
def _root(parents: np.ndarray, node: Int) -> Int:
    """Return the root of a node in a union-find forest, and shorten the path to it."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _find_islands(operations: np.ndarray, scratch: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the island of each node and the island of each operation. An island is named by one of its nodes.

    After each operation, two nodes have one root in `parents` if any operations so far have joined them. Scratch rows
    are reused, so they join nothing: `holders[-row]` is a node of the island whose content that row now holds.
    """
    parents = np.arange(rows).astype(np.int32)
    holders = np.zeros(scratch + 1, np.int32)
    of_operation = np.empty(len(operations), np.int32)
    for i in range(len(operations)):
        a = operations[i, 0] >> 2
        b = operations[i, 1]
        of_operation[i] = _root(parents, b if b >= 0 else holders[-b])
        if operations[i, 0] & 3 == COPY:
            holders[-a] = of_operation[i]
        else:
            parents[_root(parents, a if a >= 0 else holders[-a])] = of_operation[i]
    for node in range(rows):
        parents[node] = _root(parents, node)
    return parents, parents[of_operation]
