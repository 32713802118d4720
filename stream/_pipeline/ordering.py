"""Merge lanes of events by event time, behind a watermark that follows the data alone."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sortedcontainers import SortedKeyList

from ...operators._model import (
    Events,
    State,
    clock_from,
    clock_state,
    concatenate,
    events_from,
    events_state,
    in_time_order,
    no_events,
    on_clock,
)
from ...operators._time import NEVER, Clock, Duration, clamp, magnitude, spare_decimals
from .._base import LATE
from .jumps import HOLD, KEEP, SET_ASIDE, screen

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


class Orderer:
    """A lane is a source, or a partition of one. An event is late if it starts more than `lateness` before an
    earlier one of its own lane, or before what was released while that lane was idle."""

    def __init__(self, lateness: Duration, max_jump: Duration, refine: Callable[[Clock], Clock]) -> None:
        """`refine` gives a clock the decimals that the engine needs."""
        self._lateness, self._max_jump, self._refine = lateness, max_jump, refine
        self._lanes: dict[str, _Lane] = {}
        self._runs: Any = SortedKeyList(key=lambda run: int(run.start[0]))  # sorted batches, by their first start
        self._largest = 0
        self._warned: set[str] = set()
        self.clock: Clock | None = None
        self.watermark = -NEVER
        self.buffered = 0

    def settings(self) -> State:
        return {"lateness": self._lateness.canonical()}

    def wait_for(self, lane: str, waiting: bool) -> None:
        self._lanes.setdefault(lane, _Lane()).waited_for = waiting

    def holds_back(self, lane: str) -> bool:
        """Whether the watermark cannot move until this lane does."""
        return self._lanes[lane].highest <= self._slowest()

    def add(self, name: str, events: Events, origin: Callable[[int], str]) -> Iterator[Aside]:
        """Buffer a lane's next events."""
        if self.clock and self.clock.dates != events.clock.dates and self._highest() == -NEVER:
            yield from self._drop_held(OUT_OF_RANGE, lambda lane: np.ones(len(lane.held), bool))
            self.clock = None  # one odd first event does not settle it
        fits = self._fitting(events)
        positions = np.flatnonzero(fits)
        if len(positions) < len(events):
            yield Aside(OUT_OF_RANGE, events[~fits], np.flatnonzero(~fits), origin)
            events = events[fits]
        if len(events):
            yield from self._admit(self._lanes[name], self._on_own_clock(events), positions, origin, ending=False)
            self._check_unit(events.clock)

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
        heads, tails = [], []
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

    def state(self) -> State:
        lanes = {
            name: {
                "highest": lane.highest,
                "held": events_state(lane.held),
                "votes": lane.votes,
                "origins": lane.origins,
            }
            for name, lane in self._lanes.items()
        }
        buffer = events_state(in_time_order(concatenate(list(self._runs))))
        counters = {"watermark": self.watermark, "largest": self._largest}
        return {"clock": clock_state(self.clock), **counters, "buffer": buffer, "lanes": lanes}

    def restore(self, state: State) -> None:
        self.clock, self.watermark, self._largest = clock_from(state["clock"]), state["watermark"], state["largest"]
        self._keep(events_from(state["buffer"]))
        for name, lane in state["lanes"].items():
            self._lanes[name] = _Lane(lane["highest"], False, events_from(lane["held"]), lane["votes"], lane["origins"])

    def _admit(
        self, lane: _Lane, new: Events, positions: np.ndarray, new_origin: Callable[[int], str], ending: bool
    ) -> Iterator[Aside]:
        old_origins, slack, limit = lane.origins, self._slack(), self._ticks(self._max_jump)
        events, positions = concatenate([lane.held, new]), np.concatenate([np.arange(-len(lane.held), 0), positions])

        def origin(position: int) -> str:
            return old_origins[position] if position < 0 else new_origin(position)

        votes = np.concatenate([lane.votes, np.zeros((len(new), 2), np.int64)])
        limits = self._highest(), self._highest() > -NEVER, limit, clamp(limit + slack)
        verdicts = screen(events.start, votes, len(lane.held), limits, ending)
        if verdicts.any() or len(lane.held):
            held, aside = verdicts == HOLD, verdicts == SET_ASIDE
            lane.held, lane.votes, lane.origins = events[held], votes[held], list(map(origin, positions[held].tolist()))
            if aside.any():
                yield Aside(TOO_FAR_AHEAD, events[aside], positions[aside], origin)
            events, positions = events[verdicts == KEEP], positions[verdicts == KEEP]
        if not len(events):
            return
        highest = np.maximum(np.maximum.accumulate(events.start), lane.highest)
        lane.highest = int(highest[-1])
        if self.watermark > -NEVER:
            np.maximum(highest, clamp(self.watermark + slack), out=highest)
        behind = (highest - events.start).view(np.uint64)  # unsigned, as the difference may pass 63 bits
        if (late := behind > slack).any():
            yield Aside(LATE, events[late], positions[late], origin, int(behind.max()))
            events = events[~late]
        self._largest = max(self._largest, magnitude(events.start), magnitude(events.end))
        self._keep(in_time_order(events))

    def _far_fetched(self, lane: _Lane) -> np.ndarray:
        """Which held events are so far ahead that they count for nothing before their vote is won."""
        starts = np.concatenate([[self._highest()], lane.held.start]).astype(float)
        leaps = np.diff(np.maximum.accumulate(starts)) > _FAR_FETCHED * float(self._ticks(self._max_jump))
        leaps[:1] &= self._highest() > -NEVER
        return np.logical_or.accumulate(leaps)

    def _drop_held(self, reason: str, which: Callable[[_Lane], np.ndarray]) -> Iterator[Aside]:
        for lane in self._lanes.values():
            if (dropped := which(lane)).any():
                yield Aside(
                    reason, lane.held[dropped], np.flatnonzero(dropped) - len(dropped), lane.origins.__getitem__
                )
                lane.origins = [origin for origin, gone in zip(lane.origins, dropped, strict=True) if not gone]
                lane.held, lane.votes = lane.held[~dropped], lane.votes[~dropped]

    def _check_unit(self, latest: Clock) -> None:
        clock = self.clock
        if clock and latest.unit != clock.unit and "unit" not in self._warned:
            self._warned.add("unit")
            log.warning(
                "Times began as %s, and some now look like %s. Durations keep counting in %s; --time-unit settles it.",
                *(clock.unit, latest.unit, clock.unit),
            )

    def _keep(self, run: Events) -> None:
        if len(run):
            self._runs.add(run)
            self.buffered += len(run)

    def _ticks(self, duration: Duration) -> int:
        return clamp(math.floor(self.clock.length(duration))) if self.clock else 0

    def _slack(self) -> int:
        return self._ticks(self._lateness)

    def _highest(self) -> int:
        return max((lane.highest for lane in self._lanes.values()), default=-NEVER)

    def _slowest(self) -> int:
        return min((lane.highest for lane in self._lanes.values() if lane.waited_for), default=self._highest())

    def _fitting(self, events: Events) -> np.ndarray:
        """Which events the clock can hold."""
        clock = self.clock or self._first_clock(events)
        if events.clock.dates != clock.dates:
            return np.zeros(len(events), bool)
        most = (NEVER - 1) // 10 ** max(clock.decimals - events.clock.decimals, 0)
        return (events.start >= -most) & (events.end <= most)

    def _first_clock(self, events: Events) -> Clock:
        return self._refine(events.clock).fine_enough_for(self._lateness)

    def _on_own_clock(self, events: Events) -> Events:
        """The clock takes the decimals that events need, as far as the times so far leave room."""
        old = self.clock
        clock = self._first_clock(events) if old is None else old.shared_with(events.clock)
        if old is not None and clock != old:
            largest = max(self._largest, *(magnitude(lane.held.end) for lane in self._lanes.values()))
            clock = replace(clock, decimals=min(clock.decimals, old.decimals + spare_decimals(largest)))
            factor = 10 ** (clock.decimals - old.decimals)
            self._runs = SortedKeyList([on_clock(run, clock) for run in self._runs], key=self._runs.key)
            self.watermark, self._largest = clamp(self.watermark * factor), self._largest * factor
            for lane in self._lanes.values():
                lane.highest, lane.held = clamp(lane.highest * factor), on_clock(lane.held, clock)
        if clock.decimals < events.clock.decimals and "decimals" not in self._warned:
            self._warned.add("decimals")
            log.warning("Times are cut to %d decimals, as a 64-bit clock holds no more of them.", clock.decimals)
        self.clock = clock
        return on_clock(events, clock)
