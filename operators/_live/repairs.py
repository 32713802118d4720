"""This module lets late events count in a live method, which can only go forward.

The method stays a little behind the stream, and each answer is a trial through the events since. A late event among
those costs nothing until the next answer. One from further back sends the method back to a *saved point*: the
beginning, or a second copy of the method that takes all events before the history evicts them.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._analyses import Question
from .._history import Store
from .._model import Events, StoredRepairs
from .._time import NEVER, Rescaling, Span, clamp
from .progress import Progress

EVENTS_BEFORE_ADVANCING = 2000  # at least so many come before the method advances without being asked for an answer
TRIAL_EVENTS = 20_000  # a trial may always go through so many events
_TRIAL_SHARE = 8  # or through one in so many of the history's events, if that is more


class Repairs:
    """The policy for how far a live method stays behind the stream, and when it goes back and comes forward again.

    In its methods, `now` is the engine's time, and `first_waiting` is the earliest start of a late event that is not in
    the history yet. The live method does not advance beyond `first_waiting`.
    """

    def __init__(self, progress: Progress, question: Question, store: Store) -> None:
        """The method in `progress` must have taken all of the history in `store`."""
        self.count = 0  # the repairs so far
        self.seconds = 0.0  # the time that they took
        self.base: Progress | None = None  # the saved point; None stands for the beginning of the stream
        self._progress = progress
        self._question = question
        self._store = store
        self._lag = 0  # how many ticks the method stays behind the stream
        self._wanted_lag = 0  # the lag that late events would have needed since the lag last shrank
        self._trial_cost = 0  # how many events the trials have gone through since then
        self._behind = 0  # the events that the method had not taken, when they were last counted
        self._added = 0  # the events that have come since that count
        self._is_repair_due = False  # a late event came, and the method has not run through it
        self._went_back = False  # the method went back to the saved point, and has not come forward again

    @property
    def first_repairable(self) -> int:
        """The earliest start that a late event may have."""
        return self.base.time if self.base else -NEVER

    def begin(self) -> None:
        """Make the present the saved point, if there is none and some history is lost already."""
        if self.base is None and self._store.lost_through > -NEVER:
            self.base = Progress(self._question)
            self.base.reset_to(self._progress)

    def prepare_for_late(self, first_start: int, lateness: int) -> None:
        """Lengthen the lag for some late events, and send the method back if it has passed `first_start`.

        `first_start` is their earliest start, and `lateness` the most ticks by which one came behind its watermark.
        """
        self._wanted_lag = max(self._wanted_lag, clamp(lateness + lateness // 2))
        self._lag = max(self._lag, self._wanted_lag)
        self._is_repair_due = True
        if first_start < self._progress.time:
            with self._timed():
                self._progress.reset_to(self.base)
            self._behind = len(self._store)
            self._went_back = True

    def note_events(self, added: int, now: int, first_waiting: int) -> None:
        """Count events that were added to the history, and advance the method once enough have come.

        The further behind the method is, the more must come, so that advancing is worth its cost.
        """
        self._added += added
        if self._added >= max(EVENTS_BEFORE_ADVANCING, self._behind // 2):
            self._advance(now, first_waiting, answering=False)

    @contextmanager
    def answering(self, now: int, first_waiting: int, final: bool) -> Iterator[Events]:
        """Advance the method, and yield the events of the history that an answer's trial must still go through."""
        if self._trial_cost > len(self._store):  # staying behind has cost as much as going back would
            self._lag = self._wanted_lag
            self._wanted_lag = 0
            self._trial_cost = 0
        behind = self._advance(now, first_waiting, answering=True, most=0 if final else None)
        self._trial_cost += len(behind)
        with self._timed(self._is_repair_due):
            yield behind
        self.count += self._is_repair_due
        self._is_repair_due = False

    def before_evicting(self, before: int) -> None:
        """Have the saved point, and the method if it lags that far, take all events that start before `before`."""
        if before <= self.first_repairable or not len(events := self._between(self.first_repairable, before)):
            return
        self.base = self.base or Progress(self._question)
        self.base.catch_up(events, before)
        if self._progress.time < before:
            self._progress.catch_up(self._between(self._progress.time, before), before)

    def rescale(self, rescaling: Rescaling) -> None:
        self._lag = rescaling.ticks(self._lag)
        self._wanted_lag = rescaling.ticks(self._wanted_lag)
        if self.base:
            self.base.rescale(rescaling)

    def state(self) -> StoredRepairs:
        return StoredRepairs(time=self._progress.time, lag=self._lag, base=self.base and self.base.state())

    def restore(self, state: StoredRepairs) -> None:
        self._progress.time = state["time"]
        self._lag = state["lag"]
        if state["base"] is not None:
            self.base = Progress(self._question)
            self.base.restore(state["base"])

    def checkpoint_saved(self, load: Callable[[], Any]) -> None:
        """Note how to read back the state that was just saved, so that the saved point's lost shards can be rebuilt."""
        if self.base:
            self.base.live.checkpoint_saved(lambda: load()["base"]["live"])

    def finish(self, now: int) -> None:
        """Have the method take all of the history, as it does when late events are not kept."""
        self._progress.catch_up(self._between(self._progress.time, NEVER), now)

    def _advance(self, now: int, first_waiting: int, answering: bool, most: int | None = None) -> Events:
        """Advance the method as far as the lag allows, and further if more than `most` events would be left.

        Return the events of the history that it has still not taken.
        """
        events = self._between(self._progress.time, NEVER)
        most = max(TRIAL_EVENTS, len(self._store) // _TRIAL_SHARE) if most is None else most
        until = clamp(now - self._lag)
        if len(events) > most:
            until = max(until, int(events.start[-most]) if most else now)
        until = min(until, first_waiting)
        if until > self._progress.time:
            taken = int(events.start.searchsorted(until))
            with self._timed(self._went_back):
                self._progress.catch_up(events[:taken], until)
            events = events[taken:]
        if self._went_back and not answering:
            self.count += 1
        self._went_back = False
        self._behind = len(events)
        self._added = 0
        return events

    def _between(self, first: int, stop: int) -> Events:
        return self._store.select(Span(first, stop=stop).by_start())

    @contextmanager
    def _timed(self, repairing: bool = True) -> Iterator[None]:
        began = time.monotonic()
        yield
        self.seconds += (time.monotonic() - began) * repairing
