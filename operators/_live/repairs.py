"""Let late events count in a live method, which can only go forward.

The method stays a little behind the stream, and each answer is a trial through the events since. A late event among
those costs nothing until the next answer. One from further back sends the method back to a saved point: the beginning,
or a second copy that takes all events before the history lets go of them.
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

GATHERED = 2000  # events that come, at least, before the method moves on unasked
OPEN_EVENTS = 20_000  # that a trial may always go through
_OPEN_SHARE = 8  # and beyond that, one in so many of the history's


class Repairs:
    def __init__(self, progress: Progress, question: Question, store: Store) -> None:
        """The method must have taken all of the history."""
        self.count = 0
        self.seconds = 0.0
        self.base: Progress | None = None
        self._progress = progress
        self._question = question
        self._store = store
        self._lag = 0  # ticks
        self._wanted_lag = 0  # for the late events since the lag was last reviewed
        self._tried = 0  # the events that trials have gone through since then
        self._behind = 0  # the events that the method had not taken, when they were last counted
        self._added = 0  # since then
        self._owed = False  # a late event came, and the method has not run through it
        self._went_back = False  # and has not come forward again

    @property
    def first_repairable(self) -> int:
        """The earliest start that a late event may have."""
        return self.base.time if self.base else -NEVER

    def begin(self) -> None:
        """If history is lost already, the present is the earliest point to go back to."""
        if self.base is None and self._store.lost_through > -NEVER:
            self.base = Progress(self._question)
            self.base.become(self._progress)

    def make_way(self, first_start: int, lateness: int) -> None:
        """For late events, of which one came so many ticks behind its watermark."""
        self._wanted_lag = max(self._wanted_lag, clamp(lateness + lateness // 2))
        self._lag = max(self._lag, self._wanted_lag)
        self._owed = True
        if first_start < self._progress.time:
            with self._timed():
                self._progress.become(self.base)
            self._behind = len(self._store)
            self._went_back = True

    def keep_up(self, added: int, now: int, pinned: int) -> None:
        """Hear of events. Having gone back, the method waits until enough have come to be worth the way."""
        self._added += added
        if self._added >= max(GATHERED, self._behind // 2):
            self._settle(now, pinned, answering=False)

    @contextmanager
    def answering(self, now: int, pinned: int, final: bool) -> Iterator[Events]:
        """The events of the history that a trial must go through. The method takes none from `pinned` on."""
        if self._tried > len(self._store):  # staying behind has cost as much as going back would
            self._lag = self._wanted_lag
            self._wanted_lag = 0
            self._tried = 0
        behind = self._settle(now, pinned, answering=True, most=0 if final else None)
        self._tried += len(behind)
        with self._timed(self._owed):
            yield behind
        self.count += self._owed
        self._owed = False

    def before_evicting(self, before: int) -> None:
        """Have the saved point take all that starts before a time."""
        if before <= self.first_repairable or not len(events := self._between(self.first_repairable, before)):
            return
        self.base = self.base or Progress(self._question)
        self.base.catch_up(events, before)
        if self._progress.time < before:
            self._progress.catch_up(self._between(self._progress.time, before), before)

    def follow(self, rescaling: Rescaling) -> None:
        self._lag = rescaling.ticks(self._lag)
        self._wanted_lag = rescaling.ticks(self._wanted_lag)
        if self.base:
            self.base.follow(rescaling)

    def state(self) -> StoredRepairs:
        return StoredRepairs(time=self._progress.time, lag=self._lag, base=self.base and self.base.state())

    def restore(self, state: StoredRepairs) -> None:
        self._progress.time = state["time"]
        self._lag = state["lag"]
        if state["base"] is not None:
            self.base = Progress(self._question)
            self.base.restore(state["base"])

    def saved_as(self, load: Callable[[], Any]) -> None:
        if self.base:
            self.base.live.saved_as(lambda: load()["base"]["live"])

    def finish(self, now: int) -> None:
        """Have the method take all of the history, as it does when late events are not kept."""
        self._progress.catch_up(self._between(self._progress.time, NEVER), now)

    def _settle(self, now: int, pinned: int, answering: bool, most: int | None = None) -> Events:
        """Move the method on as far as the lag allows, or until `most` events are left. Returns those."""
        events = self._between(self._progress.time, NEVER)
        most = max(OPEN_EVENTS, len(self._store) // _OPEN_SHARE) if most is None else most
        until = clamp(now - self._lag)
        if len(events) > most:
            until = max(until, int(events.start[-most]) if most else now)
        until = min(until, pinned)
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
