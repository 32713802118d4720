"""Earliest arrivals through stays under the `contact` reading, without a list of their meetings.

All places lie end to end on one axis of half steps: an impulse takes up the first half of its instant, and what arrives
is held from the second. Each round passes on from those whose arrival the round before made earlier.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._links import StayLinks
from .._model import Events, Stays, stays_of
from .._runtime import distinct, spread
from .._stays import ListedMeetings
from .._time import NEVER
from .arrivals import Layers, Seeds, Steps


class _Intervals(NamedTuple):
    """On the axis."""

    visit: np.ndarray
    person: np.ndarray
    first: np.ndarray
    stop: np.ndarray

    def take(self, rows: np.ndarray) -> _Intervals:
        return _Intervals(*(column[rows] for column in self))


class _Passed(NamedTuple):
    """The earliest arrival at each of some nodes."""

    person: np.ndarray
    time: np.ndarray
    giver: np.ndarray  # a visit
    taker: np.ndarray

    def take(self, rows: np.ndarray) -> _Passed:
        return _Passed(*(column[rows] for column in self))


class _Taking(NamedTuple):
    sorted_intervals: _Intervals  # by their firsts
    latest_stop: np.ndarray  # of each and all before it

    @classmethod
    def of(cls, intervals: _Intervals) -> _Taking:
        return cls(intervals, np.maximum.accumulate(intervals.stop))


class StayArrivals:
    """A step's event stands for two visits, of which `meetings` makes the meeting."""

    def __init__(self, links: StayLinks, backward: bool, seed_times: np.ndarray) -> None:
        self._events = links.stays
        self._visits = links.visits
        self._nodes = len(links.stays.nodes)
        self._backward = backward
        visits = links.passing
        leave, end = (
            np.maximum(np.minimum(column, links.until), visits.start) for column in (visits.leave, visits.end)
        )
        self._times = distinct(np.concatenate([visits.start, leave, end, -seed_times if backward else seed_times]))
        self._width = 2 * len(self._times) + 2
        catching = self._on_axis(leave).take(visits.leave >= visits.start)
        giving, taking = (catching, self._on_axis(end)) if backward else (self._on_axis(end), catching)
        self._giving = giving.take(np.argsort(giving.person, kind="stable"))
        self._own = self._giving.person.searchsorted(np.arange(self._nodes + 1))  # where each node's begin
        self._taking = taking.take(np.argsort(taking.first, kind="stable"))

    def layers(self, seeds: Seeds, most_hops: int) -> Layers:
        rounds, _ = self._rounds(seeds, most_hops)
        steps = self._steps(seeds, rounds)
        fewest = np.full(self._nodes, -1)
        reached, at = np.unique(steps.node, return_index=True)
        fewest[reached] = steps.hops[at]
        return Layers(steps, fewest)

    def tree(self, seeds: Seeds) -> Steps:
        """Each path is made of earliest arrivals, and of the fewest such."""
        _, held = self._rounds(seeds, NEVER)
        arrival = held[self._taking.person]
        then = (self._taking.first % self._width <= arrival) & (arrival <= self._taking.stop % self._width)
        taking = _Taking.of(self._taking.take(then))
        seeds = Seeds(*(column[held[seeds.node] == self._half_steps(seeds.time)] for column in seeds))
        found = np.zeros(self._nodes, bool)
        nodes = seeds.node
        rounds = []
        while len(nodes):
            found[nodes] = True
            passed, _ = self._pass_on(nodes, held, taking)
            rounds.append(passed.take((passed.time == held[passed.person]) & ~found[passed.person]))
            nodes = rounds[-1].person
        return self._steps(seeds, rounds)

    def meetings(self, steps: Steps) -> tuple[ListedMeetings, Steps]:
        """Those of some steps, and the steps with their positions."""
        moved = steps.event >= 0
        giver, taker = map(self._visits.take, np.divmod(steps.event[moved], max(len(self._visits.start), 1)))
        source, target = (taker, giver) if self._backward else (giver, taker)
        start = np.maximum(source.start, target.start)
        end = np.minimum(source.end, target.leave)
        meetings = Events(source.person, target.person, start, end, self._events.nodes, self._events.clock)
        places = (stays_of(self._events) or Stays()).names(self._events.nodes.texts(source.place))
        return ListedMeetings(meetings, places), steps._replace(event=np.where(moved, np.cumsum(moved) - 1, -1))

    def _rounds(self, seeds: Seeds, most_hops: int) -> tuple[list[_Passed], np.ndarray]:
        """What each made earlier, and when each node holds it in the end."""
        held = np.full(self._nodes, NEVER)
        held[seeds.node] = self._half_steps(seeds.time)
        taking = _Taking.of(self._taking)
        nodes = seeds.node
        rounds = []
        scanned = 0
        while len(nodes) and len(rounds) < most_hops:
            passed, count = self._pass_on(nodes, held, taking)
            rounds.append(passed.take(passed.time < held[passed.person]))
            nodes = rounds[-1].person
            held[nodes] = rounds[-1].time
            scanned += count
            left = taking.sorted_intervals
            if scanned > len(left.first) and len(nodes):  # let go of what can bring nothing earlier
                useful = (left.first % self._width < held[left.person]) & (left.stop % self._width > held[nodes].min())
                taking = _Taking.of(left.take(useful))
                scanned = 0
        return rounds, held

    def _steps(self, seeds: Seeds, rounds: list[_Passed]) -> Steps:
        latest = np.full(self._nodes, -1)
        latest[seeds.node] = np.arange(len(seeds.node))
        nothing = np.full(len(seeds.node), -1)
        parts = [(seeds.node, seeds.time, nothing, nothing, np.zeros_like(nothing))]
        count = len(seeds.node)
        for hops, passed in enumerate(rounds, 1):
            event = passed.giver * len(self._visits.start) + passed.taker
            parent = latest[self._visits.person[passed.giver]]
            parts.append((passed.person, self._ticks(passed.time), event, parent, np.full(len(event), hops)))
            latest[passed.person] = count + np.arange(len(event))
            count += len(event)
        return Steps._make([*map(np.concatenate, zip(*parts, strict=True)), latest[latest >= 0]])

    def _half_steps(self, ticks: np.ndarray) -> np.ndarray:
        """A seed holds it from the first half of its instant."""
        return (
            self._width - 2 - 2 * self._times.searchsorted(-ticks)
            if self._backward
            else 2 * self._times.searchsorted(ticks)
        )

    def _ticks(self, half_steps: np.ndarray) -> np.ndarray:
        return -self._times[(self._width - 2 - half_steps) // 2] if self._backward else self._times[half_steps // 2]

    def _on_axis(self, end: np.ndarray) -> _Intervals:
        visits = self._visits
        first = 2 * self._times.searchsorted(visits.start)
        stop = np.maximum(2 * self._times.searchsorted(end), first + 1)
        if self._backward:
            first, stop = self._width - 2 - stop, self._width - 2 - first
        base = visits.place.astype(np.int64) * self._width
        return _Intervals(np.arange(len(base)), visits.person, base + first, base + stop)

    def _pass_on(self, nodes: np.ndarray, held: np.ndarray, among: _Taking) -> tuple[_Passed, int]:
        """Also returns how many intervals it looked at."""
        giving = self._giving.take(spread(self._own[nodes], self._own[nodes + 1]))
        first = np.maximum(giving.first, giving.first // self._width * self._width + held[giving.person])
        giving = giving._replace(first=first).take(first < giving.stop)
        giving = giving.take(np.argsort(giving.first, kind="stable"))
        giving = giving.take(giving.stop > np.append(-1, np.maximum.accumulate(giving.stop)[:-1])[: len(giving.stop)])
        stops = among.sorted_intervals.first.searchsorted(giving.stop)
        firsts = np.maximum(among.latest_stop.searchsorted(giving.first, "right"), np.append(0, stops)[:-1])
        taking = among.sorted_intervals.take(spread(np.minimum(firsts, stops), stops))
        giver = giving.stop.searchsorted(taking.first, "right")  # both their ends rise, so this one is the earliest
        point = np.maximum(giving.first[giver], taking.first)
        met = np.flatnonzero(point < taking.stop)
        time = point[met] % self._width
        time = time + time % 2 if self._backward else time | 1
        order = np.lexsort((time, taking.person[met]))
        order = order[np.diff(taking.person[met][order], prepend=-1) != 0]
        rows = met[order]
        return _Passed(taking.person[rows], time[order], giving.visit[giver[rows]], taking.visit[rows]), len(point)
