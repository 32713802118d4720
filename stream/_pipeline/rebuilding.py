"""Make an engine's state anew from a checkpoint's history: for other settings, or without its latest events."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError
from ...operators._live import Engine
from ...operators._model import Events, Rule, clock_from, concatenate, in_time_order, no_events, on_clock
from ...operators._time import NEVER, Clock, Rescaling, Span, clamp, read_time
from .._storage import Archiver, Saved
from .incoming import FORGOTTEN, Arrived, Aside, starting_after
from .ordering import Orderer
from .settings import Change

log = logging.getLogger("timereach")
_LOADED_BYTES = 100  # for each archived event, while it is taken back


class Outcome(NamedTuple):
    from_history: bool
    dropped: Sequence[Aside] = ()
    stays: Callable[[dict[str, Any]], bool] | None = None  # if snapshots are taken back: whether one is not


class Rebuilding:
    """The keeper, the orderer and the archiver have been restored, and the engine is new."""

    def __init__(self, saved: Saved, folder: Path, engine: Engine, orderer: Orderer, archiver: Archiver | None) -> None:
        self._saved = saved
        self._folder = folder
        self._engine = engine
        self._orderer = orderer
        self._archiver = archiver
        self._clock = engine.keeper.clock or Clock()
        state = saved.checkpoint["engine"]
        rescaling = Rescaling.between(state["clock"] and clock_from(state["clock"]), self._clock)
        self._time = rescaling.ticks(state["counters"][1])
        self._lost_through = rescaling.ticks(state["lost_through"])
        self._evicted = state["counters"][0] - sum(map(len, saved.history))

    def run(self, changes: Sequence[Change], after: str | None) -> Outcome:
        """Give the engine its state, without what starts `after` a time."""
        self._check_bounds(changes)
        dropped = []
        last = NEVER
        if after is not None and self._engine.keeper.clock:
            last = clamp(math.floor(read_time(after, self._clock, "--forget-after")))
        if after is not None:
            dropped += self._orderer.drop_held(
                FORGOTTEN, lambda held: [starting_after(h.event, after)[0] for h in held]
            )
        going_back = self._orderer.highest > last
        if after is not None and not going_back:
            log.info("No event that %s has accepted starts after %s.", self._folder, after)
        if not going_back and not any(change.needs_history for change in changes):
            self._restore()
            return Outcome(False, dropped)
        outcome = self._from_history(last, may_restore=not any(change.needs_history for change in changes))
        has_same_paths = not going_back and not any(change.alters_spreading for change in changes)
        self._engine.watches.saved = self._saved.checkpoint["engine"].get("watches") if has_same_paths else None
        return outcome._replace(dropped=[*dropped, *outcome.dropped])

    def _restore(self) -> None:
        self._engine.restore(self._saved.checkpoint["engine"], self._saved.history)

    def _from_history(self, last: int, may_restore: bool) -> Outcome:
        events = self._sorted(self._saved.accepted())
        watermark = self._watermark_without(events, last)
        may_restore = may_restore and self._time <= watermark and not len(self._saved.late())
        if not may_restore and self._lacks_history(min(self._time, watermark)):
            events = self._sorted([self._from_archives(), events])
            watermark = self._watermark_without(events, last)
        kept = int(events.start.searchsorted(last, "right"))
        released = int(events.start.searchsorted(watermark, "right")) if watermark > -NEVER else 0
        dropped = self._dropping(events[kept:], last)
        self._orderer.go_back(watermark, events[min(released, kept) : kept])
        if may_restore:
            self._restore()
            return Outcome(False, dropped)
        time = min(self._time, watermark)
        log.info("Computing the state anew from %s events.", f"{kept:,}")
        self._engine.rebuild(
            events[:released], int(events.start[:released].max(initial=time)), self._evicted, self._lost_through
        )
        return Outcome(True, dropped, partial(_is_through, self._clock, time) if time < self._time else None)

    def _sorted(self, parts: Sequence[Events]) -> Events:
        return in_time_order(concatenate([no_events(self._clock), *(on_clock(part, self._clock) for part in parts)]))

    def _watermark_without(self, events: Events, last: int) -> int:
        """Where it would be if no event had started after `last`."""
        if self._orderer.highest <= last:
            return self._orderer.watermark
        latest = int(events.start.max(initial=-NEVER, where=events.start <= last))
        return min(self._orderer.watermark, clamp(latest - self._orderer.slack))

    def _dropping(self, events: Events, last: int) -> list[Aside]:
        if not len(events):
            return []
        spell = self._clock.spell
        log.info(
            f"Forgetting the {len(events):,} events that start after {spell(last)}: from {spell(events.start[0])} to "
            f"{spell(events.start[-1])}. They go to the rejects."
        )
        return [Aside(FORGOTTEN, Arrived(events, np.arange(len(events)), lambda _: str(self._folder)))]

    def _lacks_history(self, time: int) -> bool:
        """Whether a snapshot after a time could need an event that was evicted."""
        question = self._engine.question
        needed_from = question.span(self._clock, time, periodic=True).first if question.window else -NEVER
        return self._lost_through >= max(needed_from, 1 - NEVER)

    def _from_archives(self) -> Events:
        """All that was evicted. It will be archived again."""
        archived = self._archiver and self._archiver.own()
        if self._archiver is None or archived is None:
            raise InputError(
                f"That needs history which {self._folder} no longer has: events through "
                f"{self._clock.spell(self._lost_through)} were evicted. Nothing was changed. Go on as before, or give "
                "a new --state folder; --retain or --archive keeps the history for another time."
            )
        workers = self._engine.question.workers
        workers.admit(len(archived) * _LOADED_BYTES, f"Taking {len(archived):,} events back from the archives")
        events = archived.select(Span())
        self._archiver.begin_again()
        self._lost_through = -NEVER
        self._evicted = 0
        return events

    def _check_bounds(self, changes: Sequence[Change]) -> None:
        """What lay outside the old bounds was never kept."""
        if not self._engine.keeper.clock:
            return
        settings = self._saved.checkpoint["settings"]
        overlapping = Rule.of(None, intervals=settings.get("intervals")).passes_until_end
        old = Span.of(self._clock, settings["from"], settings["to"])
        question = self._engine.question
        new = question.bounds(self._clock)
        now_overlapping = question.rule.passes_until_end and not overlapping
        earlier = new.first < old.first or (old.first > -NEVER and now_overlapping)
        if changes and (earlier or (new.stop > old.stop and self._orderer.watermark >= old.stop)):
            raise InputError(
                f"That needs events which {self._folder} never kept, as they lay outside its --from or --to. "
                "Nothing was changed. Keep within those, or give a new --state folder."
            )


def _is_through(clock: Clock, time: int, snapshot: dict[str, Any]) -> bool:
    return snapshot["time"] is None or read_time(snapshot["time"], clock, "a snapshot's time") <= time
