"""The events so far, as watches need them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._history import Index
from .._model import Events, no_events
from .._time import NEVER, Clock, Rescaling, Span


class Recalled(NamedTuple):
    finish: Callable[[], list[Events]]  # does any long work, and may run on another thread while events come
    lost_through: int  # the latest end of an event that it lacks; -NEVER if it has all that was asked for


class Past(ABC):
    """An event may be given twice."""

    @abstractmethod
    def horizon(self, clock: Clock) -> int:
        """No event to come starts earlier, unless it is late."""

    @abstractmethod
    def kept(self) -> Index: ...

    def waiting(self) -> Sequence[Events]:
        """Accepted events that are not yet among those."""
        return ()

    def archives(self) -> Sequence[Index]:
        """They never change."""
        return ()

    def held(self) -> Events:
        """Events that count for now, and may yet be set aside."""
        return no_events()

    def recall(self, span: Span, clock: Clock) -> Recalled:
        def of(index: Index) -> Events:
            return index.select(span.rescaled(clock, index.clock))

        kept = self.kept()
        parts = [of(kept), *(span.rescaled(clock, events.clock).select(events) for events in self.waiting())]
        archives = self.archives()
        lost = Rescaling.between(kept.clock, clock).ticks(kept.lost_through)
        return Recalled(lambda: [*map(of, archives), *parts], lost if lost >= span.first else -NEVER)
