"""Follow spreads through the events of one span, under any rule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._links import (
    Links,
    StayLinks,
    links_of_trace,
)
from .._model import Events, Rule, on_clock
from .._runtime import Texts, in_threads
from .._time import NEVER, Span, largest_ticks, saturated, spare_decimals
from .arrivals import Arrivals, Seeds, Steps
from .stay_arrivals import StayArrivals
from .waiting_arrivals import WaitingArrivals


@dataclass(frozen=True, eq=False)
class Paths:
    events: Events
    steps: Steps
    fewest_hops: np.ndarray  # of each node
    places: Texts | None  # of the events, if they are meetings
    opening: int  # where the interval begins, counted as the steps' times are


class Tracer:
    def __init__(
        self, events: Events, rule: Rule, span: Span, seeds: Seeds, backward: bool, max_hops: int | None
    ) -> None:
        self.backward = backward
        self._rule = rule
        self._clock = events.clock
        self._opening = -span.stop if backward else span.first
        if backward and rule.chains and rule.passes_until_end:
            events, span, seeds = _finer(events, span, seeds)
        self.seeds = seeds
        self._max_hops = NEVER if max_hops is None else max_hops
        links, self.events, self._places = links_of_trace(events, rule, span)
        if isinstance(links, StayLinks):
            self._arrivals = StayArrivals(links, backward, seeds.time)
        else:
            self._arrivals = search_of(links, backward)

    def paths(self) -> Paths:
        steps, fewest_hops = self._arrivals.layers(self.seeds, self._max_hops)
        if self._max_hops == NEVER and not self._rule.max_wait:
            steps = self._arrivals.tree(self.seeds)
        events = self.events
        places = self._places
        if isinstance(self._arrivals, StayArrivals):
            (events, places), steps = self._arrivals.meetings(steps)
        # Where ties chain, a deadline may be the tick after an event's start. That start is shown instead.
        if events.clock != self._clock:
            steps = steps._replace(time=np.where(np.abs(steps.time) < NEVER, -(-steps.time // 10), steps.time))
        elif self.backward and self._rule.chains and not self._rule.passes_until_end:
            steps = steps._replace(time=steps.time + (steps.parent >= 0))
        return Paths(on_clock(events, self._clock), steps, fewest_hops, places, self._opening)

    def reached(self, seeds: Seeds) -> np.ndarray:
        """The codes of the nodes."""
        return np.flatnonzero(self._arrivals.layers(seeds, self._max_hops).fewest_hops >= 0)

    def seeds_reaching(self) -> np.ndarray:
        """For each node, how many of the seeds reach it, each on its own."""
        counts = np.zeros(len(self.events.nodes), np.int64)
        alone = (
            Seeds(self.seeds.node[at : at + 1], self.seeds.time[at : at + 1]) for at in range(len(self.seeds.node))
        )
        for reached in in_threads(self.reached, alone):
            counts[reached] += 1
        return counts


def search_of(links: Links, backward: bool) -> Arrivals | WaitingArrivals:
    return Arrivals(links, backward) if links.max_wait is None else WaitingArrivals(links, links.max_wait, backward)


def _finer(events: Events, span: Span, seeds: Seeds) -> tuple[Events, Span, Seeds]:
    """With one more decimal if that fits, so that the tick after an impulse is no contact's end."""
    clock = events.clock
    if spare_decimals(largest_ticks(events)) <= 0:
        return events, span, seeds
    finer = clock.with_decimals(clock.decimals + 1)
    times = saturated(seeds.time, clock.decimals, finer.decimals)
    return on_clock(events, finer), span.rescaled(clock, finer), seeds._replace(time=times)
