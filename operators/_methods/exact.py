"""The exact component matrix: bit `j` of row `i` says that node `j` reaches node `i`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from .._base import setting
from .._links import Links
from .._matrix import Seeds, Step, Workers, component, count_all, count_at_cuts, set_bits
from .._schedule import Schedule, Scheduler, schedule
from .base import Cuts, Live, LiveMatrix, Method, Sizes, blocks_for, pieces
from .settings import Exact
from .small import count_small, is_small

_MOST_RESERVED = 2**20  # rows; pages cost nothing until they are written


@dataclass(frozen=True)
class ExactMethod(Method):
    settings: Exact = field(default_factory=Exact)

    name = "exact"

    def solve(self, links: Links, workers: Workers) -> Sizes:
        if is_small(links, workers):
            later = cache(partial(schedule, links, workers.budget))
            reach, in_reach = count_small(links)
            return Sizes(
                len(reach), reach, in_reach, members=lambda node, outward: component(later(), node, outward, workers)
            )
        plan = schedule(links, workers.budget)
        reach, in_reach = count_all(plan, workers)
        return Sizes(len(reach), reach, in_reach, members=partial(component, plan, workers=workers))

    def start(self, workers: Workers) -> Live:
        return _LiveExact(workers)

    def series(self, links: Links, cuts: Cuts, workers: Workers) -> Iterator[Sizes]:
        scheduler = Scheduler(workers.budget)
        operations = []
        counts = []
        scratch = 0
        for piece, nodes, cut in pieces(links, cuts):
            plan = scheduler.push(piece, nodes, cut)
            operations.append(plan.operations.copy())
            counts.append(nodes)
            scratch = max(scratch, plan.scratch)
        whole = Schedule(np.concatenate(operations), range(counts[-1]), range(counts[-1]), scratch)
        ends = np.cumsum([len(piece) for piece in operations])
        del operations
        for count, reach in zip(counts, count_at_cuts(whole, ends, counts, workers), strict=True):
            yield Sizes(count, reach)


class _LiveExact(LiveMatrix):
    what = "The live exact matrix"
    ways_out = (
        "; or use "
        + setting("method", "sampled")
        + " or hll, a "
        + setting("window")
        + ", or a replay, which is exact in linear memory"
    )

    def __init__(self, workers: Workers) -> None:
        super().__init__(workers, "exact")
        self._room = min(math.isqrt(8 * workers.matrix_budget), _MOST_RESERVED)
        self._limit = workers.matrix_limit(self.what, self.ways_out)

    def width(self, nodes: int) -> int:
        return blocks_for(nodes)

    def bytes_for(self, nodes: int) -> int:
        return self.matrix.nbytes

    def push(self, links: Links, until: int) -> None:
        nodes = len(links.nodes)
        plan = self.scheduler.push(links, nodes, until)
        self.matrix.apply(
            Step(plan, self.width(nodes), Seeds.own(self.nodes, nodes), room=self._room, limit=self._limit)
        )
        self.nodes = nodes

    def sizes(self, full: bool) -> Sizes:
        reach = self.matrix.column_counts().ravel()[: self.nodes]
        in_reach = self.matrix.row_sums(self.nodes) if full or self.matrix.keeps_row_sums else None
        return Sizes(self.nodes, reach, in_reach, members=self._members)

    def _members(self, node: int, outward: bool) -> np.ndarray:
        return self.matrix.read_column(node) if outward else set_bits(self.matrix.read_rows(np.array([node])))
