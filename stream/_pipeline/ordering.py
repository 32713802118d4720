"""Merge lanes of events by event time, behind a watermark that follows the data alone."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...operators._model import Events, Times, clock_from, clock_state, events_from, events_state, on_clock
from ...operators._time import NEVER, Clock, Duration, Rescaling, Timekeeper, clamp, guess_unit, spare_decimals
from .._base import LATE, StoredOrderer
from .._storage import beside_held
from .buffer import Buffer
from .incoming import TOO_FAR_AHEAD, UNFIT, Arrived, Aside, Held, held_from, held_state
from .jumps import HOLD, KEEP, SET_ASIDE, Limits, screen

_FAR_FETCHED = 365  # times the largest unconfirmed jump
_PLACEHOLDER = -(10**15)  # in the log's unit: a first start below this is more likely to stand for "no time"
log = logging.getLogger("timereach")


@dataclass
class _Lane:
    highest: int = -NEVER  # the latest start that it has given
    waited_for: bool = True  # False while it is idle, and after its end
    held: list[Held] = field(default_factory=list)


class Orderer:
    """A lane is a source, or a partition of one. An event is late if it starts more than `lateness` before an
    earlier one of its own lane, or before what was released while that lane was idle.

    An event is judged on a clock that is only proposed. The keeper hears of it once it is accepted.
    """

    def __init__(self, lateness: Duration, max_jump: Duration, keeper: Timekeeper, late_ones_vote: bool) -> None:
        """All that is buffered and released is on the keeper's clock."""
        self.lateness = lateness
        self.clock: Clock | None = None  # of the ticks held here; between batches, the keeper's
        self.watermark = -NEVER
        self.highest = -NEVER  # of all accepted starts
        self.lowest = NEVER  # of those that this process accepted
        self.newest_clock = Clock()  # of the latest batch, for as long as no event has been accepted
        self.accepted: list[Events] = []  # the latest, until the run takes them
        self._max_jump = max_jump
        self._keeper = keeper
        self._late_ones_vote = late_ones_vote
        self._lanes: dict[str, _Lane] = {}
        self._buffer = Buffer()
        self._warned: set[str] = set()
        keeper.require(lateness)
        self.follow_clock()

    @property
    def buffered(self) -> int:
        return self._buffer.count

    @property
    def slack(self) -> int:
        """The lateness in ticks."""
        return _ticks(self.lateness, self.clock) if self.clock else 0

    def wait_for(self, lane: str, waiting: bool) -> None:
        self._lanes.setdefault(lane, _Lane()).waited_for = waiting

    def holds_back(self, lane: str) -> bool:
        """Whether the watermark cannot move until this lane does."""
        return self._lanes[lane].highest <= self._slowest()

    def add(self, name: str, arrived: Arrived) -> Iterator[Aside]:
        """Buffer a lane's next events."""
        self.newest_clock = arrived.events.clock
        return self._admit(self._lanes[name], arrived, ending=False)

    def review(self, ending: bool = False) -> Iterator[Aside]:
        """Look again at held events, which other lanes may have caught up with. `ending` closes the votes."""
        for lane in self._lanes.values():
            if lane.held:
                yield from self._admit(lane, None, ending)
            if lane.held and ending:  # dates, where the events that were just accepted are numbers
                yield from self._admit(lane, None, ending)

    def drop_far_fetched(self) -> Iterator[Aside]:
        return self.drop_held(TOO_FAR_AHEAD, self._far_fetched)

    def drop_held(self, reason: str, which: Callable[[Sequence[Held]], Sequence[bool]]) -> Iterator[Aside]:
        for lane in self._lanes.values():
            verdicts = list(zip(lane.held, which(lane.held), strict=True))
            lane.held = [held for held, dropped in verdicts if not dropped]
            yield from (Aside(reason, held.arrived()) for held, dropped in verdicts if dropped)

    def release(self, everything: bool = False) -> Events:
        """Move the watermark, and return the sorted events at or before it."""
        self.watermark = max(self.watermark, self.highest if everything else clamp(self._slowest() - self.slack))
        return self._buffer.release(self.watermark, self.clock)

    def waiting(self) -> Events:
        """The sorted events that are accepted, and not yet released."""
        return self._buffer.events()

    def pending(self) -> Events:
        """The sorted events that would still be released if all lanes ended now."""
        return self.beside_held(self.waiting())

    def beside_held(self, events: Events) -> Events:
        """With the held events that count for now. Those may bring more decimals."""
        counted = [
            held.event
            for lane in self._lanes.values()
            for held, far_fetched in zip(lane.held, self._far_fetched(lane.held), strict=True)
            if held.votes[0] >= held.votes[1] and not far_fetched
        ]
        return beside_held(events, counted, self._keeper)

    def go_back(self, watermark: int, events: Events) -> None:
        """Hold these events instead of the buffered ones, and let no lane be further on than the watermark allows."""
        self._buffer = Buffer()
        self._buffer.add(events)
        self.watermark = watermark
        allowed = watermark if watermark == -NEVER else clamp(watermark + self.slack)
        self.highest = int(events.start.max(initial=min(self.highest, allowed)))
        for lane in self._lanes.values():
            if lane.highest > self.highest:
                lane.highest = min(allowed, self.highest)

    def state(self) -> StoredOrderer:
        return StoredOrderer(
            clock=self.clock and clock_state(self.clock),
            watermark=self.watermark,
            largest=self._keeper.largest,
            buffer=events_state(self._buffer.events()),
            lanes={name: held_state(lane.highest, lane.held, self.clock) for name, lane in self._lanes.items()},
        )

    def restore(self, state: StoredOrderer) -> None:
        """After the keeper has been restored."""
        buffered = events_from(state["buffer"])
        self.clock = state["clock"] and clock_from(state["clock"])
        self.watermark = state["watermark"]
        self._buffer.add(buffered)
        self._lanes = {name: _Lane(lane["highest"], False, [*held_from(lane)]) for name, lane in state["lanes"].items()}
        self.highest = max([int(buffered.start.max(initial=-NEVER)), *(lane.highest for lane in self._lanes.values())])
        self.follow_clock()

    def follow_clock(self) -> None:
        clock = self._keeper.clock
        if clock is not None and clock != self.clock:
            rescaling = Rescaling.between(self.clock, clock)
            self._buffer.follow(clock)
            self.watermark = rescaling.ticks(self.watermark)
            self.highest = rescaling.ticks(self.highest)
            self.lowest = rescaling.ticks(self.lowest)
            for lane in self._lanes.values():
                lane.highest = rescaling.ticks(lane.highest)
        self.clock = clock

    def accept(self, events: Events) -> Events:
        """Have the keeper make room for events that count, and put them on its clock."""
        clock = self._keeper.accept(events)
        self.follow_clock()
        self._warn_of_clock(events, clock)
        self.accepted.append(events := on_clock(events, clock))
        return events

    def _admit(self, lane: _Lane, new: Arrived | None, ending: bool) -> Iterator[Aside]:
        """Take a lane's held events and its new ones past the vote and the lateness, into the buffer."""
        dates = (self.clock or (new.events if new else lane.held[-1].event).clock).dates
        # Until an event is accepted, dates and numbers each have a vote of their own.
        held = [one for one in lane.held if self.clock or one.event.clock.dates == dates]
        lane.held = [one for one in lane.held if not (self.clock or one.event.clock.dates == dates)]
        parts = []
        votes = []
        for part, known in [*((one.arrived(), one.votes) for one in held), *([(new, None)] if new else [])]:
            fits = self._keeper.fitting(part.events)
            if not fits.all():
                yield Aside(UNFIT, part[~fits])
            if fits.any():
                parts.append(part[fits])
                votes.append(np.zeros((len(parts[-1]), 2), np.int64) if known is None else known[None])
        if parts:
            yield from self._vote(lane, parts, np.concatenate(votes), ending)

    def _vote(self, lane: _Lane, parts: list[Arrived], votes: np.ndarray, ending: bool) -> Iterator[Aside]:
        clock = self._clock_to_compare([part.events for part in parts])
        starts = np.concatenate([part.starts_on(clock) for part in parts])
        first_new = sum(len(part) for part in parts if part.positions[0] < 0)
        limits = self._limits(clock)
        verdicts = screen(starts, votes, first_new, limits, ending)
        first = 0
        for part in parts:
            own = verdicts[first : first + len(part)]
            lane.held += [Held.of(part, row, votes[first + row]) for row in np.flatnonzero(own == HOLD).tolist()]
            if (aside := own == SET_ASIDE).any():
                absurd = starts[first : first + len(part)] < limits.absurd
                for reason, rows in ((TOO_FAR_AHEAD, aside & ~absurd), (UNFIT, aside & absurd)):
                    if rows.any():
                        yield Aside(reason, part[rows])
            if (own == KEEP).any():
                yield from self._take(lane, part[own == KEEP])
            first += len(part)

    def _take(self, lane: _Lane, arrived: Arrived) -> Iterator[Aside]:
        """Accept those that are in time."""
        if not (fits := self._keeper.fitting(arrived.events)).all():  # a held one may just have changed the clock
            yield Aside(UNFIT, arrived[~fits])
            if not (arrived := arrived[fits]):
                return
        clock = self._keeper.proposal(arrived.events.clock, int(arrived.events.start.max(initial=0)))
        rescaling = Rescaling.between(self.clock, clock)
        slack = _ticks(self.lateness, clock)
        starts = arrived.starts_on(clock)
        highest = np.maximum(np.maximum.accumulate(starts), rescaling.ticks(lane.highest))
        if self.watermark > -NEVER:
            np.maximum(highest, clamp(rescaling.ticks(self.watermark) + slack), out=highest)
        behind = (highest - starts).view(np.uint64)  # unsigned, as the difference may pass 63 bits
        late = behind > slack
        if not late.all():
            events = self.accept(arrived[~late].events)
            self._buffer.add(events)
            lane.highest = max(lane.highest, int(events.start.max()))
            self.highest = max(self.highest, lane.highest)
            self.lowest = min(self.lowest, int(events.start.min()))
        if late.any():
            yield Aside(LATE, arrived[late], Times(highest[late] - slack, clock), int(behind.max()))

    def _clock_to_compare(self, parts: Sequence[Events]) -> Clock:
        """With the decimals that a typical start of the last part has room for."""
        last = parts[-1]
        wanted = last.clock.with_decimals(max(part.clock.decimals for part in parts))
        if self.clock and wanted.decimals <= self.clock.decimals:
            return self.clock
        typical = int(np.partition(np.abs(last.start), (len(last) - 1) // 2)[(len(last) - 1) // 2])
        room = last.clock.decimals + spare_decimals(typical)
        return self._keeper.proposal(wanted.with_decimals(min(wanted.decimals, room)), 0)

    def _limits(self, clock: Clock) -> Limits:
        highest = Rescaling.between(self.clock, clock).ticks(self.highest)
        jump = _ticks(self._max_jump, clock)
        slack = _ticks(self.lateness, clock)
        voting = -1 if self._late_ones_vote else slack  # the kernel reads it as unsigned
        absurd = max(_PLACEHOLDER * 10**clock.decimals, -NEVER // 2)
        return Limits(highest, highest > -NEVER, jump, clamp(jump + slack), voting, absurd)

    def _far_fetched(self, held: Sequence[Held]) -> list[bool]:
        """Which held events are so far ahead that they count for nothing before their vote is won."""
        found = []
        highest = self.highest / 10**self.clock.decimals if self.clock and self.highest > -NEVER else None
        for one in held:
            start = int(one.event.start[0]) / 10**one.event.clock.decimals
            limit = _FAR_FETCHED * (self.clock or one.event.clock).with_decimals(0).length(self._max_jump)
            found.append(any(found) or (highest is not None and start - highest > limit))
            highest = start if highest is None else max(highest, start)
        return found

    def _warn_of_clock(self, events: Events, kept: Clock) -> None:
        given = events.clock
        cut = given.decimals - kept.decimals
        if cut > 0 and "decimals" not in self._warned and (events.start % 10**cut).any():
            self._warned.add("decimals")
            log.warning("Times are cut to %d decimals, as a 64-bit clock holds no more of them.", kept.decimals)
        unit = guess_unit(int(events.start[-1]) // 10**given.decimals) if given.guessed else given.unit
        if unit != kept.unit and "unit" not in self._warned:
            self._warned.add("unit")
            log.warning(
                f"Times began as {kept.unit}, and some now look like {unit}. "
                f"Durations keep counting in {kept.unit}; --time-unit settles it."
            )

    def _slowest(self) -> int:
        return min((lane.highest for lane in self._lanes.values() if lane.waited_for), default=self.highest)


def _ticks(duration: Duration, clock: Clock) -> int:
    return clamp(math.floor(clock.length(duration)))
