"""This module reads held events from a checkpoint, and merges held events with accepted ones.

An event is held when it is far ahead in time, until later events confirm or refute it. Each has a clock of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy

from ...operators._model import Events, concatenate, events_from, in_time_order, on_clock
from ...operators._time import NEVER, Clock, Duration, Timekeeper
from .._base import HeldStatus, StoredPartition

_FAR_FETCHED_JUMPS = 365  # a held event is far-fetched if it is more than so many times `max_jump` ahead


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


def far_fetched(held: Sequence[Events], highest: int, clock: Clock | None, max_jump: Duration) -> list[bool]:
    """Tell which of a partition's held events are so far ahead that they count only once their vote is won.

    `highest` is the latest accepted start of the run, on `clock`.
    """
    found = []
    latest = highest / 10**clock.decimals if clock and highest > -NEVER else None
    for event in held:
        start = int(event.start[0]) / 10**event.clock.decimals
        limit = _FAR_FETCHED_JUMPS * (clock or event.clock).with_decimals(0).length(max_jump)
        found.append(any(found) or (latest is not None and start - latest > limit))
        latest = start if latest is None else max(latest, start)
    return found


def held_status(event: Events, origin: str, counts: bool) -> HeldStatus:
    source, target, time, _ = next(iter(event))
    return HeldStatus(origin=origin, source=source, target=target, time=time, counts=counts)
