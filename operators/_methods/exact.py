"""The exact method keeps the component matrix: bit `j` of row `i` says that node `j` reaches node `i`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from .._base import setting
from .._links import Links
from .._matrix import RowSeeds, Step, Workers, bit_positions, component, count_all, count_at_cuts
from .._schedule import Schedule, Scheduler, schedule
from .base import LiveMatrix, LiveMethodState, Method, Sizes, SnapshotTimes, blocks_for, links_between
from .fallback import count_in_python, should_fall_back
from .settings import Exact

_MOST_RESERVED = 2**20  # rows for which address space is reserved; pages cost nothing until they are written


@dataclass(frozen=True)
class ExactMethod(Method):
    settings: Exact = field(default_factory=Exact)

    name = "exact"

    def solve(self, links: Links, workers: Workers) -> Sizes:
        if should_fall_back(links, workers):
            lazy_schedule = cache(partial(schedule, links, workers.budget))
            reach, in_reach = count_in_python(links)
            return Sizes(
                len(reach),
                reach,
                in_reach,
                members=lambda node, outward: component(lazy_schedule(), node, outward, workers),
            )
        plan = schedule(links, workers.budget)
        reach, in_reach = count_all(plan, workers)
        return Sizes(len(reach), reach, in_reach, members=partial(component, plan, workers=workers))

    def start(self, workers: Workers) -> LiveMethodState:
        return _LiveExact(workers)

    def series(self, links: Links, snapshots: SnapshotTimes, workers: Workers) -> Iterator[Sizes]:
        """Schedule the whole log first, and then count the reach at the end of each snapshot's operations."""
        scheduler = Scheduler(workers.budget)
        operations = []
        node_counts = []
        scratch = 0
        for batch, nodes, time in links_between(links, snapshots):
            plan = scheduler.push(batch, nodes, time)
            operations.append(plan.operations.copy())
            node_counts.append(nodes)
            scratch = max(scratch, plan.scratch)
        whole = Schedule(np.concatenate(operations), range(node_counts[-1]), range(node_counts[-1]), scratch)
        ends = np.cumsum([len(batch) for batch in operations])
        del operations
        for count, reach in zip(node_counts, count_at_cuts(whole, ends, node_counts, workers), strict=True):
            yield Sizes(count, reach)


class _LiveExact(LiveMatrix):
    """The exact matrix on a stream. Its size depends on the data, so the matrix checks the budget as it grows."""

    description = "The live exact matrix"
    remedies = (
        "; or use "
        + setting("method", "sampled")
        + " or hll, a "
        + setting("window")
        + ", or a replay, which is exact in linear memory"
    )

    def __init__(self, workers: Workers) -> None:
        super().__init__(workers, "exact")
        self._reserved_rows = min(math.isqrt(8 * workers.matrix_budget), _MOST_RESERVED)
        self._limit = workers.matrix_limit(self.description, self.remedies)

    def width(self, nodes: int) -> int:
        return blocks_for(nodes)

    def bytes_for(self, nodes: int) -> int:
        return self.matrix.nbytes

    def push(self, links: Links, until: int) -> None:
        nodes = len(links.nodes)
        plan = self.scheduler.push(links, nodes, until)
        self.matrix.apply(
            Step(
                plan,
                self.width(nodes),
                RowSeeds.diagonal(self.nodes, nodes),
                reserved_rows=self._reserved_rows,
                limit=self._limit,
            )
        )
        self.nodes = nodes

    def sizes(self, full: bool) -> Sizes:
        reach = self.matrix.column_counts().ravel()[: self.nodes]
        in_reach = self.matrix.row_sums(self.nodes) if full or self.matrix.keeps_row_sums else None
        return Sizes(self.nodes, reach, in_reach, members=self._members)

    def _members(self, node: int, outward: bool) -> np.ndarray:
        return self.matrix.read_column(node) if outward else bit_positions(self.matrix.read_rows(np.array([node])))
