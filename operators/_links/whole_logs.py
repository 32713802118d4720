"""This module makes the links of a whole log, whether its events are between nodes or are stays."""

from __future__ import annotations

from typing import NamedTuple

from .._model import Events, Rule, compacted, in_time_order
from .._runtime import Texts
from .._time import Span
from .links import Links, links_of
from .meetings import MeetingStream, StayLinks, needs_every_meeting
from .selection import listed_meetings


class LogLinks(NamedTuple):
    links: Links  # their list of nodes holds only those that are in the span
    event_count: int  # the events that the span covers, or with stays the pairs that meet


class TraceLinks(NamedTuple):
    links: Links | StayLinks
    events: Events  # the events to which the rows of the links refer
    places: Texts | None  # the place of each event, if the events are listed meetings


def links_of_log(events: Events, rule: Rule, span: Span, budget: int, every_meeting: bool = False) -> LogLinks:
    """Return the links for a question about all nodes. The events are those that the span uses, in time order.

    With stays, a few meetings stand for all of them, unless the rule or `every_meeting` needs each one.
    """
    count = len(events)
    if rule.meets:
        meetings = MeetingStream(rule, budget, every_meeting)
        events = meetings.take(events, span, span.stop)
        count = meetings.count
    return LogLinks(links_of(compacted(events), rule, span), count)


def links_of_trace(events: Events, rule: Rule, span: Span) -> TraceLinks:
    """Return the links for a trace, whose steps must each be a real event or meeting. The nodes keep their codes."""
    if not rule.meets:
        return TraceLinks(links_of(events, rule, span), events, None)
    if needs_every_meeting(rule):
        meetings, places = listed_meetings(events, rule, span)
        return TraceLinks(links_of(meetings, rule, span), meetings, places)
    return TraceLinks(StayLinks.of(in_time_order(events), rule, span), events, None)
