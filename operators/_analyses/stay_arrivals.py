"""Earliest arrivals through stays under the `contact` reading, without a list of their meetings.

All places lie end to end on one axis of half steps: an impulse takes up the first half of its instant, and what arrives
is held from the second. Each round passes on from those whose arrival the round before made earlier.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model import Events, Stays, stays_of
from .._runtime import distinct, spread
from .._stays import Listed, visits_of
from .._time import NEVER, Span
from .arrivals import Steps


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


class _Rounds:
    def __init__(self, events: Events, span: Span, backward: bool) -> None:
        self.visits = visits = visits_of(events, span)
        self.nodes = len(events.nodes)
        self._backward = backward
        leave, end = (
            np.clip(column, visits.start, max(span.stop, -NEVER + 1)) for column in (visits.leave, visits.end)
        )
        self._times = distinct(np.concatenate([visits.start, leave, end]))
        self._width = 2 * len(self._times) + 2
        catching = self._on_axis(leave).take(visits.leave >= visits.start)
        giving, taking = (catching, self._on_axis(end)) if backward else (self._on_axis(end), catching)
        self._giving = giving.take(np.argsort(giving.person, kind="stable"))
        self._own = self._giving.person.searchsorted(np.arange(self.nodes + 1))  # where each node's begin
        self._all_taking = taking.take(np.argsort(taking.first, kind="stable"))

    def earliest(self, seeds: np.ndarray) -> np.ndarray:
        """In half steps."""
        held = np.full(self.nodes, NEVER)
        held[seeds] = 0
        self._keep_taking(self._all_taking)
        scanned = 0
        while len(seeds):
            passed, count = self._pass_on(seeds, held)
            earlier = passed.time < held[passed.person]
            seeds = passed.person[earlier]
            held[seeds] = passed.time[earlier]
            scanned += count
            if scanned > len(self._taking.first) and len(seeds):  # let go of what can bring nothing earlier
                first, stop = self._taking.first % self._width, (self._taking.stop - 1) % self._width
                self._keep_taking(self._taking.take((first < held[self._taking.person]) & (stop >= held[seeds].min())))
                scanned = 0
        return held

    def layers(self, seeds: np.ndarray, held: np.ndarray) -> list[_Passed]:
        """The earliest arrivals, by the fewest steps that are each an earliest arrival."""
        taking = self._all_taking
        arrival = held[taking.person]
        self._keep_taking(taking.take((taking.first % self._width <= arrival) & (arrival <= taking.stop % self._width)))
        found = np.zeros(self.nodes, bool)
        layers = []
        while len(seeds):
            found[seeds] = True
            passed, _ = self._pass_on(seeds, held)
            new = (passed.time == held[passed.person]) & ~found[passed.person]
            layers.append(_Passed(*(column[new] for column in passed)))
            seeds = layers[-1].person
        return layers

    def ticks(self, half_steps: np.ndarray) -> np.ndarray:
        """Negated if backward."""
        return -self._times[(self._width - 2 - half_steps) // 2] if self._backward else self._times[half_steps // 2]

    def _on_axis(self, end: np.ndarray) -> _Intervals:
        visits = self.visits
        first = 2 * self._times.searchsorted(visits.start)
        stop = np.maximum(2 * self._times.searchsorted(end), first + 1)
        if self._backward:
            first, stop = self._width - 2 - stop, self._width - 2 - first
        base = visits.place.astype(np.int64) * self._width
        return _Intervals(np.arange(len(base)), visits.person, base + first, base + stop)

    def _keep_taking(self, taking: _Intervals) -> None:
        self._taking = taking
        self._latest_stop = np.maximum.accumulate(taking.stop)

    def _pass_on(self, nodes: np.ndarray, held: np.ndarray) -> tuple[_Passed, int]:
        """Also returns how many intervals it looked at."""
        giving = self._giving.take(spread(self._own[nodes], self._own[nodes + 1]))
        first = np.maximum(giving.first, giving.first // self._width * self._width + held[giving.person])
        giving = giving._replace(first=first).take(first < giving.stop)
        giving = giving.take(np.argsort(giving.first, kind="stable"))
        giving = giving.take(giving.stop > np.append(-1, np.maximum.accumulate(giving.stop)[:-1])[: len(giving.stop)])
        stops = self._taking.first.searchsorted(giving.stop)
        firsts = np.maximum(self._latest_stop.searchsorted(giving.first, "right"), np.append(0, stops)[:-1])
        taking = self._taking.take(spread(np.minimum(firsts, stops), stops))
        giver = giving.stop.searchsorted(taking.first, "right")  # both their ends rise, so this one is the earliest
        point = np.maximum(giving.first[giver], taking.first)
        met = np.flatnonzero(point < taking.stop)
        time = point[met] % self._width
        time = time + time % 2 if self._backward else time | 1
        order = np.lexsort((time, taking.person[met]))
        order = order[np.diff(taking.person[met][order], prepend=-1) != 0]
        rows = met[order]
        return _Passed(taking.person[rows], time[order], giving.visit[giver[rows]], taking.visit[rows]), len(point)


def steps_through_stays(events: Events, seeds: np.ndarray, span: Span, backward: bool) -> tuple[Listed, Steps]:
    """The meetings by which it first arrives, and the steps that they make."""
    rounds = _Rounds(events, span, backward)
    seeds = distinct(seeds)
    layers = rounds.layers(seeds, rounds.earliest(seeds))
    passed = _Passed(*map(np.concatenate, zip(*layers, strict=True)))
    visits = rounds.visits
    time, hops = np.full(rounds.nodes, NEVER), np.zeros(rounds.nodes, np.int64)
    event, parent = np.full((2, rounds.nodes), -1)
    time[seeds] = -span.stop if backward else -NEVER
    time[passed.person] = rounds.ticks(passed.time)
    hops[passed.person] = np.repeat(np.arange(len(layers)) + 1, [len(layer.person) for layer in layers])
    event[passed.person] = np.arange(len(passed.person))
    parent[passed.person] = visits.person[passed.giver]
    giver, taker = visits.take(passed.giver), visits.take(passed.taker)
    source, target = (taker, giver) if backward else (giver, taker)
    start, end = np.maximum(source.start, target.start), np.minimum(source.end, target.leave)
    meetings = Events(source.person, target.person, start, end, events.nodes, events.clock)
    places = (stays_of(events) or Stays()).names(events.nodes.texts(source.place))
    return Listed(meetings, places), Steps(
        np.arange(rounds.nodes), time, event, parent, hops, np.flatnonzero(time < NEVER)
    )
