"""Take new watches through the past."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from .._analyses import Question
from .._links import span_of_events
from .._time import NEVER, Clock, Span
from .past import Past
from .spreads import Spreads
from .watch import Watch, span_since


class CaughtUp(NamedTuple):
    spreads: Spreads
    lost_through: int  # the latest end of an event that the past lacked

    def is_complete(self, watch: Watch) -> bool:
        first = span_since(watch.since, self.spreads.clock or Clock()).first
        return self.lost_through == -NEVER or self.lost_through < first


def catching_up(
    watches: Mapping[int, Watch], question: Question, clock: Clock | None, past: Past
) -> Callable[[], CaughtUp]:
    """For watches by their slots. What is returned does the long work, and may run while events come."""
    rule = question.rule
    earliest = min(span_since(watch.since, clock or Clock()) for watch in watches.values())
    recalled = past.recall(Span() if rule.moves else span_of_events(rule, earliest), clock or Clock())
    held = [past.held()] if rule.moves and clock else []

    def finish() -> CaughtUp:
        spreads = Spreads(question)
        spreads.follow(clock)
        for slot, watch in watches.items():
            spreads.plant(slot, watch)
        spreads.sweep(spreads.coded([*recalled.finish(), *held]))
        return CaughtUp(spreads, recalled.lost_through)

    return finish
