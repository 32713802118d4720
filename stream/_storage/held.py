"""Events that a run holds for a vote, each on a clock of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy

from ...operators._model import Events, concatenate, events_from, in_time_order, on_clock
from ...operators._time import Timekeeper
from .._base import StoredLane


def held_events(lane: StoredLane) -> Iterator[Events]:
    """One by one."""
    for stored in lane["held"] if isinstance(lane["held"], list) else [lane["held"]]:
        events = events_from(stored)
        yield from (events[row : row + 1] for row in range(len(events)))


def beside_held(accepted: Events, held: Sequence[Events], keeper: Timekeeper) -> Events:
    """Sorted events as they would be if the held ones that fit were accepted too. The keeper is not changed."""
    trial = copy(keeper)
    fitting = []
    for event in held:
        if trial.fitting(event).all():
            trial.accept(event)
            fitting.append(event)
    if not fitting or (clock := trial.clock) is None:
        return accepted
    return in_time_order(concatenate([on_clock(events, clock) for events in (accepted, *fitting)]))
