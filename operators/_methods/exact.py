"""The exact component matrix: bit `j` of row `i` says that node `j` reaches node `i`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._base import setting
from .._matrix import Seeds, Workers, component, count_all, count_at_cuts
from .._model import Events, Rule
from .._schedule import Schedule, Scheduler, schedule
from .base import Live, LiveMatrix, Method, Sizes, blocks_for, pieces, set_bits
from .settings import Exact

_MOST_RESERVED = 2**20  # rows; pages cost nothing until they are written


@dataclass(frozen=True)
class ExactMethod(Method):
    settings: Exact = field(default_factory=Exact)

    name = "exact"

    def solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        plan = schedule(events, rule, workers.budget, until)
        reach, in_reach = count_all(plan, workers)
        return Sizes(len(reach), reach, in_reach, members=partial(component, plan, workers=workers))

    def start(self, rule: Rule, workers: Workers) -> Live:
        live = LiveExact(rule, workers, "counted")
        live.room = min(math.isqrt(8 * workers.matrix_budget), _MOST_RESERVED)
        return live

    def series(self, events: Events, rule: Rule, cuts: Sequence[int], workers: Workers) -> Iterator[Sizes]:
        scheduler = Scheduler(rule, workers.budget)
        operations = []
        counts = []
        scratch = 0
        for piece, nodes, cut in pieces(events, cuts):
            plan = scheduler.push(piece, nodes, cut)
            operations.append(plan.operations.copy())
            counts.append(nodes)
            scratch = max(scratch, plan.scratch)
        whole = Schedule(np.concatenate(operations), range(counts[-1]), range(counts[-1]), scratch)
        ends = np.cumsum([len(piece) for piece in operations])
        del operations
        for count, reach in zip(counts, count_at_cuts(whole, ends, workers), strict=True):
            yield Sizes(count, reach[:count])


class LiveExact(LiveMatrix):
    what = "The live exact matrix"
    ways_out = (
        "; or use "
        + setting("method", "sampled")
        + " or hll, a "
        + setting("window")
        + ", or a replay, which is exact in linear memory"
    )

    def width(self, nodes: int) -> int:
        return blocks_for(nodes)

    def push(self, events: Events, until: int) -> None:
        self.push_rows(events, len(events.nodes), until)

    def push_rows(self, events: Events, nodes: int, until: int) -> None:
        new = np.arange(self.nodes, nodes)
        self.advance(events, nodes, until, Seeds.bits(new, new) if len(new) else None)

    def sizes(self, full: bool) -> Sizes:
        in_reach = self.matrix.row_sums(np.arange(self.nodes)) if full else None
        return Sizes(self.nodes, self.matrix.column_counts().ravel()[: self.nodes], in_reach, members=self._members)

    def _members(self, node: int, outward: bool) -> np.ndarray:
        return self.matrix.read_column(node) if outward else set_bits(self.matrix.read_rows(np.array([node])))
