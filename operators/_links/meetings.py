"""This module turns stays into events between nodes that give the same reach as all of their meetings would."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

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
from .._stays import Visits, list_meetings, met_on_arrival, spanning_meetings, visits_of
from .._time import NEVER, Rescaling, Span
from .selection import span_of_links


def needs_every_meeting(rule: Rule) -> bool:
    """Tell whether meetings must be listed one by one, which takes k² of them for k people at once.

    Otherwise all who are in one place share what they hold at once, so only their presence matters.
    """
    return rule.intervals != "contact"


class StayLinks(NamedTuple):
    """The links of all meetings under the `contact` reading, left unlisted: any two visits that overlap make one."""

    stays: Events
    visits: Visits  # the visits, with their times as the log has them
    passing: Visits  # the same visits, with the times in which they catch and pass on under the rule
    until: int

    @classmethod
    def of(cls, stays: Events, rule: Rule, span: Span) -> StayLinks:
        """Describe the links of stays that are in time order."""
        visits = visits_of(stays, span)
        return cls(stays, visits, _passing(visits, rule), span.stop)


class MeetingStream:
    """A converter that takes stays batch by batch, and returns their meetings as events.

    No array in it is changed in place, so a shallow copy can run ahead without disturbing the original.
    """

    def __init__(self, rule: Rule, budget: int, every_meeting: bool = False) -> None:
        """With `every_meeting`, list all meetings even if the rule does not need that. Counting hops needs it."""
        self.count = 0  # the pairs of stays that have met
        self.new_counts = np.zeros(0, np.int64)  # how many of those pairs each stay of the last batch added
        self._lists_all = every_meeting or needs_every_meeting(rule)
        self._rule = rule
        self._budget = budget
        self._stays = no_events()  # those that can still meet others, in time order
        self._collectors = np.zeros(0, bool)  # which of them receive what lingers in their places
        self._since = -NEVER  # the meetings that start before this have been returned

    def take(self, stays: Events, span: Span, until: int) -> Events:
        """Return the meetings that start from the last call's `until` to this one's, in time order.

        The stays overlap the span, and no later batch starts before `until`. The source of each new stay is in some
        returned event, if only in a loop.
        """
        stays = concatenate([self._stays, stays]) if len(stays) else self._stays
        collectors = np.append(self._collectors, np.zeros(len(stays) - len(self._collectors), bool))
        begun = stays[: int(stays.start.searchsorted(until))]
        visits = visits_of(begun, span)
        self._count(visits, span)
        if self._lists_all:
            meetings = self._listed(begun, span)
        else:
            own_collectors = collectors[visits.row] if self._rule.directed else None
            meetings = spanning_meetings(_passing(visits, self._rule), self._since, until, own_collectors)
            collectors[visits.row] = False if own_collectors is None else own_collectors
        lasting = stays.end >= until
        self._stays = compacted(stays[lasting])
        self._collectors = collectors[lasting]
        self._since = until
        return in_time_order(Events(*meetings, stays.nodes, stays.clock))

    def rescale(self, rescaling: Rescaling) -> None:
        self._stays = on_clock(self._stays, rescaling.clock)
        self._since = rescaling.ticks(self._since)

    def state(self) -> StoredMeetings:
        return StoredMeetings(
            stays=events_state(self._stays), keepers=self._collectors, since=self._since, count=self.count
        )

    def restore(self, state: StoredMeetings) -> None:
        self._stays = events_from(state["stays"])
        self._collectors = state["keepers"]
        self._since = state["since"]
        self.count = state["count"]

    def _count(self, visits: Visits, span: Span) -> None:
        counts = met_on_arrival(visits)
        if self._rule.intervals != "contact":
            counts[visits.start < span.first] = 0
        elif (gone := visits.leave < visits.start).any():  # two who both left before the span met before it
            counts[gone] -= met_on_arrival(visits.take(gone))
        counts[visits.start < self._since] = 0
        self.new_counts = np.empty_like(counts)
        self.new_counts[visits.row] = counts
        self.count += int(counts.sum())

    def _listed(self, stays: Events, span: Span) -> Columns:
        """List the meetings that no earlier call returned, after a loop for each new stay."""
        span = span_of_links(self._rule, span)
        if self._since > span.first:
            span = span._replace(first=self._since).by_start()
        meetings = list_meetings(stays, span, budget=self._budget).meetings
        meetings = meetings[int(meetings.start.searchsorted(self._since)) :]
        new = stays[stays.start >= self._since]
        loops = replace(new, target=new.source, end=new.start)
        return Columns.of(loops).followed_by(Columns.of(meetings))


def _passing(visits: Visits, rule: Rule) -> Visits:
    """Where ties chain, let each impulse last for one tick."""
    if not rule.chains:
        return visits
    leave = np.where(visits.leave == visits.start, visits.start + 1, visits.leave)
    return visits._replace(leave=leave, end=np.maximum(visits.end, visits.start + 1))
