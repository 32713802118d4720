"""This module counts every node's exact reach over a whole forward schedule, in the cheapest way that fits.

All costs are in operations on one line.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._base import MemoryLimitError
from ..._runtime import LINE_BITS
from ..._schedule import Schedule
from ..blocks import RowSeeds
from ..live import SMALL_BYTES, AdaptiveMatrix, Limit, Step
from ..workers import Workers
from .islands import islands
from .sweep import RowUses, sweep_at_cuts, sweep_backwards, sweep_forwards

PLANNING_COST = 25  # the cost of planning a cover, for each operation and each row
_WORTH_ANOTHER_PLAN = 2  # a second plan is tried if the best way costs so many times as much as planning
_WORTH_SPLITTING = 4  # islands are sought if the best way costs more than so many times the planning
LIVE_COST = 100  # the cost of one operation on the live matrix
LIVE_BYTES = 200  # the live matrix may take so many bytes for each operation and row, so that memory stays linear


def count_all(schedule: Schedule, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Return the reach and the in-reach of every node."""
    uses = RowUses.of(schedule)
    forwards = uses.forward_cost(schedule)
    backwards = uses.backward_cost(schedule)
    cost = min(forwards, backwards)
    planning = PLANNING_COST * (len(schedule) + schedule.rows)
    cheapest = None
    if cost > planning:
        from .cover import CoverPlan  # a small log never needs its kernels

        affordable = CoverPlan.is_affordable(schedule, workers)
        for plan in CoverPlan.plans(schedule, uses.first_reads(schedule)) if affordable else ():
            if plan.cost < cost and plan.fits(workers):
                cheapest = plan
                cost = plan.cost
            if cost < _WORTH_ANOTHER_PLAN * planning:
                break
    if cost > _WORTH_SPLITTING * planning and (parts := islands(schedule)):
        counts = np.zeros((2, schedule.rows), np.int32)
        for done, (nodes, part) in enumerate(parts, 1):
            counts[:, nodes] = count_all(part, workers.quiet())
            workers.on_progress(done, len(parts))
        return counts[0], counts[1]
    if cheapest is not None:
        return cheapest.count(workers)
    return (sweep_forwards if forwards <= backwards else sweep_backwards)(schedule, uses, workers)


def count_at_cuts(schedule: Schedule, cuts: np.ndarray, nodes: Sequence[int], workers: Workers) -> Iterator[np.ndarray]:
    """Yield, for each `k`, the reach of the first `nodes[k]` nodes after `cuts[k]` operations.

    Those must be all the nodes that have appeared by then. The counts come from a live matrix, from a separate replay
    for each cut, or from one sweep for all cuts, whichever is cheapest.
    """
    uses = RowUses.of(schedule)
    sweep_cost = uses.forward_cost(schedule)
    separate_cost = 2 * PLANNING_COST * (int(cuts.sum()) + sum(nodes))
    done = 0
    if LIVE_COST * (len(schedule) + schedule.rows) < min(sweep_cost, separate_cost):
        with suppress(MemoryLimitError):  # if the live matrix outgrows its limit, another way does the other cuts
            for reach in _count_live(schedule, cuts, nodes, workers):
                yield reach
                done += 1
    if done == len(cuts):
        return
    if separate_cost < sweep_cost:
        for cut, count in zip(cuts[done:].tolist(), nodes[done:], strict=True):
            prefix = replace(schedule.part(0, cut), seeded=range(count), counted=range(count))
            yield count_all(prefix, workers.quiet())[0]
            workers.on_progress(cut, len(schedule))
    else:
        for reach, count in zip(sweep_at_cuts(schedule, uses, cuts[done:], workers), nodes[done:], strict=True):
            yield reach[:count]


def _count_live(schedule: Schedule, cuts: np.ndarray, nodes: Sequence[int], workers: Workers) -> Iterator[np.ndarray]:
    """Yield the reach at each cut from a live matrix. Raise `MemoryLimitError` if that outgrows linear memory."""
    matrix = AdaptiveMatrix()
    limit = Limit(min(workers.budget // 2, SMALL_BYTES + LIVE_BYTES * (len(schedule) + schedule.rows)), "")
    for (first, stop), (known, count) in zip(pairwise([0, *cuts]), pairwise([0, *nodes]), strict=True):
        piece = replace(schedule.part(first, stop), seeded=range(count), counted=range(count))
        matrix.apply(Step(piece, -(-count // LINE_BITS), RowSeeds.diagonal(known, count), limit=limit))
        yield matrix.column_counts().ravel()[:count]
        workers.on_progress(stop, len(schedule))
