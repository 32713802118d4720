"""This module is the one way in for events: a batch is checked as a whole, and only then committed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator

import numpy as np

from .._analyses import MOST_SNAPSHOTS, Answer
from .._base import TimereachWarning
from .._model import Events, Times, no_events, on_clock
from .._time import NEVER, clamp, rescaled, saturated
from .answers import Answers
from .batches import CheckedBatch, EngineBatch, LateBatch, checked
from .progress import in_pieces
from .state import EngineState

_NO_EVENTS = no_events()


class Engine(EngineState):
    """The core of a live run, which takes batches in time order and gives the snapshots that fall due.

    Whoever changes it must hold `watches.lock`, as the watches read its history from other threads.
    """

    @property
    def answers(self) -> Answers:
        return Answers(self)

    def ingest(self, batch: EngineBatch) -> Iterator[Answer]:
        """Take a batch, or else raise and stay unchanged.

        The watches have the batch when this returns. The matrix and the history take it as the returned answers are
        read, one for each snapshot that falls due, so the caller must read them all.
        """
        self.rescale()
        is_new = batch.accepted is None
        clock = self.keeper.clock_for(batch.ordered.clock) if is_new else self.clock
        if clock is None:  # no event has been accepted, though some may be held
            self.watches.take([], batch.rejected)
            return iter(())
        plan = checked(batch, self, clock)
        if is_new:
            self.keeper.take(batch.ordered)  # the last step that can refuse, and the first that changes anything
            self.rescale()
        for late in plan.late:
            self._add_late(late)
        self.past.current_batch = plan.ordered
        self.past.advance(int(plan.ordered.start[-1]) if len(plan.ordered) else -NEVER, clock)
        self.watches.take([plan.ordered] if batch.accepted is None else batch.accepted, batch.rejected)
        return self._apply(plan)

    def can_repair(self, events: Events, watermarks: Times) -> np.ndarray:
        """Tell which late events lie within the history, as it was retained when their sources were at `watermarks`."""
        self.rescale()
        assert self.clock is not None
        start = saturated(events.start, events.clock.decimals, self.clock.decimals)
        end = saturated(events.end, events.clock.decimals, self.clock.decimals)
        within = end > self.history.store.lost_through
        if self.repairs:
            within &= start >= self.repairs.first_repairable
        if (retain := self.history.retain) is not None:
            watermark_ticks = rescaled(watermarks.ticks, watermarks.clock.decimals, self.clock.decimals)
            length = clamp(math.ceil(self.clock.length(retain)))
            within &= (start if self.repairs else end) >= np.maximum(watermark_ticks, length - NEVER) - length
        return within

    def rebuild(self, events: Events, until: int, evicted: int, lost_through: int) -> None:
        """Compute the state of a new engine from a sorted history, in place of restoring a checkpoint.

        The snapshots through `until` have been published. `evicted` counts the events that the history has lost, and
        `lost_through` is the latest end among them.
        """
        self.rescale()
        if self.clock is None:
            return
        self.history.check(self.clock)
        self.history.store.lost_through = lost_through
        self.events = evicted
        for piece, stop in in_pieces(self.kept_span(self.clock).select(on_clock(events, self.clock)), until):
            self._push(piece, None, stop)

    def _add_late(self, late: LateBatch) -> None:
        events, watermarks = late
        self.late.add(events, watermarks.ticks)
        if self.repairs:
            lateness = int((watermarks.ticks - events.start).view(np.uint64).max())
            self.repairs.prepare_for_late(int(events.start.min()), lateness)

    def _apply(self, plan: CheckedBatch) -> Iterator[Answer]:
        events = plan.kept
        done = 0
        for cut in _skipping_long_gaps(plan.snapshot_times, events):
            stop = int(events.start.searchsorted(cut))
            self._push(events[done:stop], self.late.take_through(cut - 1), cut)
            done = stop
            yield self.answers.periodic(events.clock, cut)
        if plan.through is not None:
            self._push(events[done:] if done else events, self.late.take_through(plan.through), plan.through)
        self.past.current_batch = _NO_EVENTS

    def _push(self, events: Events, late: Events | None, until: int) -> None:
        """Give the live method and the history the events before `until`, and the late ones that now count."""
        room = self.question.workers.budget
        if self.progress and not self.repairs:
            events = self.progress.coded(events)
            if (room := room - self.matrix_bytes) > 0:  # history gives way before the matrix grows
                self.history.fit(events.clock, self.time, room)
            self.progress.push(events, until)
        if late:
            self.history.add_late(late)
            self.last_start = max(self.last_start, int(late.start.max()))
        self.history.add(events, coded=self.progress is not None and events.nodes is self.nodes)
        self.events += len(events) + len(late or ())
        self.time = until
        if len(events):
            self.last_start = max(self.last_start, int(events.start[-1]))
        if self.repairs:
            self.repairs.note_events(len(events) + len(late or ()), until, self.late.first_start)
            room -= self.matrix_bytes
        self.history.expire(events.clock, until)
        self.history.fit(events.clock, until, room)


def _skipping_long_gaps(cuts: range, events: Events) -> Iterator[int]:
    """Yield the snapshot times. Of a gap in the data that makes too many due, only the first and the last are kept."""
    while cuts:
        yield cuts[0]
        next_start = events.start[events.start.searchsorted(cuts[0]) :][:1]
        silent = (min([cuts[-1], *next_start.tolist()]) - cuts[0]) // cuts.step
        if silent > MOST_SNAPSHOTS:
            first, last = (events.clock.format_time(cuts[at]) for at in (0, silent))
            warnings.warn(
                f"No event starts between {first} and {last}, so the {silent - 1:,} snapshots between are left "
                "out. If that gap is a surprise, look for a source with a wrong clock or unit.",
                TimereachWarning,
                stacklevel=2,
            )
        cuts = cuts[silent if silent > MOST_SNAPSHOTS else 1 :]
