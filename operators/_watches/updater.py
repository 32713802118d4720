"""This module keeps the spreads up to date as events come, in any order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._analyses import Question
from .._links import span_after_arrival
from .._model import Events, no_events
from .._time import NEVER, Clock, Rescaling
from .past import Past
from .spreads import Spreads
from .watch import MOST_WATCHES


class WatchBatch(NamedTuple):
    """Newly accepted events, with the run's clock, watermark and held events at the moment when they came."""

    events: Sequence[Events]
    clock: Clock | None
    watermark: int
    held: Events

    @classmethod
    def of(cls, events: Sequence[Events], clock: Clock | None, past: Past) -> WatchBatch:
        return cls(
            [part for part in events if len(part)], clock, past.watermark(clock) if clock else -NEVER, past.held()
        )

    def watermark_on(self, clock: Clock) -> int:
        return Rescaling.between(self.clock, clock).ticks(self.watermark)

    def is_late_after(self, before: WatchBatch) -> bool:
        """Tell whether an event starts before the watermark of the batch `before`. If so, running it reads the past."""
        return any(part.start.min() < before.watermark_on(part.clock) for part in self.events)


class SpreadUpdater:
    """Some spreads, and the recent events that are needed to update them.

    A new arrival may be passed on by events that came before it. Those that could pass on an arrival at the watermark
    are kept here as the *open events*. For a late event, the others are fetched from the past.
    """

    def __init__(self, question: Question, past: Past) -> None:
        self.spreads = Spreads(question)
        self.is_complete = np.ones(MOST_WATCHES, bool)  # for each slot, whether its spread has had all of its events
        self.open_events = no_events()  # all events that could pass on an arrival at the watermark
        self._rule = question.rule
        self._past = past
        self.last_batch = WatchBatch([], None, -NEVER, no_events())  # kept without its events
        self._with_held: Spreads | None = None  # the result of `with_held_events`, until the next batch

    def start(self, clock: Clock | None, saved_open_events: Sequence[Events] = ()) -> None:
        """Take the present clock and watermark, and load the open events: the saved ones, or else from the past."""
        self.spreads.rescale(clock)
        self.last_batch = WatchBatch.of([], clock, self._past)
        if clock and not self._rule.moves:
            span = span_after_arrival(self._rule, self.last_batch.watermark)
            self.open_events = self.spreads.coded(saved_open_events or self._past.fetch(span, clock).load())

    def take(self, batch: WatchBatch) -> None:
        """Run a batch over the spreads, and keep only the events that are still open at its watermark."""
        self._with_held = None
        self.spreads.rescale(batch.clock)
        new = self.spreads.coded(batch.events)
        if len(new):
            self._propagate(self.spreads, new)
        if len(new) or batch.watermark != self.last_batch.watermark:
            span = span_after_arrival(self._rule, batch.watermark)
            self.open_events = self.spreads.coded(
                [span.select(self.spreads.coded([self.open_events])), span.select(new)]
            )
        self.last_batch = batch._replace(events=[])

    def with_held_events(self) -> Spreads:
        """Return the spreads with the held events applied. Those may yet be rejected, so they go into a copy."""
        if self._with_held is None:
            self._with_held = self.spreads
            if len(held := self.last_batch.held) and self.spreads.could_reach_more(self.spreads.coded([held])):
                self._with_held = self.spreads.copy()
                self._with_held.rescale(held.clock)
                self._propagate(self._with_held, self._with_held.coded([held]), may_fetch=False)
        return self._with_held

    def _propagate(self, spreads: Spreads, new: Events, may_fetch: bool = True) -> None:
        """Sweep new coded events, and then all events that could pass on the arrivals which they brought."""
        clock = new.clock
        # New stays may meet older ones, so they cannot be swept on their own first.
        earliest = int(new.start[0]) if self._rule.meets else spreads.sweep(new)
        if earliest == NEVER:
            return
        span = span_after_arrival(self._rule, earliest)
        older = [span.select(spreads.coded([self.open_events]))]
        if may_fetch and earliest < self.last_batch.watermark_on(clock):
            fetched = self._past.fetch(span, clock)
            older += fetched.load()
            if fetched.lost_through > -NEVER:
                self.is_complete &= spreads.first > fetched.lost_through
        if any(older) or self._rule.meets:
            spreads.sweep(spreads.coded([*older, span.select(new)]))
