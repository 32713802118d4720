"""Keep spreads right as events come, in any order."""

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


class News(NamedTuple):
    """What has come, and how the past then stood."""

    events: Sequence[Events]
    clock: Clock | None
    horizon: int
    held: Events

    @classmethod
    def of(cls, events: Sequence[Events], clock: Clock | None, past: Past) -> News:
        return cls([part for part in events if len(part)], clock, past.horizon(clock) if clock else -NEVER, past.held())

    def horizon_on(self, clock: Clock) -> int:
        return Rescaling.between(self.clock, clock).ticks(self.horizon)

    def is_late_after(self, before: News) -> bool:
        """If so, running it needs the past."""
        return any(part.start.min() < before.horizon_on(part.clock) for part in self.events)


class Following:
    """A new arrival may go on through events that came before it. Those near the horizon are kept at hand; for a late
    event, the others are recalled."""

    def __init__(self, question: Question, past: Past) -> None:
        self.spreads = Spreads(question)
        self.is_complete = np.ones(MOST_WATCHES, bool)  # for each slot: whether it has had all of its events
        self.open = no_events()  # all events that an arrival at the horizon could use
        self._rule = question.rule
        self._past = past
        self.last = News([], None, -NEVER, no_events())
        self._trial: Spreads | None = None

    def begin(self, clock: Clock | None, known: Sequence[Events] = ()) -> None:
        """`known` are the open events, if they were saved."""
        self.spreads.follow(clock)
        self.last = News.of([], clock, self._past)
        if clock and not self._rule.moves:
            span = span_after_arrival(self._rule, self.last.horizon)
            self.open = self.spreads.coded(known or self._past.recall(span, clock).finish())

    def take(self, news: News) -> None:
        self._trial = None
        self.spreads.follow(news.clock)
        new = self.spreads.coded(news.events)
        if len(new):
            self._spread(self.spreads, new)
        if len(new) or news.horizon != self.last.horizon:
            span = span_after_arrival(self._rule, news.horizon)
            self.open = self.spreads.coded([span.select(self.spreads.coded([self.open])), span.select(new)])
        self.last = news._replace(events=[])

    def now(self) -> Spreads:
        """With the events that are held. They may yet be set aside, so they go into a copy."""
        if self._trial is None:
            self._trial = self.spreads
            if len(held := self.last.held) and self.spreads.could_reach_more(self.spreads.coded([held])):
                self._trial = self.spreads.copy()
                self._trial.follow(held.clock)
                self._spread(self._trial, self._trial.coded([held]), may_recall=False)
        return self._trial

    def _spread(self, spreads: Spreads, new: Events, may_recall: bool = True) -> None:
        clock = new.clock
        earliest = int(new.start[0]) if self._rule.meets else spreads.sweep(new)  # stays meet only in company
        if earliest == NEVER:
            return
        span = span_after_arrival(self._rule, earliest)
        older = [span.select(spreads.coded([self.open]))]
        if may_recall and earliest < self.last.horizon_on(clock):
            recalled = self._past.recall(span, clock)
            older += recalled.finish()
            if recalled.lost_through > -NEVER:
                self.is_complete &= spreads.first > recalled.lost_through
        if any(older) or self._rule.meets:
            spreads.sweep(spreads.coded([*older, span.select(new)]))
