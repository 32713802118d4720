"""Events that have come and are not yet accepted: each on the clock of its own batch, with where it came from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...operators._base import UsageError
from ...operators._model import Events, Times, compacted, events_state, no_events
from ...operators._time import Clock, clamp, guess_unit, read_time, saturated
from .._base import StoredLane
from .._storage import held_events

TOO_FAR_AHEAD = "too far ahead"
UNFIT = "time does not fit the clock"
FORGOTTEN = "forgotten"


@dataclass(frozen=True)
class Arrived:
    """Some events of one batch."""

    events: Events
    positions: np.ndarray  # in the batch; negative for one that was held over from an earlier batch
    origin: Callable[[int], str]  # from a position

    def __len__(self) -> int:
        return len(self.events)

    def __getitem__(self, rows: np.ndarray) -> Arrived:
        return self if rows.all() else Arrived(self.events[rows], self.positions[rows], self.origin)

    def starts_on(self, clock: Clock) -> np.ndarray:
        """For comparing only."""
        return saturated(self.events.start, self.events.clock.decimals, clock.decimals)


@dataclass(frozen=True)
class Aside:
    """Events that are left out."""

    reason: str
    arrived: Arrived
    watermarks: Times | None = None  # for late ones: where their source's stood as each came
    needed: int = 0  # and the lateness that would have kept them all, on that clock


@dataclass(frozen=True)
class Held:
    """One event far ahead, on which the vote is still open."""

    event: Events
    votes: np.ndarray  # for and against
    origin: str

    @classmethod
    def of(cls, arrived: Arrived, row: int, votes: np.ndarray) -> Held:
        event = compacted(arrived.events[row : row + 1])
        if event.clock.guessed:  # by its own size, not by that of its batch
            event = replace(event, clock=replace(event.clock, unit=_unit_by_size(event)))
        return cls(event, votes.copy(), arrived.origin(int(arrived.positions[row])))

    def arrived(self) -> Arrived:
        return Arrived(self.event, np.array([-1]), lambda _: self.origin)


def starting_after(events: Events, time: str) -> np.ndarray:
    """Which events start after a time that a user gave. No date is after a number."""
    try:
        return events.start > clamp(math.floor(read_time(time, events.clock, "the time")))
    except UsageError:
        return np.zeros(len(events), bool)


def held_state(highest: int, held: Sequence[Held], clock: Clock | None) -> StoredLane:
    events = [events_state(one.event) for one in held] or [events_state(no_events(clock))]
    return StoredLane(
        highest=highest,
        held=events if len(events) > 1 else events[0],
        votes=np.array([one.votes for one in held], np.int64).reshape(-1, 2),
        origins=[one.origin for one in held],
    )


def held_from(state: StoredLane) -> Iterator[Held]:
    for event, votes, origin in zip(held_events(state), state["votes"], state["origins"], strict=True):
        guessed = not event.clock.dates and event.clock.unit == _unit_by_size(event)
        yield Held(replace(event, clock=replace(event.clock, guessed=guessed)), votes, origin)


def _unit_by_size(event: Events) -> str:
    return guess_unit(int(event.start[0]) // 10**event.clock.decimals)
