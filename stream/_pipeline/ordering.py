"""This module merges the partitions by event time. Its watermark follows the data alone, never the wall clock."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...operators._base import setting
from ...operators._model import Events, Times, clock_from, clock_state, events_from, events_state, on_clock
from ...operators._time import NEVER, Clock, Duration, Rescaling, Timekeeper, clamp, guess_unit, spare_decimals
from .._base import HELD, LATE, UNFIT, HeldStatus, StoredOrderer
from .._storage import far_fetched, held_status, merged_with_held
from .buffer import ReorderBuffer
from .incoming import TOO_FAR_AHEAD, HeldEvent, IncomingEvents, SetAsideEvents, held_from_state, partition_state
from .jumps import HOLD, KEEP, SET_ASIDE, JumpLimits, judge_jumps

_PLACEHOLDER_BELOW = -(10**15)  # in the log's unit: a first start below this is more likely to stand for "no time"
log = logging.getLogger("timereach")


@dataclass
class _PartitionState:
    highest: int = -NEVER  # the latest start among its accepted events
    waited_for: bool = True  # whether the watermark waits for it: not while it is idle, nor after its end
    held: list[HeldEvent] = field(default_factory=list)


class Orderer:
    """Judges each incoming event, buffers the accepted ones, and releases them in time order.

    An event is late if it starts more than `lateness` before an earlier event of its own partition, or before what was
    released while that partition was idle.

    An event is judged on a clock that is only proposed. The keeper learns of the event once it is accepted, so an event
    that is set aside never changes the clock. All that is buffered and released is on the keeper's clock.

    The methods that yield set-aside events do their work as they are iterated, so the caller must read them to the end.
    """

    def __init__(self, lateness: Duration, max_jump: Duration, keeper: Timekeeper, late_ones_vote: bool) -> None:
        """Create an empty orderer. Unless `late_ones_vote`, a late event votes only on a vast jump."""
        self.lateness = lateness
        self.clock: Clock | None = None  # of all ticks in this object; between batches it is the keeper's clock
        self.watermark = -NEVER
        self.highest = -NEVER  # the latest accepted start
        self.lowest = NEVER  # the earliest start that this process has accepted
        self.newest_clock = Clock()  # of the latest batch; it stands in for `clock` until an event is accepted
        self.accepted: list[Events] = []  # the newly accepted events, until the intake gives them to the engine
        self._max_jump = max_jump
        self._keeper = keeper
        self._late_ones_vote = late_ones_vote
        self._partitions: dict[str, _PartitionState] = {}
        self._buffer = ReorderBuffer()
        self._warned: set[str] = set()  # the kinds of warning that have been given
        keeper.require(lateness)
        self.rescale()

    @property
    def buffered(self) -> int:
        """The number of buffered events."""
        return self._buffer.count

    @property
    def lateness_ticks(self) -> int:
        return _ticks(self.lateness, self.clock) if self.clock else 0

    def set_waited_for(self, partition: str, waited_for: bool) -> None:
        """Say whether the watermark must wait for a partition. A new name adds a partition."""
        self._partitions.setdefault(partition, _PartitionState()).waited_for = waited_for

    def holds_back(self, partition: str) -> bool:
        """Tell whether the watermark cannot move until this partition does."""
        return self._partitions[partition].highest <= self._slowest_highest()

    def add(self, name: str, incoming: IncomingEvents) -> Iterator[SetAsideEvents]:
        """Buffer the next events of the partition `name`, and yield those that are set aside."""
        self.newest_clock = incoming.events.clock
        return self._admit(self._partitions[name], incoming, ending=False)

    def review_held(self, ending: bool = False) -> Iterator[SetAsideEvents]:
        """Judge the held events again, as other partitions may have caught up with them. Yield those set aside.

        If the stream is `ending`, every vote is closed.
        """
        for partition in self._partitions.values():
            if partition.held:
                yield from self._admit(partition, None, ending)
            if partition.held and ending:  # held dates are left over if the events just accepted are numbers
                yield from self._admit(partition, None, ending)

    def drop_far_fetched(self) -> Iterator[SetAsideEvents]:
        """Set aside the held events that are far-fetched, and yield them."""
        return self.drop_held(TOO_FAR_AHEAD, self._far_fetched)

    def drop_held(
        self, reason: str, which: Callable[[Sequence[HeldEvent]], Sequence[bool]]
    ) -> Iterator[SetAsideEvents]:
        """Set aside the held events that `which` marks among those of each partition, and yield them."""
        for partition in self._partitions.values():
            verdicts = list(zip(partition.held, which(partition.held), strict=True))
            partition.held = [held for held, dropped in verdicts if not dropped]
            yield from (SetAsideEvents(reason, held.as_incoming()) for held, dropped in verdicts if dropped)

    def release(self, everything: bool = False) -> Events:
        """Move the watermark, and return the sorted events at or before it. `everything` empties the buffer."""
        complete_through = self.highest if everything else clamp(self._slowest_highest() - self.lateness_ticks)
        self.watermark = max(self.watermark, complete_through)
        return self._buffer.release(self.watermark, self.clock)

    def buffered_events(self) -> Events:
        """Return the sorted events that are accepted, and not yet released."""
        return self._buffer.events()

    def pending(self) -> Events:
        """Return the sorted events that would still be released if all partitions ended now."""
        return self.merged_with_held(self.buffered_events())

    def merged_with_held(self, events: Events) -> Events:
        """Return the sorted `events`, merged with the held events that count for now.

        A held event counts unless it is far-fetched or is losing its vote. It may give the result more decimals.
        """
        return merged_with_held(events, [held.event for held, counts in self._all_held() if counts], self._keeper)

    def held_statuses(self) -> list[HeldStatus]:
        return [held_status(held.event, held.origin, counts) for held, counts in self._all_held()]

    def _all_held(self) -> Iterator[tuple[HeldEvent, bool]]:
        """Yield each held event, and whether it counts for now."""
        for partition in self._partitions.values():
            if partition.held:
                for held, is_far_fetched in zip(partition.held, self._far_fetched(partition.held), strict=True):
                    yield held, bool(held.votes[0] >= held.votes[1]) and not is_far_fetched

    def rewind(self, watermark: int, events: Events) -> None:
        """Set the watermark, and replace the buffer's contents with `events`.

        A partition that is ahead of all remaining events is moved back, to no further than the watermark allows.
        """
        self._buffer = ReorderBuffer()
        self._buffer.add(events)
        self.watermark = watermark
        allowed = watermark if watermark == -NEVER else clamp(watermark + self.lateness_ticks)
        self.highest = int(events.start.max(initial=min(self.highest, allowed)))
        for partition in self._partitions.values():
            if partition.highest > self.highest:
                partition.highest = min(allowed, self.highest)

    def state(self) -> StoredOrderer:
        return StoredOrderer(
            clock=self.clock and clock_state(self.clock),
            watermark=self.watermark,
            largest=self._keeper.largest,
            buffer=events_state(self._buffer.events()),
            lanes={
                name: partition_state(partition.highest, partition.held, self.clock)
                for name, partition in self._partitions.items()
            },
        )

    def restore(self, state: StoredOrderer) -> None:
        """Load a checkpoint's state. The keeper must have been restored first."""
        buffered = events_from(state["buffer"])
        self.clock = state["clock"] and clock_from(state["clock"])
        self.watermark = state["watermark"]
        self._buffer.add(buffered)
        self._partitions = {
            name: _PartitionState(stored["highest"], waited_for=False, held=[*held_from_state(stored)])
            for name, stored in state["lanes"].items()
        }
        highest_starts = [partition.highest for partition in self._partitions.values()]
        self.highest = max([int(buffered.start.max(initial=-NEVER)), *highest_starts])
        self.rescale()

    def rescale(self) -> None:
        """Move all ticks to the keeper's clock, which may have become finer."""
        clock = self._keeper.clock
        if clock is not None and clock != self.clock:
            rescaling = Rescaling.between(self.clock, clock)
            self._buffer.rescale(clock)
            self.watermark = rescaling.ticks(self.watermark)
            self.highest = rescaling.ticks(self.highest)
            self.lowest = rescaling.ticks(self.lowest)
            for partition in self._partitions.values():
                partition.highest = rescaling.ticks(partition.highest)
        self.clock = clock

    def accept(self, events: Events) -> Events:
        """Have the keeper fit its clock to events that will count, and return them on that clock.

        They are added to `accepted`, but not to the buffer.
        """
        clock = self._keeper.accept(events)
        self.rescale()
        self._warn_of_clock(events, clock)
        self.accepted.append(events := on_clock(events, clock))
        return events

    def _admit(self, partition: _PartitionState, new: IncomingEvents | None, ending: bool) -> Iterator[SetAsideEvents]:
        """Judge a partition's held events and its `new` ones: by the clock, the vote, and then the lateness.

        Buffer those that pass, and yield those that are set aside.
        """
        dates = (self.clock or (new.events if new else partition.held[-1].event).clock).dates
        # Until an event is accepted, dates and numbers each have a vote of their own.
        held = [one for one in partition.held if self.clock or one.event.clock.dates == dates]
        partition.held = [one for one in partition.held if not (self.clock or one.event.clock.dates == dates)]
        parts = []
        votes = []
        for part, earlier_votes in [*((one.as_incoming(), one.votes) for one in held), *([(new, None)] if new else [])]:
            fits = self._keeper.fitting(part.events)
            if not fits.all():
                yield SetAsideEvents(UNFIT, part[~fits])
            if fits.any():
                parts.append(part[fits])
                votes.append(np.zeros((len(parts[-1]), 2), np.int64) if earlier_votes is None else earlier_votes[None])
        if parts:
            yield from self._vote(partition, parts, np.concatenate(votes), ending)

    def _vote(
        self, partition: _PartitionState, parts: list[IncomingEvents], votes: np.ndarray, ending: bool
    ) -> Iterator[SetAsideEvents]:
        """Put the jumps in `parts` to the vote, and hold, set aside or pass on each event.

        Held events come first in `parts`. `votes` has a row for each event.
        """
        clock = self._clock_to_compare([part.events for part in parts])
        starts = np.concatenate([part.starts_on(clock) for part in parts])
        first_new = sum(len(part) for part in parts if part.batch_rows[0] < 0)
        limits = self._jump_limits(clock)
        verdicts = judge_jumps(starts, votes, first_new, limits, ending)
        first = 0
        for part in parts:
            own = verdicts[first : first + len(part)]
            partition.held += [
                HeldEvent.of(part, row, votes[first + row]) for row in np.flatnonzero(own == HOLD).tolist()
            ]
            if (aside := own == SET_ASIDE).any():
                placeholders = starts[first : first + len(part)] < limits.placeholder_below
                for reason, rows in ((TOO_FAR_AHEAD, aside & ~placeholders), (UNFIT, aside & placeholders)):
                    if rows.any():
                        yield SetAsideEvents(reason, part[rows])
            if (own == KEEP).any():
                yield from self._accept_in_time(partition, part[own == KEEP])
            # The very first event is held too, but that is no news: it is ahead of nothing.
            if self.highest > -NEVER and (newly_held := (own == HOLD) & (part.batch_rows >= 0)).any():
                yield SetAsideEvents(HELD, part[newly_held])
            first += len(part)

    def _accept_in_time(self, partition: _PartitionState, incoming: IncomingEvents) -> Iterator[SetAsideEvents]:
        """Accept and buffer the events that are not late, and yield the others."""
        if not (fits := self._keeper.fitting(incoming.events)).all():  # a held event may just have changed the clock
            yield SetAsideEvents(UNFIT, incoming[~fits])
            if not (incoming := incoming[fits]):
                return
        clock = self._keeper.proposal(incoming.events.clock, int(incoming.events.start.max(initial=0)))
        rescaling = Rescaling.between(self.clock, clock)
        lateness_ticks = _ticks(self.lateness, clock)
        starts = incoming.starts_on(clock)
        highest = np.maximum(np.maximum.accumulate(starts), rescaling.ticks(partition.highest))
        if self.watermark > -NEVER:
            np.maximum(highest, clamp(rescaling.ticks(self.watermark) + lateness_ticks), out=highest)
        behind = (highest - starts).view(np.uint64)  # unsigned, as the difference may pass 63 bits
        late = behind > lateness_ticks
        if not late.all():
            events = self.accept(incoming[~late].events)
            self._buffer.add(events)
            partition.highest = max(partition.highest, int(events.start.max()))
            self.highest = max(self.highest, partition.highest)
            self.lowest = min(self.lowest, int(events.start.min()))
        if late.any():
            yield SetAsideEvents(LATE, incoming[late], Times(highest[late] - lateness_ticks, clock), int(behind.max()))

    def _clock_to_compare(self, parts: Sequence[Events]) -> Clock:
        """Return a clock on which to compare the starts of `parts`.

        It has as many of their decimals as fit beside the median start of the last part.
        """
        last = parts[-1]
        finest = last.clock.with_decimals(max(part.clock.decimals for part in parts))
        if self.clock and finest.decimals <= self.clock.decimals:
            return self.clock
        typical = int(np.partition(np.abs(last.start), (len(last) - 1) // 2)[(len(last) - 1) // 2])
        most_decimals = last.clock.decimals + spare_decimals(typical)
        return self._keeper.proposal(finest.with_decimals(min(finest.decimals, most_decimals)), 0)

    def _jump_limits(self, clock: Clock) -> JumpLimits:
        highest = Rescaling.between(self.clock, clock).ticks(self.highest)
        jump = _ticks(self._max_jump, clock)
        lateness_ticks = _ticks(self.lateness, clock)
        max_voter_lateness = -1 if self._late_ones_vote else lateness_ticks  # -1 means no limit
        placeholder_below = max(_PLACEHOLDER_BELOW * 10**clock.decimals, -NEVER // 2)
        max_behind = clamp(jump + lateness_ticks)
        return JumpLimits(highest, highest > -NEVER, jump, max_behind, max_voter_lateness, placeholder_below)

    def _far_fetched(self, held: Sequence[HeldEvent]) -> list[bool]:
        """Tell which of a partition's held events are so far ahead that they count only once their vote is won."""
        return far_fetched([one.event for one in held], self.highest, self.clock, self._max_jump)

    def _warn_of_clock(self, events: Events, kept: Clock) -> None:
        """Warn, once each, if the run's clock `kept` cuts the events' decimals, or seems to have another unit."""
        given = events.clock
        cut = given.decimals - kept.decimals
        if cut > 0 and "decimals" not in self._warned and (events.start % 10**cut).any():
            self._warned.add("decimals")
            log.warning("Times are cut to %d decimals, as a 64-bit clock holds no more of them.", kept.decimals)
        unit = guess_unit(int(events.start[-1]) // 10**given.decimals) if given.guessed else given.unit
        if unit != kept.unit and "unit" not in self._warned:
            self._warned.add("unit")
            log.warning(
                "Times began as %s, and some now look like %s. Durations keep counting in %s; %s settles it.",
                kept.unit,
                unit,
                kept.unit,
                setting("time_unit"),
            )

    def _slowest_highest(self) -> int:
        """Return the latest start of the partition that is furthest behind, among those that are waited for.

        If none is waited for, return the latest start of all.
        """
        highest_starts = (partition.highest for partition in self._partitions.values() if partition.waited_for)
        return min(highest_starts, default=self.highest)


def _ticks(duration: Duration, clock: Clock) -> int:
    return clamp(math.floor(clock.length(duration)))
