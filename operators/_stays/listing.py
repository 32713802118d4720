"""Every meeting as an event of its own. That takes k² of them for k people at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base import MemoryLimitError, setting
from .._model import Events, Stays, compacted, in_time_order, stays_of
from .._runtime import Texts, default_budget, spell_size, spread
from .._time import Span
from .moves import as_moves
from .visits import Visits, first_from, met_through, visits_of

_BYTES_EACH = 150  # while they are listed and sorted


class ListedMeetings(NamedTuple):
    meetings: Events  # in time order, with the stays' list of nodes
    places: Texts


def as_listed(events: Events) -> Events:
    """Stays as their meetings or moves, and other events as they are."""
    if (stays := stays_of(events)) is None:
        return events
    return as_moves(events) if stays.moves else compacted(list_meetings(events, Span()).meetings)


def list_meetings(
    events: Events, span: Span, wanted: np.ndarray | None = None, budget: int | None = None
) -> ListedMeetings:
    """Those in a span; or those in which a `wanted` node takes part. With lingering, each goes one way."""
    events = in_time_order(events)
    stays = stays_of(events) or Stays()
    visits = visits_of(events, Span())
    giver, taker = _pairs(visits, span, wanted, budget or default_budget())
    if stays.linger:
        stayed = (visits.leave[giver] > visits.start[taker]) | (visits.start[giver] == visits.start[taker])
        giver, taker = np.append(giver, taker[stayed]), np.append(taker, giver[stayed])
    start = np.maximum(visits.start[giver], visits.start[taker])
    end = np.minimum(visits.end[giver], visits.leave[taker])
    meetings = Events(visits.person[giver], visits.person[taker], start, end, events.nodes, events.clock)
    rows = np.flatnonzero(span.holds(meetings) & (meetings.source != meetings.target))
    rows = rows[np.argsort(start[rows], kind="stable")]
    return ListedMeetings(meetings[rows], stays.names(events.nodes.texts(visits.place[giver[rows]])))


def _pairs(visits: Visits, span: Span, wanted: np.ndarray | None, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later visit of each."""
    everyone = np.arange(len(visits.start))
    place = visits.place.astype(np.int64)
    firsts = everyone + 1
    if span == span.by_start():  # only those that start in it
        firsts = first_from(place, visits.start, np.full(len(place), span.first))
    stops = np.maximum(met_through(place, visits), firsts)
    later = everyone
    if wanted is not None:  # the others are paired from a second list, of the wanted visits alone
        own = np.flatnonzero(wanted[visits.person])
        later = np.append(everyone, own)
        firsts, stops = (
            np.where(wanted[visits.person], at, len(everyone) + own.searchsorted(at)) for at in (firsts, stops)
        )
    if (size := (count := int((stops - firsts).sum())) * _BYTES_EACH) > budget:
        raise MemoryLimitError(
            f"That needs a list of {count:,} meetings, which takes {spell_size(size)} of a budget of "
            f"{spell_size(budget)}. Ask about a shorter time. Reach and traces need no list under "
            + setting("intervals", "contact")
            + "."
        )
    return np.repeat(everyone, stops - firsts), later[spread(firsts, stops)]
