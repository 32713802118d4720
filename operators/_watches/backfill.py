"""This module computes the spreads of new watches from the history."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from .._analyses import Question
from .._links import span_of_events
from .._time import NEVER, Clock, Span
from .past import Past
from .spreads import Spreads
from .watch import Watch, span_since


class Backfill(NamedTuple):
    """The spreads of some new watches, over all the events that came before they were put."""

    spreads: Spreads
    lost_through: int  # the latest end of an event that the history had lost; -NEVER if none was missed
    events: int  # how many events were run

    def is_complete(self, watch: Watch) -> bool:
        """Tell whether the history still had every event that this watch needs."""
        first = span_since(watch.since, self.spreads.clock or Clock()).first
        return self.lost_through == -NEVER or self.lost_through < first


def prepare_backfill(
    watches: Mapping[int, Watch], question: Question, clock: Clock | None, past: Past
) -> Callable[[], Backfill]:
    """Select the events that some watches need, and return a function that computes their spreads.

    `watches` are given by slot. Call this while the past stands still. The returned function does the slow work, and
    may run while further events come.
    """
    rule = question.rule
    earliest = min(span_since(watch.since, clock or Clock()) for watch in watches.values())
    fetched = past.fetch(Span() if rule.moves else span_of_events(rule, earliest), clock or Clock())
    held = [past.held()] if rule.moves and clock else []

    def compute() -> Backfill:
        spreads = Spreads(question)
        spreads.rescale(clock)
        for slot, watch in watches.items():
            spreads.add_seeds(slot, watch)
        events = spreads.coded([*fetched.load(), *held])
        spreads.sweep(events)
        return Backfill(spreads, fetched.lost_through, len(events))

    return compute
