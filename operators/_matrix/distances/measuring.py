"""Fewest hops and fastest durations from every node, 64 sources at a time."""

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

SOURCES = 64  # in a block
BYTE_CREDIT = 255  # a block with a path of so many hops is run again with wider lanes
_WIDE_CREDIT = 2**31
_PAIRS_AT_ONCE = 2**22  # at most, in one task's answer
_LANES = {8: np.uint8, 32: np.uint32, 64: np.uint64}


class Measures(NamedTuple):
    durations: bool = False
    pairs: bool = False
    max_hops: int | None = None


class PairDistances(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    hops: np.ndarray
    ticks: np.ndarray | None


class DistanceSums(NamedTuple):
    """For some sources, over the other nodes that each reaches."""

    sources: np.ndarray
    reached: np.ndarray
    hops: np.ndarray
    closeness: np.ndarray
    ticks: np.ndarray
    reaching: np.ndarray  # for every node, how many of them reach it
    pairs: PairDistances | None


@dataclass(frozen=True)
class _DistanceJob:
    """Nodes are numbered in the order of their first departures, so a block can pass over all before its own."""

    route: DistanceRoute
    codes: np.ndarray  # of those numbers
    first_steps: np.ndarray  # of each node that ever departs
    tick: int  # the route's times count in so many ticks
    time_bits: int
    wanted: Measures


def measure(links: Links, wanted: Measures, workers: Workers) -> Iterator[DistanceSums]:
    """For links in time order. A node that no link leaves is among no sources."""
    job = _job(links, wanted)
    route = job.route
    rows = route.scratch + route.first_source + route.nodes
    blocks = -(-len(job.first_steps) // SOURCES)
    at_once = max(
        1,
        min(
            blocks // (16 * workers.threads), _PAIRS_AT_ONCE // (SOURCES * max(route.nodes, 1)) if wanted.pairs else 64
        ),
    )
    each = rows * (4 * LINE_BYTES + 40 * SOURCES * at_once * wanted.pairs) + 4 * len(route.ends)
    workers.admit_tasks(28 * len(route.steps), each, blocks, f"Distances between {route.nodes:,} nodes")
    parts = [range(first, min(first + at_once, blocks)) for first in range(0, blocks, at_once)]
    return workers.map(_measure_blocks, job, parts) if parts else iter(())


def _job(links: Links, wanted: Measures) -> _DistanceJob:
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
    """The rows of one thread."""

    def __init__(self, job: _DistanceJob) -> None:
        self._job = job
        route = job.route
        self._rows = route.scratch + route.first_source + route.nodes
        self.spent = np.zeros(1, np.int64)  # whether a path of the last run was too long for bytes
        self._lines = aligned_lines(self._rows << job.wanted.durations).view(np.uint8)

    def run(self, sources: range, bits: int, credit: int | None) -> np.ndarray:
        """The lanes of the nodes' rows, without each source's own. With no `credit`, for durations."""
        route = self._job.route
        timed = credit is None
        lanes = self._lines[: self._rows << timed].view(_LANES[bits]).reshape(self._rows, 1 + timed, -1)
        lanes.fill(0)
        own = np.array(sources), slice(None), np.arange(len(sources))
        if credit is not None:
            lanes[route.scratch + route.first_source :][own] = credit
        first_row = route.first_source + sources.start
        first_step = int(self._job.first_steps[sources.start])
        self.spent[0] = 0
        spent = self.spent.ctypes.data * (bits == 8 and credit == BYTE_CREDIT)
        run_route(RouteBlock(lanes[route.scratch :].ctypes.data, bits, timed, first_row, first_step, spent), route)
        counted = lanes[route.scratch :][: route.nodes]
        counted[own] = 0
        return counted


def _measure_blocks(job: _DistanceJob, blocks: range) -> DistanceSums:
    sources = range(blocks.start * SOURCES, min(blocks.stop * SOURCES, len(job.first_steps)))
    lines = _RouteRunner(job)
    sums = np.zeros((4, len(blocks) * SOURCES))
    reaching = np.zeros(job.route.nodes, np.int32)
    hops, ticks = [], []
    for at in range(0, len(sources), SOURCES):
        block = sources[at : at + SOURCES]
        hops += _count_hops(job, lines, block, sums[:3, at : at + SOURCES], reaching)
        if job.wanted.durations:
            ticks += _time(job, lines, block, sums[3, at : at + SOURCES])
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
    job: _DistanceJob, lines: _RouteRunner, block: range, sums: np.ndarray, reaching: np.ndarray
) -> list[tuple[np.ndarray, ...]]:
    needed = min(_WIDE_CREDIT, _WIDE_CREDIT if job.wanted.max_hops is None else job.wanted.max_hops + 1)
    pairs = []
    for bits, credit in ((8, min(needed, BYTE_CREDIT)), (32, needed)):
        width = LINE_BITS // bits
        counts = np.zeros_like(reaching)
        pairs = []
        for at in range(0, len(block), width):
            lanes = lines.run(block[at : at + width], bits, credit)[:, 0]
            own = np.zeros((3, width))
            sum_hops(lanes, credit, own, counts)
            sums[:, at : at + width] = own
            if job.wanted.pairs:
                lane, row = np.nonzero(lanes.T)
                pairs.append((block.start + at + lane, row, credit - lanes[row, lane].astype(np.int64)))
        if not lines.spent[0]:
            reaching += counts
            break
    return pairs


def _time(job: _DistanceJob, lines: _RouteRunner, block: range, sums: np.ndarray) -> list[np.ndarray]:
    width = LINE_BITS // job.time_bits
    half = _LANES[job.time_bits](2 ** (job.time_bits - 1))
    ticks = []
    for at in range(0, len(block), width):
        sources = block[at : at + width]
        lanes = lines.run(sources, job.time_bits, None)
        sum_durations(lanes, half, sums[at : at + width])
        if job.wanted.pairs:
            best = lanes[:, 1, : len(sources)].T
            ticks.append((half - best[best != 0]).astype(np.int64))
    return ticks
