"""This module picks the search that suits a rule, and runs it on the events of one span."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._links import Links, StayLinks, links_of_trace
from .._model import Events, Rule, on_clock
from .._runtime import Texts, in_threads
from .._time import NEVER, Span, largest_ticks, saturated, spare_decimals
from .arrivals import ArrivalSearch, Seeds, Steps, StepsByHops
from .stay_arrivals import StayArrivalSearch
from .waiting_arrivals import WaitingArrivalSearch


@dataclass(frozen=True, eq=False)
class TracePaths:
    """The steps of a trace, with the events that they refer to."""

    events: Events
    steps: Steps
    fewest_hops: np.ndarray  # the fewest hops to each node, or -1
    places: Texts | None  # the place of each event, if the events are meetings
    interval_start: int  # like the steps' times, so backwards it is the interval's stop, negated


class Tracer:
    """A search from some seeds, forwards or `backward`, that is ready to run."""

    def __init__(
        self, events: Events, rule: Rule, span: Span, seeds: Seeds, backward: bool, max_hops: int | None
    ) -> None:
        self.backward = backward
        self.max_hops = max_hops
        self._rule = rule
        self._with_rule = partial(Tracer, events, span=span, seeds=seeds, backward=backward, max_hops=None)
        self._clock = events.clock
        self._interval_start = -span.stop if backward else span.first
        if backward and rule.chains and rule.passes_until_end:
            events, span, seeds = _on_finer_clock(events, span, seeds)
        self.seeds = seeds
        self._max_hops = NEVER if max_hops is None else max_hops
        links, self.events, self._places = links_of_trace(events, rule, span)
        if isinstance(links, StayLinks):
            self._search = StayArrivalSearch(links, backward, seeds.time)
        else:
            self._search = search_of(links, backward)

    @cached_property
    def unlimited(self) -> StepsByHops:
        """The earliest arrivals from all seeds together, without a limit on hops."""
        return self._search.by_hops(self.seeds, NEVER)

    def needs_chaining(self) -> np.ndarray:
        """Return, for each node, whether it is reached only if ties chain, by paths of any length."""
        is_missed = self.unlimited.fewest_hops < 0
        search = self._search
        has_no_tie = isinstance(search, ArrivalSearch) and not search.has_tie_after(self.unlimited.steps)
        if self._rule.chains or has_no_tie:
            return np.zeros_like(is_missed)
        return is_missed & (self._with_rule(self._rule.with_chained_ties()).unlimited.fewest_hops >= 0)

    def paths(self) -> TracePaths:
        """Run the search from all seeds together."""
        steps, fewest_hops = (
            self.unlimited if self.max_hops is None else self._search.by_hops(self.seeds, self._max_hops)
        )
        if self._max_hops == NEVER and not self._rule.max_wait:
            steps = self._search.earliest_tree(self.seeds)
        events = self.events
        places = self._places
        if isinstance(self._search, StayArrivalSearch):
            (events, places), steps = self._search.meetings(steps)
        # Where ties chain, a deadline may be the tick after an event's start. That start is shown instead.
        if events.clock != self._clock:
            steps = steps._replace(time=np.where(np.abs(steps.time) < NEVER, -(-steps.time // 10), steps.time))
        elif self.backward and self._rule.chains and not self._rule.passes_until_end:
            steps = steps._replace(time=steps.time + (steps.parent >= 0))
        return TracePaths(on_clock(events, self._clock), steps, fewest_hops, places, self._interval_start)

    def reached(self, seeds: Seeds) -> np.ndarray:
        """Return the codes of the nodes that some seeds reach."""
        return np.flatnonzero(self._search.by_hops(seeds, self._max_hops).fewest_hops >= 0)

    def seeds_reaching(self) -> np.ndarray:
        """Return, for each node, how many of the seeds reach it when each is traced on its own."""
        counts = np.zeros(len(self.events.nodes), np.int64)
        alone = (
            Seeds(self.seeds.node[at : at + 1], self.seeds.time[at : at + 1]) for at in range(len(self.seeds.node))
        )
        for reached in in_threads(self.reached, alone):
            counts[reached] += 1
        return counts


def search_of(links: Links, backward: bool) -> ArrivalSearch | WaitingArrivalSearch:
    """Return the search for links between nodes, which depends on whether they have a waiting limit."""
    if links.max_wait is None:
        return ArrivalSearch(links, backward)
    return WaitingArrivalSearch(links, links.max_wait, backward)


def _on_finer_clock(events: Events, span: Span, seeds: Seeds) -> tuple[Events, Span, Seeds]:
    """Return the arguments with one more decimal if that fits, so that no contact ends on the tick after an impulse."""
    clock = events.clock
    if spare_decimals(largest_ticks(events)) <= 0:
        return events, span, seeds
    finer = clock.with_decimals(clock.decimals + 1)
    times = saturated(seeds.time, clock.decimals, finer.decimals)
    return on_clock(events, finer), span.rescaled(clock, finer), seeds._replace(time=times)
