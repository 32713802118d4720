"""This module searches for earliest arrivals through stays, under the `contact` reading, without listing meetings.

A *visit* is one stay of a person in a place. Each distinct time is two *half steps*: an impulse takes up the first half
of its instant, and what arrives is held from the second. The places lie end to end on one *axis* of half steps, so two
visits meet exactly where their intervals on the axis overlap. In a backward search, time is mirrored.

The search goes in rounds, one for each hop. Each round passes on from the nodes whose arrival the round before made
earlier.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._links import StayLinks
from .._model import Events, Stays, stays_of
from .._runtime import concatenated_ranges, distinct
from .._stays import ListedMeetings
from .._time import NEVER
from .arrivals import Seeds, Steps, StepsByHops


class _AxisIntervals(NamedTuple):
    """Some visits, each with its person and the interval `[first, stop)` of the axis in which it sends or receives."""

    visit: np.ndarray
    person: np.ndarray
    first: np.ndarray
    stop: np.ndarray

    def take(self, rows: np.ndarray) -> _AxisIntervals:
        return _AxisIntervals(*(column[rows] for column in self))


class _Transmissions(NamedTuple):
    """What one round passed on: the earliest arrival at each of some people, and the two visits that brought it."""

    person: np.ndarray
    time: np.ndarray  # in half steps
    sender: np.ndarray  # the visit that passed it on
    receiver: np.ndarray  # the visit that caught it

    def take(self, rows: np.ndarray) -> _Transmissions:
        return _Transmissions(*(column[rows] for column in self))


class _Receivers(NamedTuple):
    """The intervals in which visits can receive, arranged for finding those that overlap another interval."""

    by_first: _AxisIntervals  # sorted by `first`
    latest_stop: np.ndarray  # for each interval, the latest stop of it and of all before it

    @classmethod
    def of(cls, intervals: _AxisIntervals) -> _Receivers:
        return cls(intervals, np.maximum.accumulate(intervals.stop))


class StayArrivalSearch:
    """A search for earliest arrivals through stays.

    The `event` of a step is no row of the log. It is `sender * visits + receiver`, which names two visits. `meetings`
    turns these into real meetings.
    """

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
        self._width = 2 * len(self._times) + 2  # the half steps that one place takes up on the axis
        catching = self._on_axis(leave).take(visits.leave >= visits.start)
        sending, receiving = (catching, self._on_axis(end)) if backward else (self._on_axis(end), catching)
        self._sending = sending.take(np.argsort(sending.person, kind="stable"))
        # The intervals in which node `v` sends are those from `_sending_bounds[v]` to `_sending_bounds[v + 1]`.
        self._sending_bounds = self._sending.person.searchsorted(np.arange(self._nodes + 1))
        self._receiving = receiving.take(np.argsort(receiving.first, kind="stable"))

    def by_hops(self, seeds: Seeds, most_hops: int) -> StepsByHops:
        """Return the earliest arrivals by paths of at most `most_hops` meetings."""
        rounds, _ = self._rounds(seeds, most_hops)
        steps = self._steps(seeds, rounds)
        fewest = np.full(self._nodes, -1)
        reached, at = np.unique(steps.node, return_index=True)
        fewest[reached] = steps.hops[at]
        return StepsByHops(steps, fewest)

    def earliest_tree(self, seeds: Seeds) -> Steps:
        """Return the earliest arrivals, by the shortest paths that reach each node on the way at its earliest."""
        _, held = self._rounds(seeds, NEVER)
        arrival = held[self._receiving.person]
        first = self._receiving.first % self._width
        stop = self._receiving.stop % self._width
        covers_arrival = (first <= arrival) & (arrival <= stop)
        receivers = _Receivers.of(self._receiving.take(covers_arrival))
        # A seed that another seed reaches before its own time is no root.
        seeds = Seeds(*(column[held[seeds.node] == self._half_steps(seeds.time)] for column in seeds))
        found = np.zeros(self._nodes, bool)
        nodes = seeds.node
        rounds = []
        while len(nodes):
            found[nodes] = True
            passed, _ = self._pass_on(nodes, held, receivers)
            rounds.append(passed.take((passed.time == held[passed.person]) & ~found[passed.person]))
            nodes = rounds[-1].person
        return self._steps(seeds, rounds)

    def meetings(self, steps: Steps) -> tuple[ListedMeetings, Steps]:
        """Return the meetings that the steps used, and the steps with each `event` as a row of those meetings."""
        has_event = steps.event >= 0
        sender, receiver = map(self._visits.take, np.divmod(steps.event[has_event], max(len(self._visits.start), 1)))
        source, target = (receiver, sender) if self._backward else (sender, receiver)
        start = np.maximum(source.start, target.start)
        end = np.minimum(source.end, target.leave)
        meetings = Events(source.person, target.person, start, end, self._events.nodes, self._events.clock)
        places = (stays_of(self._events) or Stays()).names(self._events.nodes.texts(source.place))
        return ListedMeetings(meetings, places), steps._replace(event=np.where(has_event, np.cumsum(has_event) - 1, -1))

    def _rounds(self, seeds: Seeds, most_hops: int) -> tuple[list[_Transmissions], np.ndarray]:
        """Run at most `most_hops` rounds.

        Returns the arrivals that each round made earlier, and the half step from which each node holds it in the end,
        or `NEVER`.
        """
        held = np.full(self._nodes, NEVER)
        held[seeds.node] = self._half_steps(seeds.time)
        receivers = _Receivers.of(self._receiving)
        nodes = seeds.node
        rounds = []
        scanned = 0
        while len(nodes) and len(rounds) < most_hops:
            passed, count = self._pass_on(nodes, held, receivers)
            rounds.append(passed.take(passed.time < held[passed.person]))
            nodes = rounds[-1].person
            held[nodes] = rounds[-1].time
            scanned += count
            left = receivers.by_first
            if scanned > len(left.first) and len(nodes):  # drop the intervals that can get no earlier arrival
                useful = (left.first % self._width < held[left.person]) & (left.stop % self._width > held[nodes].min())
                receivers = _Receivers.of(left.take(useful))
                scanned = 0
        return rounds, held

    def _steps(self, seeds: Seeds, rounds: list[_Transmissions]) -> Steps:
        """Return the seeds and the arrivals of all rounds as steps. A parent is its node's latest step until then."""
        latest = np.full(self._nodes, -1)
        latest[seeds.node] = np.arange(len(seeds.node))
        nothing = np.full(len(seeds.node), -1)
        parts = [(seeds.node, seeds.time, nothing, nothing, np.zeros_like(nothing))]
        count = len(seeds.node)
        for hops, passed in enumerate(rounds, 1):
            event = passed.sender * len(self._visits.start) + passed.receiver
            parent = latest[self._visits.person[passed.sender]]
            parts.append((passed.person, self._ticks(passed.time), event, parent, np.full(len(event), hops)))
            latest[passed.person] = count + np.arange(len(event))
            count += len(event)
        return Steps._make([*map(np.concatenate, zip(*parts, strict=True)), latest[latest >= 0]])

    def _half_steps(self, ticks: np.ndarray) -> np.ndarray:
        """Convert the times of seeds to half steps. A seed spreads from the first half of its instant."""
        if self._backward:
            return self._width - 2 - 2 * self._times.searchsorted(-ticks)
        return 2 * self._times.searchsorted(ticks)

    def _ticks(self, half_steps: np.ndarray) -> np.ndarray:
        return -self._times[(self._width - 2 - half_steps) // 2] if self._backward else self._times[half_steps // 2]

    def _on_axis(self, end: np.ndarray) -> _AxisIntervals:
        """Return each visit's interval on the axis, from its start to its entry in `end`."""
        visits = self._visits
        first = 2 * self._times.searchsorted(visits.start)
        stop = np.maximum(2 * self._times.searchsorted(end), first + 1)
        if self._backward:
            first, stop = self._width - 2 - stop, self._width - 2 - first
        base = visits.place.astype(np.int64) * self._width
        return _AxisIntervals(np.arange(len(base)), visits.person, base + first, base + stop)

    def _pass_on(self, nodes: np.ndarray, held: np.ndarray, receivers: _Receivers) -> tuple[_Transmissions, int]:
        """Pass on from `nodes` for one hop. `held` has the half step from which each node holds it.

        Returns the earliest arrival at each receiver that they meet, and how many receiving intervals were looked at.
        """
        sending = self._sending.take(concatenated_ranges(self._sending_bounds[nodes], self._sending_bounds[nodes + 1]))
        # A node sends only from its own arrival on.
        first = np.maximum(sending.first, sending.first // self._width * self._width + held[sending.person])
        sending = sending._replace(first=first).take(first < sending.stop)
        sending = sending.take(np.argsort(sending.first, kind="stable"))

        # Drop each sending interval that lies within an earlier one. The firsts and the stops then both rise.
        stop_before = np.append(-1, np.maximum.accumulate(sending.stop)[:-1])[: len(sending.stop)]
        sending = sending.take(sending.stop > stop_before)

        # Gather the receiving intervals that may overlap any of them, and find the earliest sender of each.
        stops = receivers.by_first.first.searchsorted(sending.stop)
        firsts = np.maximum(receivers.latest_stop.searchsorted(sending.first, "right"), np.append(0, stops)[:-1])
        receiving = receivers.by_first.take(concatenated_ranges(np.minimum(firsts, stops), stops))
        sender = sending.stop.searchsorted(receiving.first, "right")
        point = np.maximum(sending.first[sender], receiving.first)
        met = np.flatnonzero(point < receiving.stop)
        time = point[met] % self._width
        # Move each arrival to the second half of its instant, so that it does not chain within that instant.
        time = time + time % 2 if self._backward else time | 1

        # Keep the earliest arrival at each person.
        order = np.lexsort((time, receiving.person[met]))
        order = order[np.diff(receiving.person[met][order], prepend=-1) != 0]
        rows = met[order]
        passed = _Transmissions(receiving.person[rows], time[order], sending.visit[sender[rows]], receiving.visit[rows])
        return passed, len(point)
