"""This module gives a resumed engine its state: from the checkpoint as it is, or computed anew from its history.

Computing anew serves `rebuild`, which changes the settings, and `forget_after`, which drops the latest events.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError, phrase, setting
from ...operators._live import Engine
from ...operators._model import Events, Rule, clock_from, concatenate, in_time_order, no_events, on_clock
from ...operators._time import NEVER, Clock, Rescaling, Span, clamp, read_time
from .._storage import Archiver, LoadedCheckpoint
from .incoming import FORGOTTEN, IncomingEvents, SetAsideEvents, starting_after
from .ordering import Orderer
from .settings import SettingChange

log = logging.getLogger("timereach")
_LOADED_BYTES = 100  # the memory for each event while it is loaded from the archives


class RebuildResult(NamedTuple):
    from_history: bool  # whether the state was computed anew, and not just restored
    dropped: Sequence[SetAsideEvents] = ()  # the forgotten events
    is_kept: Callable[[dict[str, Any]], bool] | None = None  # says which published snapshots are kept; None if all


class Rebuilder:
    """Fills a new engine from a checkpoint. The keeper, the orderer and the archiver must be restored already."""

    def __init__(
        self, saved: LoadedCheckpoint, folder: Path, engine: Engine, orderer: Orderer, archiver: Archiver | None
    ) -> None:
        self._saved = saved
        self._folder = folder
        self._engine = engine
        self._orderer = orderer
        self._archiver = archiver
        self._clock = engine.keeper.clock or Clock()
        state = saved.checkpoint["engine"]
        rescaling = Rescaling.between(state["clock"] and clock_from(state["clock"]), self._clock)
        self._time = rescaling.ticks(state["counters"][1])  # up to which the saved engine had come
        self._lost_through = rescaling.ticks(state["lost_through"])  # the latest end among the evicted events
        self._evicted = state["counters"][0] - sum(map(len, saved.history))  # how many events were evicted

    def run(self, changes: Sequence[SettingChange], after: str | None) -> RebuildResult:
        """Give the engine its state under the changed settings, without the events that start after `after`."""
        self._check_bounds(changes)
        dropped = []
        last = NEVER  # the latest start that is kept
        if after is not None and self._engine.keeper.clock:
            last = clamp(math.floor(read_time(after, self._clock, setting("forget_after"))))
        if after is not None:
            dropped += self._orderer.drop_held(
                FORGOTTEN, lambda held: [starting_after(h.event, after)[0] for h in held]
            )
        going_back = self._orderer.highest > last
        if after is not None and not going_back:
            log.info("No event that %s has accepted starts after %s.", self._folder, after)
        if not going_back and not any(change.needs_history for change in changes):
            self._restore()
            return RebuildResult(False, dropped)
        result = self._rebuild_from_history(last, may_restore=not any(change.needs_history for change in changes))
        has_same_paths = not going_back and not any(change.alters_spreading for change in changes)
        self._engine.watches.saved = self._saved.checkpoint["engine"].get("watches") if has_same_paths else None
        return result._replace(dropped=[*dropped, *result.dropped])

    def _restore(self) -> None:
        self._engine.restore(self._saved.checkpoint["engine"], self._saved.history)

    def _rebuild_from_history(self, last: int, may_restore: bool) -> RebuildResult:
        """Drop the events that start after `last`, rewind the orderer, and compute the engine's state anew.

        If `may_restore`, the saved state is used instead, provided that it is not past the new watermark and no late
        events wait.
        """
        events = self._sorted(self._saved.accepted())
        watermark = self._watermark_without(events, last)
        may_restore = may_restore and self._time <= watermark and not len(self._saved.late())
        if not may_restore and self._lacks_history(min(self._time, watermark)):
            events = self._sorted([self._take_back_from_archives(), events])
            watermark = self._watermark_without(events, last)
        kept = int(events.start.searchsorted(last, "right"))
        released = int(events.start.searchsorted(watermark, "right")) if watermark > -NEVER else 0
        dropped = self._as_forgotten(events[kept:], last)
        self._orderer.rewind(watermark, events[min(released, kept) : kept])
        if may_restore:
            self._restore()
            return RebuildResult(False, dropped)
        time = min(self._time, watermark)
        log.info("Computing the state anew from %s events.", f"{kept:,}")
        self._engine.rebuild(
            events[:released], int(events.start[:released].max(initial=time)), self._evicted, self._lost_through
        )
        return RebuildResult(True, dropped, partial(_is_at_or_before, self._clock, time) if time < self._time else None)

    def _sorted(self, parts: Sequence[Events]) -> Events:
        """Return the events of all parts in time order, on the run's clock."""
        return in_time_order(concatenate([no_events(self._clock), *(on_clock(part, self._clock) for part in parts)]))

    def _watermark_without(self, events: Events, last: int) -> int:
        """Return where the watermark would be if none of the events had started after `last`."""
        if self._orderer.highest <= last:
            return self._orderer.watermark
        latest = int(events.start.max(initial=-NEVER, where=events.start <= last))
        return min(self._orderer.watermark, clamp(latest - self._orderer.lateness_ticks))

    def _as_forgotten(self, events: Events, last: int) -> list[SetAsideEvents]:
        """Log that these sorted events are forgotten, and return them as set aside."""
        if not len(events):
            return []
        format_time = self._clock.format_time
        log.info(
            f"Forgetting the {len(events):,} events that start after {format_time(last)}: from "
            f"{format_time(events.start[0])} to {format_time(events.start[-1])}. They go to the rejects."
        )
        return [SetAsideEvents(FORGOTTEN, IncomingEvents(events, np.arange(len(events)), lambda _: str(self._folder)))]

    def _lacks_history(self, time: int) -> bool:
        """Tell whether a snapshot after `time` could need an event that was evicted."""
        question = self._engine.question
        needed_from = question.span(self._clock, time, periodic=True).first if question.window else -NEVER
        return self._lost_through >= max(needed_from, 1 - NEVER)

    def _take_back_from_archives(self) -> Events:
        """Return all evicted events from the run's archives, or raise if it has none. They will be archived again."""
        archived = self._archiver and self._archiver.own_events()
        if self._archiver is None or archived is None:
            raise InputError(
                phrase(
                    "That needs history which {} no longer has: events through {} were evicted. Nothing was changed. "
                    "Go on as before, or give a new {} folder; {} or {} keeps the history for another time.",
                    self._folder,
                    self._clock.format_time(self._lost_through),
                    setting("state"),
                    setting("retain"),
                    setting("archive"),
                )
            )
        workers = self._engine.question.workers
        workers.admit(len(archived) * _LOADED_BYTES, f"Taking {len(archived):,} events back from the archives")
        events = archived.select(Span())
        self._archiver.begin_again()
        self._lost_through = -NEVER
        self._evicted = 0
        return events

    def _check_bounds(self, changes: Sequence[SettingChange]) -> None:
        """Raise if the new settings need events from outside the old time bounds, as those were never kept."""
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
                phrase(
                    "That needs events which {} never kept, as they lay outside its {} or {}. "
                    "Nothing was changed. Keep within those, or give a new {} folder.",
                    self._folder,
                    setting("start"),
                    setting("stop"),
                    setting("state"),
                )
            )


def _is_at_or_before(clock: Clock, time: int, snapshot: dict[str, Any]) -> bool:
    """Tell whether a snapshot's time is at or before `time`, or it has none."""
    return snapshot["time"] is None or read_time(snapshot["time"], clock, "a snapshot's time") <= time
