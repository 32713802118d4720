"""This module ties each watch of the ledger to its spread, and reports how the watch is doing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np
from sortedcontainers import SortedSet

from .._analyses import Question
from .._model import Events, StoredWatch, StoredWatches, events_from, events_state
from .._runtime import Texts
from .._time import NEVER, Clock, Span, Timekeeper
from .alerts import AlertFinder, DueAlert, time_of_cause
from .backfill import Backfill, prepare_backfill
from .ledger import AlertRecord, WatchRecord
from .past import Past, id_pairs
from .spreads import Spreads
from .updater import SpreadUpdater, WatchBatch
from .watch import Watch


class WatchStatus(NamedTuple):
    watch: Watch
    reach: int
    complete: bool  # False if history that the watch needed was gone
    alerts: int  # how many it has raised
    targets_reached: int = 0
    unseen: int = 0  # how many of its ids have had no event


class ActiveWatches:
    """The watches being evaluated. Each owns a slot, which is one bit of every node's row. Not thread-safe."""

    def __init__(self, records: Mapping[str, WatchRecord], question: Question, keeper: Timekeeper, past: Past) -> None:
        """`records` is the ledger's own mapping, and changes with it. Spreads come only with `restore` or `add`."""
        self.is_stale = False  # a new stay can undo a move, so under moves all spreads are computed anew
        self._records = records
        self._question = question
        self._keeper = keeper
        self._past = past
        self._updater = SpreadUpdater(question, past)
        self._slots: dict[str, int] = {}  # by the name of the watch
        self._events_taken = 0
        self._taken_before: dict[str, int] = {}  # for each watch, how many of those lie before its `since`, at least
        self._alert_finder: AlertFinder | None = None  # made when it is next needed

    @property
    def nbytes(self) -> int:
        return self._updater.spreads.nbytes

    @property
    def last_batch(self) -> WatchBatch:
        return self._updater.last_batch

    def restore(self, saved: StoredWatches | None = None) -> None:
        """Load each watch's spread from the checkpoint, or backfill it from the history if it has none there."""
        updater = SpreadUpdater(self._question, self._past)
        self._updater = updater
        self._slots = {}
        self._alert_finder = None
        self.is_stale = False
        if saved:
            self._load_saved(saved)
        updater.start(self._keeper.clock, [events_from(saved["open"])] if saved else [])
        free = SortedSet(range(len(self._records))).difference(self._slots.values())
        lacking = [record.watch for name, record in self._records.items() if name not in self._slots]
        if others := dict(zip(free, lacking, strict=False)):
            backfill = prepare_backfill(others, self._question, self._keeper.clock, self._past)()
            updater.spreads.merge(backfill.spreads)
            for slot, watch in others.items():
                self._register(watch, slot, backfill)

    def add(self, watch: Watch, backfill: Backfill, missed: Sequence[Events]) -> None:
        """Give a watch the spread of its backfill, in place of any spread under its name.

        `missed` are the events that came while the backfill was computed.
        """
        if watch.name in self._slots:
            self.remove(watch.name)
        if not self._slots:
            self._updater = SpreadUpdater(self._question, self._past)
            self._updater.start(self._keeper.clock)
        spreads = self._updater.spreads
        spreads.rescale(self._keeper.clock)
        slot = spreads.free_slot()
        spreads.merge(backfill.spreads, slot)
        self._register(watch, slot, backfill)
        self.take(self.batch_of(missed) if missed else self._empty_batch())

    def remove(self, name: str) -> None:
        self._updater.spreads.remove(self._slots.pop(name))
        self._taken_before.pop(name, None)
        self._alert_finder = None
        self.take(self._empty_batch())

    def alert_conditions_changed(self) -> None:
        """Note that a watch has another limit or other targets, or that some of its alerts were withdrawn."""
        self._alert_finder = None

    def batch_of(self, events: Sequence[Events]) -> WatchBatch:
        """Make a batch of new events. Call this while the past stands still; `take` may run while it changes again.

        Under moves, the batch is empty and the spreads are marked as stale instead.
        """
        if self._question.rule.moves:
            self.is_stale = True
            return self._empty_batch()
        return WatchBatch.of(events, self._keeper.clock, self._past)

    def take(self, batch: WatchBatch) -> None:
        self._events_taken += sum(map(len, batch.events))
        self._updater.take(batch)

    def due(self) -> list[DueAlert]:
        """Return the alerts that are due and have not been raised, the earliest first."""
        spreads = self._current_spreads()
        if self._alert_finder is None:
            self._alert_finder = AlertFinder({slot: self._records[name] for name, slot in self._slots.items()}, spreads)
        due = sorted(self._alert_finder.due(spreads), key=lambda due: due.ticks)
        if not due or not len(self.last_batch.held):
            return due
        held = tuple(sorted(id_pairs(self.last_batch.held)))
        return [
            one
            if self.accepted_time(one.raised) == one.raised.times[-1:]
            else one._replace(raised=one.raised._replace(held=held))
            for one in due
        ]

    def accepted_time(self, alert: AlertRecord) -> list[Any]:
        """Return the time that an alert would have without the held events, as a list that is empty if none is due."""
        if (
            self._question.rule.moves
        ):  # those spreads cannot leave held events out, so it is known only once none is held
            return [] if self._past.undecided() else self.current_time(alert)
        return self._time_in(self._updater.spreads, alert)

    def current_time(self, alert: AlertRecord) -> list[Any]:
        """Return the time that an alert would have now, with the held events that count, in the same form."""
        return self._time_in(self._current_spreads(), alert)

    def events_since(self, name: str) -> int:
        """Return about how many events a trace of a watch would use."""
        if self._question.rule.moves or name not in self._taken_before:
            return len(self._past.kept()) + sum(map(len, self._past.archives()))
        return self._events_taken - self._taken_before[name]

    def span_of(self, name: str) -> tuple[Span, Clock]:
        """Return a watch's interval, and the clock that both it and the times of `due` are on."""
        spreads = self._current_spreads()
        return spreads.span_of(self._slots[name]), spreads.clock or Clock()

    def _time_in(self, spreads: Spreads, alert: AlertRecord) -> list[Any]:
        name = alert.alert["watch"]
        return time_of_cause(spreads, self._slots[name], self._records[name], alert.cause)

    def certain_through(self) -> int:
        """Return the time up to which only a late event can still lower an arrival, on the clock that `due` uses."""
        rule = self._question.rule
        clock = self._current_spreads().clock
        # A move is known only once its next stay is, and that may be long after it began.
        if clock is None or (rule.moves and not rule.arrives_at_end):
            return -NEVER
        return max(self.last_batch.watermark_on(clock) - rule.moves, -NEVER)

    def status(self, name: str) -> WatchStatus:
        spreads = self._current_spreads()
        slot = self._slots[name]
        record = self._records[name]
        is_complete = bool(self._updater.is_complete[slot])
        return WatchStatus(record.watch, int(spreads.reach[slot]), is_complete, len(record.raised))

    def targets_reached(self, names: Sequence[str]) -> list[list[str]]:
        """Return the targets that each of these watches has reached, in one lookup, as ingestion waits meanwhile."""
        spreads = self._current_spreads()
        targets = [self._records[name].watch.targets or () for name in names]
        slots = np.repeat([self._slots[name] for name in names], [len(own) for own in targets])
        codes = spreads.nodes.add(Texts.of(target for own in targets for target in own))
        reached = iter(spreads.have_reached(slots, codes).tolist())
        return [list(compress(own, islice(reached, len(own)))) for own in targets]

    def state(self) -> StoredWatches:
        updater = self._updater
        watches = [
            StoredWatch(
                name=name, serial=self._records[name].serial, slot=slot, complete=bool(updater.is_complete[slot])
            )
            for name, slot in self._slots.items()
        ]
        return StoredWatches(watches=watches, spreads=updater.spreads.state(), open=events_state(updater.open_events))

    def _load_saved(self, saved: StoredWatches) -> None:
        """Load the saved spreads, except those of watches that were replaced or deleted since the checkpoint."""
        for one in saved["watches"]:
            record = self._records.get(one["name"])
            if record and record.serial == one["serial"]:
                self._slots[one["name"]] = one["slot"]
                self._updater.is_complete[one["slot"]] = one["complete"]
        watches = {slot: self._records[name].watch for name, slot in self._slots.items()}
        self._updater.spreads.restore(saved["spreads"], [one["slot"] for one in saved["watches"]], watches)

    def _register(self, watch: Watch, slot: int, backfill: Backfill) -> None:
        self._slots[watch.name] = slot
        self._taken_before[watch.name] = self._events_taken - backfill.events
        self._updater.is_complete[slot] = backfill.is_complete(watch)
        self._alert_finder = None

    def _empty_batch(self) -> WatchBatch:
        return WatchBatch.of([], self._keeper.clock, self._past)

    def _current_spreads(self) -> Spreads:
        """Return the spreads over all events so far, including the held ones. Stale spreads are recomputed first."""
        if self.is_stale:
            self.restore()
        return self._updater.spreads if self._question.rule.moves else self._updater.with_held_events()
