"""This module defines how watches read the events that came before."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._history import Index
from .._model import Events, no_events
from .._time import NEVER, Clock, Rescaling, Span


class FetchedEvents(NamedTuple):
    """The events of a span, ready to be loaded."""

    load: Callable[[], list[Events]]  # does any slow reading, and may run on another thread while events come
    lost_through: int  # the latest end of an event that the history has lost; -NEVER if the span lacks none


class Past(ABC):
    """All the events that a run has accepted and still has, wherever they are. An event may be returned twice."""

    @abstractmethod
    def watermark(self, clock: Clock) -> int:
        """Return the time before which no event to come starts, unless it is late."""

    @abstractmethod
    def kept(self) -> Index:
        """Return the history, with any evicted events that are not in an archive yet."""

    def waiting(self) -> Sequence[Events]:
        """Return the accepted events that are not yet among those of `kept`."""
        return ()

    def archives(self) -> Sequence[Index]:
        """Return the archives of older events. An archive never changes, so any thread may read it."""
        return ()

    def held(self) -> Events:
        """Return the events that count for now, and may yet be rejected."""
        return no_events()

    def fetch(self, span: Span, clock: Clock) -> FetchedEvents:
        """Select the accepted events of a span, which is on `clock`. Only the archives are left for `load` to read."""

        def select_from(index: Index) -> Events:
            return index.select(span.rescaled(clock, index.clock))

        kept = self.kept()
        parts = [select_from(kept), *(span.rescaled(clock, events.clock).select(events) for events in self.waiting())]
        archives = self.archives()
        lost = Rescaling.between(kept.clock, clock).ticks(kept.lost_through)
        return FetchedEvents(lambda: [*map(select_from, archives), *parts], lost if lost >= span.first else -NEVER)
