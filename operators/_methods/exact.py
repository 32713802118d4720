"""The exact component matrix: bit `j` of row `i` says that node `j` reaches node `i`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._core.events import Events
from .._core.intrinsics import LINE_BYTES
from .._core.rule import Rule
from .._matrix.blocks import Seeds, Step
from .._matrix.operations import Schedule
from .._matrix.scheduler import Scheduler, schedule
from .._matrix.sweep import component, count_all, count_at_cuts
from .._matrix.workers import Workers
from .base import Live, Method, Sizes, blocks_for, nodes_after

_WAYS_OUT = ", or use `timereach replay`, which is exact in linear memory"


class Exact(Method):
    name = "exact"

    def solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        plan = schedule(events, rule, workers.budget, until)
        reach, in_reach = count_all(plan, workers)
        return Sizes(plan.nodes, reach, in_reach, members=lambda node, outward: component(plan, node, outward, workers))

    def start(self, rule: Rule, workers: Workers) -> Live:
        return LiveExact(rule, workers)

    def series(self, events: Events, rule: Rule, cuts: Sequence[int], workers: Workers) -> Iterator[Sizes]:
        scheduler, stops = Scheduler(rule, workers.budget), events.start.searchsorted(cuts)
        counts = nodes_after(events, stops).tolist()
        pieces, scratch = [], 0
        for first, stop, count, cut in zip([0, *stops[:-1]], stops, counts, cuts, strict=True):
            piece = scheduler.push(events[first:stop], count, cut)
            pieces.append(piece.operations.copy())
            scratch = max(scratch, piece.scratch)
        whole = Schedule(np.concatenate(pieces), counts[-1], scratch)
        ends = np.cumsum([len(piece) for piece in pieces])
        del pieces
        for count, reach in zip(counts, count_at_cuts(whole, ends, workers), strict=True):
            yield Sizes(count, reach[:count])


class LiveExact(Live):
    def bytes_for(self, nodes: int) -> int:
        return blocks_for(nodes) * nodes * LINE_BYTES

    def push(self, events: Events, until: int) -> None:
        nodes = len(events.nodes)
        self._admit(nodes, 0)
        plan = self.scheduler.push(events, nodes, until)
        self._admit(nodes, plan.scratch)
        new = np.arange(self.nodes, nodes)
        self.matrix.apply(Step(plan, blocks_for(nodes), Seeds.bits(new, new) if len(new) else None))
        self.nodes = nodes

    def sizes(self, full: bool) -> Sizes:
        in_reach = self.matrix.row_sums(np.arange(self.nodes)) if full else None
        return Sizes(self.nodes, self.matrix.column_counts().ravel()[: self.nodes], in_reach)

    def members(self, node: int, outward: bool) -> np.ndarray:
        if outward:
            return self.matrix.read_column(node)
        return np.flatnonzero(np.unpackbits(self.matrix.read_rows(np.array([node])).view(np.uint8), bitorder="little"))

    def _admit(self, nodes: int, scratch: int) -> None:
        size = self.bytes_for(nodes) + blocks_for(nodes) * scratch * LINE_BYTES
        self.workers.admit_matrix(size, f"The live exact matrix for {nodes:,} nodes", _WAYS_OUT)
