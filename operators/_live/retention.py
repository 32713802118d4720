"""This module keeps the history of a live run within its retention and its share of memory."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable

from .._analyses import Question
from .._base import MemoryLimitError, TimereachWarning, UsageError, setting
from .._history import Store
from .._model import Events, on_clock
from .._runtime import format_size
from .._time import NEVER, Clock, Duration, Rescaling, Span, clamp

_HEADROOM = 2  # growing or compacting a store briefly holds it twice


class Retention:
    """The history of a run. It keeps events until `retain` after their end: by default the window, or else for ever."""

    def __init__(self, question: Question, retain: Duration | None) -> None:
        self.store = Store(question.rule.directed)
        self.on_evict: Callable[[Events], None] | None = None  # is given the evicted events, to archive them
        self.on_late: Callable[[Events], None] | None = None  # is given the late events, for the next checkpoint
        # This is told the time before which events are about to be evicted, and may return an earlier one to use.
        self.before_evicting: Callable[[int], int] = lambda before: before
        self.evicted_through = -NEVER  # the latest end evicted since a checkpoint last reset this
        self._given_retain = retain
        self._warned = False
        self.set_question(question)

    def set_question(self, question: Question) -> None:
        """Keep what this question needs from now on, or raise and stay unchanged."""
        window = question.window
        retain = window if self._given_retain is None and not question.rule.moves else self._given_retain
        if window and self._given_retain and self._given_retain.has_unit == window.has_unit:
            _check_retention(retain, window, Clock())
        if self._given_retain and question.rule.moves:
            raise UsageError(
                setting("moves") + " are made from the whole history. Leave out " + setting("retain") + "."
            )
        if self._given_retain and question.needs_history and not window:
            raise UsageError(
                setting("max_wait")
                + " is computed from the whole history. Leave out "
                + setting("retain")
                + ", or add a "
                + setting("window")
                + "."
            )
        self._question = question
        self.retain = retain

    @property
    def complete(self) -> bool:
        """Whether the history still has every event."""
        return self.store.lost_through == -NEVER

    def check(self, clock: Clock) -> None:
        """Raise if the retention proves shorter than the window, now that their unit is known."""
        _check_retention(self.retain, self._question.window, clock)

    def add(self, events: Events, coded: bool = False) -> None:
        """Add events, or evict them at once if `retain` is 0. `coded` says that they have the engine's node codes."""
        if self.retain is None and coded:  # nothing expires, so nothing reads the store at each batch
            self.store.add_pending(events)
        elif self.retain is None or self.retain.amount:
            self.store.add(events)
        elif len(events):
            self.store.lost_through = max(self.store.lost_through, int(events.end.max()))
            if self.on_evict:
                self.on_evict(events)

    def add_late(self, events: Events) -> None:
        self.add(events)
        if self.on_late:
            self.on_late(events)

    def restore(self, clock: Clock, lost_through: int, history: Iterable[Events]) -> None:
        self.check(clock)
        self.store.rescale(clock)
        self.store.lost_through = lost_through
        for events in history:
            self.add(on_clock(events, clock))

    def rescale(self, rescaling: Rescaling) -> None:
        self.store.rescale(rescaling.clock)
        self.evicted_through = rescaling.ticks(self.evicted_through)

    def expire(self, clock: Clock, now: int) -> None:
        """Evict the events that ended more than `retain` before `now`."""
        if self.retain is not None and len(self.store):
            self._evict(clamp(now - math.ceil(clock.length(self.retain))))

    def fit(self, clock: Clock, now: int, room: int) -> None:
        """Evict the oldest events if the store needs more than `room` bytes. Raise if the answer needs too many."""
        store = self.store
        if _HEADROOM * store.nbytes <= room or not len(store):
            return
        needed_from = self._question.span(clock, now, True).first if self._question.needs_history else NEVER
        needed_from = -NEVER if self._question.rule.moves else needed_from
        while _HEADROOM * store.nbytes > 0.8 * room and len(store):
            ends = store.select(Span()).end
            ends.partition(len(ends) // 4)
            before = min(int(ends[len(ends) // 4]) + 1, needed_from)
            count = len(store)
            self._evict(before)
            store.compact()
            if len(store) == count:
                break
        if _HEADROOM * store.nbytes > room and len(store):
            raise MemoryLimitError(
                f"The answer rests on {len(store):,} events, needing {format_size(_HEADROOM * store.nbytes)}, and the "
                f"memory budget leaves {format_size(room)}. Raise "
                + setting("memory")
                + ", or use a shorter "
                + setting("window")
                + "."
            )
        if not self._warned and not self.on_evict and not self.complete:
            self._warned = True
            warnings.warn(
                f"History through {clock.format_time(store.lost_through)} was evicted to stay within "
                + setting("memory")
                + ", and the oldest will keep going first. Raise it to keep more, or set "
                + setting("retain")
                + ".",
                TimereachWarning,
                stacklevel=2,
            )

    def _evict(self, before: int) -> None:
        evicted = self.store.evict(self.before_evicting(before))
        self.evicted_through = max(self.evicted_through, int(evicted.end.max(initial=-NEVER)))
        if self.on_evict:
            self.on_evict(evicted)


def _check_retention(retain: Duration | None, window: Duration | None, clock: Clock) -> None:
    if window and retain and clock.length(retain) < clock.length(window):
        raise UsageError(
            setting("retain", str(retain))
            + " is shorter than "
            + setting("window", str(window))
            + ". Keep at least the window."
        )
