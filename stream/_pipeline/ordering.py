"""Merge lanes of events by event time, behind a watermark that follows the data alone."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sortedcontainers import SortedKeyList

from ...operators._model import (
    Events,
    clock_from,
    clock_state,
    concatenate,
    events_from,
    events_state,
    in_time_order,
    no_events,
    on_clock,
)
from ...operators._time import NEVER, Clock, Duration, Rescaling, Timekeeper, clamp, largest_ticks
from .._base import LATE, StoredLane, StoredOrderer
from .jumps import HOLD, KEEP, SET_ASIDE, Limits, screen

TOO_FAR_AHEAD = "too far ahead"
OUT_OF_RANGE = "time does not fit the clock"
BUFFERED_BYTES = 64  # for each event, with its share of the ids
_FAR_FETCHED = 365  # times the largest unconfirmed jump
_MOST_RUNS = 16
log = logging.getLogger("timereach")


@dataclass(frozen=True)
class Aside:
    """Events that are left out."""

    reason: str
    events: Events
    positions: np.ndarray  # in the batch; negative for those held over from earlier batches
    origin: Callable[[int], str]  # from a position
    needed: int = 0  # the lateness that would have kept them


@dataclass
class _Lane:
    highest: int = -NEVER  # the latest start that it has given
    waited_for: bool = True  # False while it is idle, and after its end
    held: Events = field(default_factory=no_events)  # events far ahead, on which the vote is still open
    votes: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    origins: list[str] = field(default_factory=list)

    @classmethod
    def restored(cls, state: StoredLane) -> _Lane:
        return cls(state["highest"], False, events_from(state["held"]), state["votes"], state["origins"])

    def state(self) -> StoredLane:
        return StoredLane(highest=self.highest, held=events_state(self.held), votes=self.votes, origins=self.origins)


class Orderer:
    """A lane is a source, or a partition of one. An event is late if it starts more than `lateness` before an
    earlier one of its own lane, or before what was released while that lane was idle."""

    def __init__(self, lateness: Duration, max_jump: Duration, keeper: Timekeeper) -> None:
        """All that is buffered and released is on the keeper's clock."""
        self.lateness = lateness
        self.clock: Clock | None = None  # of the ticks held here; between batches, the keeper's
        self.watermark = -NEVER
        self.buffered = 0
        self._max_jump = max_jump
        self._keeper = keeper
        self._lanes: dict[str, _Lane] = {}
        self._runs: Any = SortedKeyList(key=lambda run: int(run.start[0]))  # sorted batches, by their first start
        self._warned: set[str] = set()
        keeper.require(lateness)
        self._follow_clock()

    def wait_for(self, lane: str, waiting: bool) -> None:
        self._lanes.setdefault(lane, _Lane()).waited_for = waiting

    def holds_back(self, lane: str) -> bool:
        """Whether the watermark cannot move until this lane does."""
        return self._lanes[lane].highest <= self._slowest()

    def add(self, name: str, events: Events, origin: Callable[[int], str]) -> Iterator[Aside]:
        """Buffer a lane's next events."""
        unused = self._highest() == -NEVER and not self._keeper.largest
        if unused and self.clock and self.clock.dates != events.clock.dates:  # one odd first event settles nothing
            yield from self._drop_held(OUT_OF_RANGE, lambda lane: np.ones(len(lane.held), bool))
            self._keeper.forget()
            self._follow_clock()
        fits = self._keeper.fitting(events)
        positions = np.flatnonzero(fits)
        if len(positions) < len(events):
            yield Aside(OUT_OF_RANGE, events[~fits], np.flatnonzero(~fits), origin)
            events = events[fits]
        if len(events):
            held = max(largest_ticks(lane.held) for lane in self._lanes.values())
            clock = self._keeper.stretch(events.clock, held)
            self._follow_clock()
            self._warn_of_clock(events.clock, clock)
            yield from self._admit(self._lanes[name], on_clock(events, clock), positions, origin, ending=False)

    def review(self, ending: bool = False) -> Iterator[Aside]:
        """Look again at held events, which other lanes may have caught up with. `ending` closes the votes."""
        for lane in self._lanes.values():
            if len(lane.held):
                yield from self._admit(lane, no_events(self.clock), np.zeros(0, np.int64), str, ending)

    def drop_far_fetched(self) -> Iterator[Aside]:
        return self._drop_held(TOO_FAR_AHEAD, self._far_fetched)

    def release(self, everything: bool = False) -> Events:
        """Move the watermark, and return the sorted events at or before it."""
        self.watermark = max(self.watermark, self._highest() if everything else clamp(self._slowest() - self._slack()))
        heads = []
        tails = []
        while self._runs and self._runs[0].start[0] <= self.watermark:
            run = self._runs.pop(0)
            cut = int(run.start.searchsorted(self.watermark, "right"))
            heads.append(run[:cut])
            tails.append(run[cut:])
            self.buffered -= len(run)
        tails.sort(key=len, reverse=True)
        if len(tails) > _MOST_RUNS:  # or a long lateness would have every release cut every batch
            tails[_MOST_RUNS // 2 :] = [in_time_order(concatenate(tails[_MOST_RUNS // 2 :]))]
        for tail in tails:
            self._keep(tail)
        return in_time_order(concatenate(heads)) if heads else no_events(self.clock)

    def pending(self) -> Events:
        """The sorted events that would still be released if all lanes ended now."""
        lanes = [lane for lane in self._lanes.values() if len(lane.held)]
        held = [lane.held[(lane.votes[:, 0] >= lane.votes[:, 1]) & ~self._far_fetched(lane)] for lane in lanes]
        return in_time_order(concatenate([*self._runs, *held]))

    def state(self) -> StoredOrderer:
        return StoredOrderer(
            clock=self.clock and clock_state(self.clock),
            watermark=self.watermark,
            largest=self._keeper.largest,
            buffer=events_state(in_time_order(concatenate(list(self._runs)))),
            lanes={name: lane.state() for name, lane in self._lanes.items()},
        )

    def restore(self, state: StoredOrderer) -> None:
        """After the keeper has been restored."""
        self.clock = state["clock"] and clock_from(state["clock"])
        self.watermark = state["watermark"]
        self._keep(events_from(state["buffer"]))
        self._lanes = {name: _Lane.restored(lane) for name, lane in state["lanes"].items()}
        self._follow_clock()

    def _admit(
        self, lane: _Lane, new: Events, positions: np.ndarray, new_origin: Callable[[int], str], ending: bool
    ) -> Iterator[Aside]:
        """Take a lane's held events and its new ones past the vote and the lateness, into the buffer."""
        old_origins = lane.origins

        def origin(position: int) -> str:
            return old_origins[position] if position < 0 else new_origin(position)

        events = concatenate([lane.held, new])
        positions = np.concatenate([np.arange(-len(lane.held), 0), positions])
        votes = np.concatenate([lane.votes, np.zeros((len(new), 2), np.int64)])
        verdicts = screen(events.start, votes, len(lane.held), self._limits(), ending)
        if verdicts.any() or len(lane.held):
            held = verdicts == HOLD
            lane.held = events[held]
            lane.votes = votes[held]
            lane.origins = [origin(position) for position in positions[held].tolist()]
            if (aside := verdicts == SET_ASIDE).any():
                yield Aside(TOO_FAR_AHEAD, events[aside], positions[aside], origin)
            events = events[verdicts == KEEP]
            positions = positions[verdicts == KEEP]
        if not len(events):
            return
        behind = self._advance(lane, events)
        if (late := behind > self._slack()).any():
            yield Aside(LATE, events[late], positions[late], origin, int(behind.max()))
            events = events[~late]
        self._keeper.take(events)
        self._keep(in_time_order(events))

    def _limits(self) -> Limits:
        highest = self._highest()
        jump = self._ticks(self._max_jump)
        return Limits(highest, highest > -NEVER, jump, clamp(jump + self._slack()))

    def _advance(self, lane: _Lane, events: Events) -> np.ndarray:
        """Move the lane on over these events, and return how far each is behind those before it."""
        highest = np.maximum(np.maximum.accumulate(events.start), lane.highest)
        lane.highest = int(highest[-1])
        if self.watermark > -NEVER:
            np.maximum(highest, clamp(self.watermark + self._slack()), out=highest)
        return (highest - events.start).view(np.uint64)  # unsigned, as the difference may pass 63 bits

    def _far_fetched(self, lane: _Lane) -> np.ndarray:
        """Which held events are so far ahead that they count for nothing before their vote is won."""
        starts = np.concatenate([[self._highest()], lane.held.start]).astype(float)
        leaps = np.diff(np.maximum.accumulate(starts)) > _FAR_FETCHED * float(self._ticks(self._max_jump))
        leaps[:1] &= self._highest() > -NEVER
        return np.logical_or.accumulate(leaps)

    def _drop_held(self, reason: str, which: Callable[[_Lane], np.ndarray]) -> Iterator[Aside]:
        for lane in self._lanes.values():
            if (dropped := which(lane)).any():
                positions = np.flatnonzero(dropped) - len(dropped)
                yield Aside(reason, lane.held[dropped], positions, lane.origins.__getitem__)
                lane.origins = [origin for origin, gone in zip(lane.origins, dropped, strict=True) if not gone]
                lane.held = lane.held[~dropped]
                lane.votes = lane.votes[~dropped]

    def _follow_clock(self) -> None:
        clock = self._keeper.clock
        if clock is not None and clock != self.clock:
            rescaling = Rescaling.between(self.clock, clock)
            self._runs = SortedKeyList([on_clock(run, clock) for run in self._runs], key=self._runs.key)
            self.watermark = rescaling.ticks(self.watermark)
            for lane in self._lanes.values():
                lane.highest = rescaling.ticks(lane.highest)
                lane.held = on_clock(lane.held, clock)
        self.clock = clock

    def _warn_of_clock(self, given: Clock, kept: Clock) -> None:
        if kept.decimals < given.decimals and "decimals" not in self._warned:
            self._warned.add("decimals")
            log.warning("Times are cut to %d decimals, as a 64-bit clock holds no more of them.", kept.decimals)
        if given.unit != kept.unit and "unit" not in self._warned:
            self._warned.add("unit")
            log.warning(
                f"Times began as {kept.unit}, and some now look like {given.unit}. "
                f"Durations keep counting in {kept.unit}; --time-unit settles it."
            )

    def _keep(self, run: Events) -> None:
        if len(run):
            self._runs.add(run)
            self.buffered += len(run)

    def _ticks(self, duration: Duration) -> int:
        return clamp(math.floor(self.clock.length(duration))) if self.clock else 0

    def _slack(self) -> int:
        return self._ticks(self.lateness)

    def _highest(self) -> int:
        return max((lane.highest for lane in self._lanes.values()), default=-NEVER)

    def _slowest(self) -> int:
        return min((lane.highest for lane in self._lanes.values() if lane.waited_for), default=self._highest())
