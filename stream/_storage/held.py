"""This module reads held events from a checkpoint, and merges held events with accepted ones.

An event is held when it is far ahead in time, until later events confirm or refute it. Each has a clock of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy

from ...operators._model import Events, concatenate, events_from, in_time_order, on_clock
from ...operators._time import Timekeeper
from .._base import StoredPartition


def held_events(partition: StoredPartition) -> Iterator[Events]:
    """Yield each held event of a stored partition, as `Events` of length one."""
    for stored in partition["held"] if isinstance(partition["held"], list) else [partition["held"]]:
        events = events_from(stored)
        yield from (events[row : row + 1] for row in range(len(events)))


def merged_with_held(accepted: Events, held: Sequence[Events], keeper: Timekeeper) -> Events:
    """Return the sorted `accepted` events, merged with each `held` event that fits the clock.

    `keeper` is the run's `Timekeeper`, and is not changed.
    """
    scratch_keeper = copy(keeper)
    fitting = []
    for event in held:
        if scratch_keeper.fitting(event).all():
            scratch_keeper.accept(event)
            fitting.append(event)
    if not fitting or (clock := scratch_keeper.clock) is None:
        return accepted
    return in_time_order(concatenate([on_clock(events, clock) for events in (accepted, *fitting)]))
