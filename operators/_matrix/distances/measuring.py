"""This module measures the fewest hops and the shortest durations from every node, 64 sources at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base import InputError
from ..._links import Links
from ..._runtime import LINE_BITS, LINE_BYTES, aligned_lines
from ..._schedule import DistanceRoute, route_of
from ..._time import NEVER
from ..workers import Workers
from .lanes import RouteBlock, run_route, sum_durations, sum_hops

SOURCES = 64  # how many sources a block has
BYTE_CREDIT = 255  # the starting credit in 8-bit lanes; a block with a path of so many hops needs wider ones
_WIDE_CREDIT = 2**31  # the starting credit in 32-bit lanes; `lanes.py` says how credit counts hops
_PAIRS_AT_ONCE = 2**22  # the most pairs that one task returns, unless a single block has more
_LANES = {8: np.uint8, 32: np.uint32, 64: np.uint64}


class Measures(NamedTuple):
    """What to measure besides the sums of hops."""

    durations: bool = False
    pairs: bool = False  # whether to list every pair of a source and a node that it reaches
    max_hops: int | None = None  # hops and reached nodes count only paths of at most so many hops


class PairDistances(NamedTuple):
    """Columns with an entry for each pair of a source and another node that it reaches. Nodes are given as codes."""

    source: np.ndarray
    target: np.ndarray
    hops: np.ndarray  # the fewest hops
    ticks: np.ndarray | None  # the shortest duration; None unless durations were asked for


class DistanceSums(NamedTuple):
    """The result for some sources. Each source's sums are over the other nodes that it reaches."""

    sources: np.ndarray  # (sources,): their codes
    reached: np.ndarray  # (sources,): how many other nodes each reaches
    hops: np.ndarray  # (sources,): the sum of the fewest hops
    closeness: np.ndarray  # (sources,): the sum of 1 / hops
    ticks: np.ndarray  # (sources,): the sum of the shortest durations; 0 unless durations were asked for
    reaching: np.ndarray  # (nodes,): how many of these sources reach each node, other than the node itself
    pairs: PairDistances | None  # None unless pairs were asked for


@dataclass(frozen=True)
class _DistanceJob:
    """What all tasks share.

    The route numbers the nodes in the order of their first departures. So a block can skip all steps before the first
    departure of its first source.
    """

    route: DistanceRoute
    codes: np.ndarray  # the code of the node that has each of the route's numbers
    first_steps: np.ndarray  # for each node that ever departs, the first step that can involve it as a source
    tick: int  # how many ticks one unit of the route's times is
    time_bits: int  # the width of a lane for durations: 32 or 64
    wanted: Measures


def measure(links: Links, wanted: Measures, workers: Workers) -> Iterator[DistanceSums]:
    """Return the distances along links that are in time order, as one `DistanceSums` for each task.

    A node that no link leaves is not a source in any of them. Raise `MemoryLimitError` if the tasks do not fit.
    """
    job = _job(links, wanted)
    route = job.route
    rows = route.scratch + route.first_source + route.nodes
    blocks = -(-len(job.first_steps) // SOURCES)
    per_task = max(
        1,
        min(
            blocks // (16 * workers.threads), _PAIRS_AT_ONCE // (SOURCES * max(route.nodes, 1)) if wanted.pairs else 64
        ),
    )
    task_bytes = rows * (4 * LINE_BYTES + 40 * SOURCES * per_task * wanted.pairs) + 4 * len(route.ends)
    workers.admit_tasks(28 * len(route.steps), task_bytes, blocks, f"Distances between {route.nodes:,} nodes")
    parts = [range(first, min(first + per_task, blocks)) for first in range(0, blocks, per_task)]
    return workers.map(_measure_blocks, job, parts) if parts else iter(())


def _job(links: Links, wanted: Measures) -> _DistanceJob:
    """Renumber the nodes, and plan the route.

    For durations, the route's times are counted from the first and divided by their greatest common divisor, so that
    they fit narrow lanes more often.
    """
    departures = np.full(len(links.nodes), NEVER)
    for tails in (links.tail, links.head) if links.two_way else (links.tail,):
        np.minimum.at(departures, tails, links.start)
    codes = np.argsort(departures, kind="stable").astype(np.int32)
    route = route_of(links.renumbered(np.argsort(codes).astype(np.int32)))
    departures = departures[codes][: np.count_nonzero(departures < NEVER) * bool(len(route.steps))]
    first_steps = route.times.searchsorted(departures) if route.can_skip else np.zeros(len(departures), np.int64)
    if not wanted.durations or not len(route.steps):
        return _DistanceJob(route, codes, first_steps, 1, 64, wanted)
    first, last = int(route.times.min()), int(route.times.max())
    if last - first >= NEVER - 1:
        raise InputError("The log spans more than a 64-bit clock can measure. Remove its outlying times.")
    tick = max(int(np.gcd.reduce(route.times - first)), 1)
    times = (route.times - first) // tick
    route = route._replace(times=times, ends=(times + 1)[: len(route.ends)])
    return _DistanceJob(route, codes, first_steps, tick, 32 if (last - first) // tick < 2**31 - 1 else 64, wanted)


class _RouteRunner:
    """The memory in which one task runs the route, for a few sources at a time."""

    def __init__(self, job: _DistanceJob) -> None:
        self._job = job
        route = job.route
        self._rows = route.scratch + route.first_source + route.nodes
        self.spent = np.zeros(1, np.int64)  # set if a path of the last run used up the credit of an 8-bit lane
        self._lines = aligned_lines(self._rows << job.wanted.durations).view(np.uint8)

    def run(self, sources: range, bits: int, credit: int | None) -> np.ndarray:
        """Run the route for as many `sources` as one line has lanes of `bits` bits, or fewer.

        It counts hops down from `credit`, or measures durations if that is None. Return the nodes' rows, of shape
        (nodes, lines, lanes), with each source's lane cleared in its own row. The next run overwrites them.
        """
        route = self._job.route
        timed = credit is None
        lanes = self._lines[: self._rows << timed].view(_LANES[bits]).reshape(self._rows, 1 + timed, -1)
        lanes.fill(0)
        diagonal = np.array(sources), slice(None), np.arange(len(sources))
        if credit is not None:
            lanes[route.scratch + route.first_source :][diagonal] = credit
        first_row = route.first_source + sources.start
        first_step = int(self._job.first_steps[sources.start])
        self.spent[0] = 0
        spent = self.spent.ctypes.data * (bits == 8 and credit == BYTE_CREDIT)
        run_route(RouteBlock(lanes[route.scratch :].ctypes.data, bits, timed, first_row, first_step, spent), route)
        counted = lanes[route.scratch :][: route.nodes]
        counted[diagonal] = 0
        return counted


def _measure_blocks(job: _DistanceJob, blocks: range) -> DistanceSums:
    """Run one task: measure from the sources of these blocks, and turn the route's node numbers back into codes."""
    sources = range(blocks.start * SOURCES, min(blocks.stop * SOURCES, len(job.first_steps)))
    runner = _RouteRunner(job)
    sums = np.zeros((4, len(blocks) * SOURCES))
    reaching = np.zeros(job.route.nodes, np.int32)
    hops, ticks = [], []
    for at in range(0, len(sources), SOURCES):
        block = sources[at : at + SOURCES]
        hops += _count_hops(job, runner, block, sums[:3, at : at + SOURCES], reaching)
        if job.wanted.durations:
            ticks += _time(job, runner, block, sums[3, at : at + SOURCES])
    pairs = None
    if job.wanted.pairs:
        source, target, counts = map(np.concatenate, zip(*hops, strict=True))
        pairs = PairDistances(
            job.codes[source], job.codes[target], counts, np.concatenate(ticks) * job.tick if ticks else None
        )
    reached, total_hops, closeness, total_time = sums[:, : len(sources)]
    by_code = np.empty_like(reaching)
    by_code[job.codes] = reaching
    return DistanceSums(
        job.codes[sources.start : sources.stop],
        reached.astype(np.int64),
        total_hops,
        closeness,
        total_time * job.tick,
        by_code,
        pairs,
    )


def _count_hops(
    job: _DistanceJob, runner: _RouteRunner, block: range, sums: np.ndarray, reaching: np.ndarray
) -> list[tuple[np.ndarray, ...]]:
    """Count the hops from one block's sources, in 8-bit lanes, and again in 32-bit lanes if a path is too long.

    `sums`, of shape (3, 64), is filled as `sum_hops` describes. To `reaching` is added how many of the sources reach
    each node. If pairs are wanted, return their sources, targets and hops, as one tuple of arrays for each run.
    """
    needed = min(_WIDE_CREDIT, _WIDE_CREDIT if job.wanted.max_hops is None else job.wanted.max_hops + 1)
    pairs = []
    for bits, credit in ((8, min(needed, BYTE_CREDIT)), (32, needed)):
        width = LINE_BITS // bits
        counts = np.zeros_like(reaching)
        pairs = []
        for at in range(0, len(block), width):
            lanes = runner.run(block[at : at + width], bits, credit)[:, 0]
            run_sums = np.zeros((3, width))
            sum_hops(lanes, credit, run_sums, counts)
            sums[:, at : at + width] = run_sums
            if job.wanted.pairs:
                lane, row = np.nonzero(lanes.T)
                pairs.append((block.start + at + lane, row, credit - lanes[row, lane].astype(np.int64)))
        if not runner.spent[0]:
            reaching += counts
            break
    return pairs


def _time(job: _DistanceJob, runner: _RouteRunner, block: range, sums: np.ndarray) -> list[np.ndarray]:
    """Add to `sums`, of shape (64,), the shortest durations from one block's sources, in the route's unit of time.

    If pairs are wanted, return their durations, as one array for each run and in the order of `_count_hops`.
    """
    width = LINE_BITS // job.time_bits
    half = _LANES[job.time_bits](2 ** (job.time_bits - 1))
    ticks = []
    for at in range(0, len(block), width):
        sources = block[at : at + width]
        lanes = runner.run(sources, job.time_bits, None)
        sum_durations(lanes, half, sums[at : at + width])
        if job.wanted.pairs:
            best = lanes[:, 1, : len(sources)].T
            ticks.append((half - best[best != 0]).astype(np.int64))
    return ticks
