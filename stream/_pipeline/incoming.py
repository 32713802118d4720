"""This module defines the types for events that are not accepted: incoming, set aside, or held.

Such events are still on the clock of their own batch, and know where they came from.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...operators._base import UsageError
from ...operators._model import Events, Times, compacted, events_state, no_events
from ...operators._time import Clock, clamp, guess_unit, read_time, saturated
from .._base import StoredPartition
from .._storage import held_events

# These are reasons of rejects. They are stored, so they must not change.
TOO_FAR_AHEAD = "too far ahead"
FORGOTTEN = "forgotten"


@dataclass(frozen=True)
class IncomingEvents:
    """Some events of one batch, which are yet to be judged."""

    events: Events
    batch_rows: np.ndarray  # each event's row in its batch; -1 for an event that was held over from an earlier batch
    origin: Callable[[int], str]  # says where the event in such a row came from

    def __len__(self) -> int:
        return len(self.events)

    def __getitem__(self, rows: np.ndarray) -> IncomingEvents:
        """Return the events that a boolean mask selects."""
        return self if rows.all() else IncomingEvents(self.events[rows], self.batch_rows[rows], self.origin)

    def starts_on(self, clock: Clock) -> np.ndarray:
        """Return the starts in ticks of `clock`. They may be rounded or clamped, so use them only to compare."""
        return saturated(self.events.start, self.events.clock.decimals, clock.decimals)


@dataclass(frozen=True)
class SetAsideEvents:
    """Events that were not buffered, all for one reason.

    They become rejects, unless the reason is `KEPT_LATE` or `HELD`: those are listed only to be reported.
    """

    reason: str
    incoming: IncomingEvents
    watermarks: Times | None = None  # for late events: the watermark of their partition when each came
    needed_lateness: int = 0  # for late events: what would have kept them all, in ticks of the watermarks' clock


@dataclass(frozen=True)
class HeldEvent:
    """One event far ahead, on which the vote is still open."""

    event: Events
    votes: np.ndarray  # two counts: the votes for the event, and those against it
    origin: str

    @classmethod
    def of(cls, incoming: IncomingEvents, row: int, votes: np.ndarray) -> HeldEvent:
        """Hold the event at index `row` of `incoming`, with the votes that it has so far."""
        event = compacted(incoming.events[row : row + 1])
        if event.clock.guessed:  # guess the unit from this event alone, as the rest of its batch may have another
            event = replace(event, clock=replace(event.clock, unit=_unit_by_size(event)))
        return cls(event, votes.copy(), incoming.origin(int(incoming.batch_rows[row])))

    def as_incoming(self) -> IncomingEvents:
        return IncomingEvents(self.event, np.array([-1]), lambda _: self.origin)


def starting_after(events: Events, time: str) -> np.ndarray:
    """Return a mask of the events that start after a time that a user gave.

    If that is no time of their clock, as when it is a number and they have dates, no event is after it.
    """
    try:
        return events.start > clamp(math.floor(read_time(time, events.clock, "the time")))
    except UsageError:
        return np.zeros(len(events), bool)


def partition_state(highest: int, held: Sequence[HeldEvent], clock: Clock | None) -> StoredPartition:
    """Return what a checkpoint stores of a partition: its latest accepted start, and its held events."""
    events = [events_state(one.event) for one in held] or [events_state(no_events(clock))]
    return StoredPartition(
        highest=highest,
        held=events if len(events) > 1 else events[0],
        votes=np.array([one.votes for one in held], np.int64).reshape(-1, 2),
        origins=[one.origin for one in held],
    )


def held_from_state(state: StoredPartition) -> Iterator[HeldEvent]:
    """Yield the held events of a stored partition."""
    for event, votes, origin in zip(held_events(state), state["votes"], state["origins"], strict=True):
        guessed = not event.clock.dates and event.clock.unit == _unit_by_size(event)
        yield HeldEvent(replace(event, clock=replace(event.clock, guessed=guessed)), votes, origin)


def _unit_by_size(event: Events) -> str:
    """Guess the time unit of a single event from the size of its start."""
    return guess_unit(int(event.start[0]) // 10**event.clock.decimals)
