"""Every node's exact reach over a whole forward schedule, by the cheapest way. Costs are operations on one line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._base import MemoryLimitError
from ..._runtime import LINE_BITS
from ..._schedule import Schedule
from ..blocks import Seeds
from ..live import SMALL_BYTES, AdaptiveMatrix, Limit, Step
from ..workers import Workers
from .islands import islands
from .sweep import Uses, sweep_at_cuts, sweep_backwards, sweep_forwards

PLANNING_COST = 25  # of the passes that find a spine's cover, for each operation
_WORTH_ANOTHER_PLAN = 2  # times its own cost
_WORTH_SPLITTING = 4  # likewise
LIVE_COST = 100  # of an operation on the live matrix
LIVE_BYTES = 200  # for each operation: what the live matrix may take, so that memory stays linear


def count_all(schedule: Schedule, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """The reach and the in-reach of every node."""
    uses = Uses.of(schedule)
    forwards = uses.forward_cost(schedule)
    backwards = uses.backward_cost(schedule)
    cost = min(forwards, backwards)
    planning = PLANNING_COST * (len(schedule) + schedule.rows)
    cheapest = None
    if cost > planning:
        from .cover import Covering  # a small log never needs its kernels

        affordable = Covering.is_affordable(schedule, workers)
        for covering in Covering.plans(schedule, uses.first_reads(schedule)) if affordable else ():
            if covering.cost < cost and covering.fits(workers):
                cheapest = covering
                cost = covering.cost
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
    """The reach of the first `nodes[k]` nodes, which are all that there are so far, after `cuts[k]` operations."""
    uses = Uses.of(schedule)
    sweeping = uses.forward_cost(schedule)
    apart = 2 * PLANNING_COST * (int(cuts.sum()) + sum(nodes))
    done = 0
    if LIVE_COST * (len(schedule) + schedule.rows) < min(sweeping, apart):
        with suppress(MemoryLimitError):  # this log does not shrink, so another way goes on from here
            for reach in _live(schedule, cuts, nodes, workers):
                yield reach
                done += 1
    if done == len(cuts):
        return
    if apart < sweeping:
        for cut, count in zip(cuts[done:].tolist(), nodes[done:], strict=True):
            beginning = replace(schedule.part(0, cut), seeded=range(count), counted=range(count))
            yield count_all(beginning, workers.quiet())[0]
            workers.on_progress(cut, len(schedule))
    else:
        for reach, count in zip(sweep_at_cuts(schedule, uses, cuts[done:], workers), nodes[done:], strict=True):
            yield reach[:count]


def _live(schedule: Schedule, cuts: np.ndarray, nodes: Sequence[int], workers: Workers) -> Iterator[np.ndarray]:
    matrix = AdaptiveMatrix()
    limit = Limit(min(workers.budget // 2, SMALL_BYTES + LIVE_BYTES * (len(schedule) + schedule.rows)), "")
    for (first, stop), (known, count) in zip(pairwise([0, *cuts]), pairwise([0, *nodes]), strict=True):
        piece = replace(schedule.part(first, stop), seeded=range(count), counted=range(count))
        matrix.apply(Step(piece, -(-count // LINE_BITS), Seeds.own(known, count), limit=limit))
        yield matrix.column_counts().ravel()[:count]
        workers.on_progress(stop, len(schedule))
