"""Turn stays, batch by batch, into events that any method takes and that give the reach of all their meetings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model import (
    Columns,
    Events,
    Rule,
    StoredMeetings,
    compacted,
    concatenate,
    events_from,
    events_state,
    in_time_order,
    no_events,
    on_clock,
)
from .._time import NEVER, Rescaling, Span
from .links import Stretch, links_of
from .listing import list_meetings
from .visits import Visits, met_on_arrival, visits_of


class Meetings:
    """Nothing in it is changed in place, so a shallow copy can run ahead."""

    def __init__(self, rule: Rule, budget: int, all_of_them: bool = False) -> None:
        """Hops need `all_of_them`, and then all stays must come in one batch."""
        self._all = all_of_them
        self.count = 0  # of the pairs of stays that have met
        self.arrivals = np.zeros(0, np.int64)  # how many of those each stay of the last batch added
        self._rule = rule
        self._budget = budget
        self._stays = no_events()  # those that can still matter, in time order
        self._keepers = np.zeros(0, bool)
        self._since = -NEVER

    def take(self, stays: Events, span: Span, until: int) -> Events:
        """The events from the last `until` to this one, in time order. Each source of a stay is among their nodes.

        The stays overlap the span, and no later batch starts before `until`.
        """
        stays = concatenate([self._stays, stays]) if len(stays) else self._stays
        keepers = np.append(self._keepers, np.zeros(len(stays) - len(self._keepers), bool))
        begun = stays[: int(stays.start.searchsorted(until))]
        visits = visits_of(begun, span)
        self._count(visits, span)
        if self._rule.intervals == "contact" and not self._all:
            visits = visits.chaining() if self._rule.chains else visits
            own = keepers[visits.row] if self._rule.directed else None
            links = links_of(visits, Stretch(self._since, until), own)
            keepers[visits.row] = False if own is None else own
        else:
            links = self._listed(begun, span)
        lasting = stays.end >= until
        self._stays = compacted(stays[lasting])
        self._keepers = keepers[lasting]
        self._since = until
        return in_time_order(Events(*links, stays.nodes, stays.clock))

    def follow(self, rescaling: Rescaling) -> None:
        self._stays = on_clock(self._stays, rescaling.clock)
        self._since = rescaling.ticks(self._since)

    def state(self) -> StoredMeetings:
        return StoredMeetings(
            stays=events_state(self._stays), keepers=self._keepers, since=self._since, count=self.count
        )

    def restore(self, state: StoredMeetings) -> None:
        self._stays = events_from(state["stays"])
        self._keepers = state["keepers"]
        self._since = state["since"]
        self.count = state["count"]

    def _count(self, visits: Visits, span: Span) -> None:
        counts = met_on_arrival(visits)
        if self._rule.intervals != "contact":
            counts[visits.start < span.first] = 0
        elif (gone := visits.leave < visits.start).any():  # those met before the span
            counts[gone] -= met_on_arrival(visits.take(gone))
        counts[visits.start < self._since] = 0
        self.arrivals = np.empty_like(counts)
        self.arrivals[visits.row] = counts
        self.count += int(counts.sum())

    def _listed(self, stays: Events, span: Span) -> Columns:
        starting = span._replace(first=max(span.first, self._since)).by_start()
        meetings = list_meetings(
            stays, span if self._rule.intervals == "contact" else starting, budget=self._budget
        ).meetings
        new = stays[stays.start >= self._since]
        # Under a waiting limit a loop would renew what has arrived, unless it comes before all else.
        start = np.repeat(new.start[:1], len(new)) if self._rule.max_wait else new.start
        return Columns.of(replace(new, target=new.source, start=start, end=start)).then(Columns.of(meetings))
