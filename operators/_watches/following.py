"""Keep spreads right as events come, in any order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._analyses import Question, used_by
from .._model import Events, no_events
from .._time import NEVER, Clock, Span
from .past import Past
from .spreads import Spreads
from .watch import MOST_WATCHES


class Following:
    """A new arrival may go on through events that came before it. Those near the horizon are kept at hand; for a late
    event, the others are recalled."""

    def __init__(self, question: Question, past: Past) -> None:
        self.spreads = Spreads(question)
        self.is_complete = np.ones(MOST_WATCHES, bool)  # for each slot: whether it has had all of its events
        self.open = no_events()  # all events that an arrival at the horizon could use
        self._rule = question.rule
        self._past = past
        self._trial: Spreads | None = None

    def begin(self, clock: Clock | None, known: Sequence[Events] = ()) -> None:
        """`known` are the open events, if they were saved."""
        self.spreads.follow(clock)
        if clock and not self._rule.moves:
            span = self._usable_from(self._past.horizon(clock))
            self.open = self.spreads.coded(known or self._past.recall(span, clock).finish())

    def take(self, parts: Sequence[Events], clock: Clock | None) -> None:
        self._trial = None
        self.spreads.follow(clock)
        if clock is None or not any(parts):
            return
        new = self.spreads.coded(parts)
        self._spread(self.spreads, new)
        span = self._usable_from(self._past.horizon(clock))
        self.open = self.spreads.coded([span.select(self.spreads.coded([self.open])), span.select(new)])

    def now(self) -> Spreads:
        """With the events that are held. They may yet be set aside, so they go into a copy."""
        if self._trial is None:
            self._trial = self.spreads
            if len(held := self._past.held()) and self.spreads.could_reach_more(self.spreads.coded([held])):
                self._trial = self.spreads.copy()
                self._trial.follow(held.clock)
                self._spread(self._trial, self._trial.coded([held]))
        return self._trial

    def _spread(self, spreads: Spreads, new: Events) -> None:
        clock = new.clock
        earliest = int(new.start[0]) if self._rule.meets else spreads.sweep(new)  # stays meet only in company
        if earliest == NEVER:
            return
        span = self._usable_from(earliest)
        if earliest >= self._past.horizon(clock):
            older = span.select(spreads.coded([self.open]))
        else:
            recalled = self._past.recall(span, clock)
            older = spreads.coded([*recalled.finish(), self.open])
            if recalled.lost_through > -NEVER:
                self.is_complete &= spreads.first > recalled.lost_through
        if len(older) or self._rule.meets:
            spreads.sweep(spreads.coded([older, span.select(new)]))

    def _usable_from(self, arrival: int) -> Span:
        rule = self._rule
        return used_by(rule, Span(arrival + (not rule.chains and not rule.meets), arrival))
