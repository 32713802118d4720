"""This module lists every meeting as an event of its own. That takes k² events for k people in one place at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import MemoryLimitError, setting
from .._model import Events, Stays, compacted, in_time_order, stays_of
from .._runtime import Texts, concatenated_ranges, default_budget, format_size
from .._time import Span
from .moves import as_moves
from .visits import Visits, first_starting_from, meeting_stops, visits_of

_BYTES_EACH = 150  # the memory for one meeting, while the meetings are listed and sorted


class ListedMeetings(NamedTuple):
    meetings: Events  # in time order, with the stays' list of nodes
    places: Texts  # the place of each meeting


def as_listed(events: Events) -> Events:
    """Return stays as their meetings or their moves, and other events as they are."""
    if (stays := stays_of(events)) is None:
        return events
    return as_moves(events) if stays.moves else compacted(list_meetings(events, Span()).meetings)


def list_meetings(
    events: Events, span: Span, involving: np.ndarray | None = None, budget: int | None = None
) -> ListedMeetings:
    """Return the meetings in a span, or raise if they need more than `budget` bytes.

    `involving` is a mask over the nodes. If it is given, only meetings in which one of those nodes takes part are
    listed. If stays linger, each meeting is directed.
    """
    events = in_time_order(events)
    stays = stays_of(events) or Stays()
    visits = visits_of(events, Span())
    source, target = _pairs(visits, span, involving, budget or default_budget())
    if stays.linger:
        # The later visit also passes on to the earlier one, if that person is still there.
        stayed = (visits.leave[source] > visits.start[target]) | (visits.start[source] == visits.start[target])
        source, target = np.append(source, target[stayed]), np.append(target, source[stayed])
    start = np.maximum(visits.start[source], visits.start[target])
    end = np.minimum(visits.end[source], visits.leave[target])
    meetings = Events(visits.person[source], visits.person[target], start, end, events.nodes, events.clock)
    rows = np.flatnonzero(span.holds(meetings) & (meetings.source != meetings.target))
    rows = rows[np.argsort(start[rows], kind="stable")]
    return ListedMeetings(meetings[rows], stays.names(events.nodes.texts(visits.place[source[rows]])))


def _pairs(visits: Visits, span: Span, involving: np.ndarray | None, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the earlier and of the later visit, for each pair of visits that may meet in the span."""
    everyone = np.arange(len(visits.start))
    place = visits.place.astype(np.int64)
    firsts = everyone + 1
    if span == span.by_start():  # only the meetings that start in the span count
        firsts = first_starting_from(place, visits.start, np.full(len(place), span.first))
    stops = np.maximum(meeting_stops(place, visits), firsts)
    later = everyone
    if involving is not None:  # other people's visits are paired only with a second list, of these people's
        own = np.flatnonzero(involving[visits.person])
        later = np.append(everyone, own)
        firsts, stops = (
            np.where(involving[visits.person], at, len(everyone) + own.searchsorted(at)) for at in (firsts, stops)
        )
    if (size := (count := int((stops - firsts).sum())) * _BYTES_EACH) > budget:
        raise MemoryLimitError(
            f"That needs a list of {count:,} meetings, which takes {format_size(size)} of a budget of "
            f"{format_size(budget)}. Ask about a shorter time. Reach and traces need no list under "
            + setting("intervals", "contact")
            + "."
        )
    return np.repeat(everyone, stops - firsts), later[concatenated_ranges(firsts, stops)]
