"""This module shows an index of stays as an index of their meetings, or of the moves between their places."""

from __future__ import annotations

import numpy as np

from .._model import Events, Stays, compacted
from .._runtime import Texts
from .._stays import as_moves, list_meetings
from .._time import Span
from .index import Ids, Index


def for_queries(index: Index) -> Index:
    """Return the index that queries should use: this one, or if it holds stays a view of their meetings or moves."""
    stays = index.stays()
    return index if stays is None else _MeetingsIndex(index, stays)


class _MeetingsIndex(Index):
    """A view of an index of stays, which lists their meetings or moves anew for each slice."""

    def __init__(self, index: Index, stays: Stays) -> None:
        self.directed = stays.moves or stays.linger is not None
        self.clock = index.clock
        self.lost_through = index.lost_through
        self._index = index
        self._stays = stays

    def __len__(self) -> int:
        return len(self._index)

    def stays(self) -> None:
        return None

    def knows(self, ids: Texts) -> np.ndarray:
        return self._index.knows(ids.prefixed(self._stays.mark) if self._stays.moves else ids)

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        stays = self._index.select(Span() if self._stays.moves else span._replace(after=min(span.after, span.first)))
        span = span.rescaled(self.clock, stays.clock)
        if self._stays.moves:
            events = span.select(as_moves(stays))
        else:
            wanted = (
                None if sources is None and targets is None else _among(stays, targets if sources is None else sources)
            )
            events = list_meetings(stays, span, wanted).meetings
        leaving, entering = _among(events, sources), _among(events, targets)
        joins = leaving[events.source] & entering[events.target]
        if not self.directed:
            joins |= leaving[events.target] & entering[events.source]
        return compacted(events[joins])


def _among(events: Events, ids: Ids) -> np.ndarray:
    """Return, for each of the events' nodes, whether it is one of `ids`. None stands for all nodes."""
    among = np.full(len(events.nodes) + 1, ids is None)
    if ids is not None:
        among[events.nodes.find(ids)] = True
    return among[:-1]
