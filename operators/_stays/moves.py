"""This module turns stays into the trips between their places."""

from __future__ import annotations

import numpy as np

from .._base import counted
from .._model import Events, Nodes, compacted, in_time_order
from .._runtime import distinct
from .._time import NEVER
from .visits import checked_stays


def as_moves(events: Events) -> Events:
    """Return a trip from each stay's end to the same person's next start, in time order. The places are the nodes.

    Nobody moves on from a stay that has no end.
    """
    stays = checked_stays(events)
    order = np.lexsort((events.end, events.start, events.source))
    moving = (events.source[order[:-1]] == events.source[order[1:]]) & (events.end[order[:-1]] < NEVER)
    left = order[:-1][moving]
    entered = order[1:][moving]
    places = distinct(events.target)
    nodes = Nodes.of(stays.names(events.nodes.texts(places)))
    source, target = (places.searchsorted(events.target[rows]).astype(np.int32) for rows in (left, entered))
    start = events.end[left]
    trips = Events(source, target, start, np.maximum(events.start[entered], start), nodes, events.clock)
    return compacted(in_time_order(trips))


def about_tied_stays(events: Events) -> list[str]:
    """Return a caveat if someone has two stays with the same times, since the moves then depend on the rows' order."""
    order = np.lexsort((events.end, events.start, events.source))
    earlier, later = order[:-1], order[1:]
    is_tied = events.target[earlier] != events.target[later]
    for column in (events.source, events.start, events.end):
        is_tied &= column[earlier] == column[later]
    if not is_tied.any():
        return []
    first = later[is_tied][0]
    who = events.nodes[int(events.source[first])]
    return [
        f"In {counted(int(is_tied.sum()), 'case')}, someone has two stays with the same times (first {who!r}, at "
        f"{events.clock.format_time(int(events.start[first]))}). The move between them follows the order of the rows."
    ]
