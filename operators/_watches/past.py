"""This module defines how watches read the events that came before."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._history import Index
from .._model import Events, no_events
from .._runtime import Texts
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

    def undecided(self) -> set[tuple[str, str]]:
        """Return the two ids of each held event, whether it counts for now or not."""
        return set()

    def caveats(self) -> list[str]:
        """Return a sentence for each kind of event that came to the run, and that does not count."""
        return []

    def method_knows(self, ids: Texts) -> np.ndarray:
        """Tell which ids the live method knows. It remembers nodes whose events the history has lost."""
        return np.zeros(len(ids), bool)

    def knows(self, ids: Texts) -> np.ndarray:
        """Tell which ids are in some accepted event that the run still has."""
        known = self.kept().knows(ids)
        for events in self.waiting():
            known = known | have_events(ids, events)
        for archive in () if known.all() else self.archives():
            known = known | archive.knows(ids)
        return known

    def fetch(self, span: Span, clock: Clock) -> FetchedEvents:
        """Select the accepted events of a span, which is on `clock`. Only the archives are left for `load` to read."""

        def select_from(index: Index) -> Events:
            return index.select(span.rescaled(clock, index.clock))

        kept = self.kept()
        parts = [select_from(kept), *(span.rescaled(clock, events.clock).select(events) for events in self.waiting())]
        archives = self.archives()
        lost = Rescaling.between(kept.clock, clock).ticks(kept.lost_through)
        return FetchedEvents(lambda: [*map(select_from, archives), *parts], lost if lost >= span.first else -NEVER)


def have_events(ids: Texts, events: Events) -> np.ndarray:
    """Tell which ids are the source or the target of one of the events. Their list of nodes may hold others too."""
    if not len(events):
        return np.zeros(len(ids), bool)
    codes = events.nodes.find(ids)
    if not (codes >= 0).any():
        return codes >= 0
    is_used = np.zeros(len(events.nodes) + 1, bool)  # the extra entry is for the code -1
    is_used[events.source] = is_used[events.target] = True
    return is_used[codes]


def id_pairs(events: Events) -> set[tuple[str, str]]:
    """Return the two ids of each of a few events, as a table shows them."""
    return {(source, target) for source, target, *_ in events} if len(events) else set()
