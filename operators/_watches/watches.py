"""This module is the front of the folder: it puts and deletes watches, feeds them events, and raises their alerts."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from .._analyses import Question
from .._model import Events, StoredWatches
from .._time import Clock, Timekeeper, read_time
from .active import ActiveWatches, WatchStatus
from .backfill import Backfill, prepare_backfill
from .backlog import MOST_BEHIND, Backlog
from .ledger import AlertRecord, Ledger
from .past import Past
from .updater import WatchBatch
from .watch import Watch, span_since

BACKLOG_FROM_EVENTS = 1500  # a batch of at least so many events runs on the backlog's thread


class Watches:
    """All watches of a run. Any thread may call its methods.

    Whoever changes the past must hold `lock` meanwhile, and give the new events to `take`.
    """

    def __init__(self, question: Question, keeper: Timekeeper, past: Past) -> None:
        self.lock = threading.RLock()
        self.question = question
        self.past = past
        self.ledger = Ledger()
        self.on_change: Callable[[], object] = lambda: None  # may be called on any thread
        self.is_restoring = False  # the past is being restored, and the spreads lack it until `resume`
        self.saved: StoredWatches | None = None  # the spreads of a checkpoint, which `resume` loads
        self.unsettled: list[AlertRecord] = []  # alerts that are due, and whose time an event to come may still lower
        self.needs_review = False  # alerts may have fallen due that only `review` will find
        self._keeper = keeper
        self._active: ActiveWatches | None = None  # None while there is no watch
        self._missed: dict[object, list[Events]] = {}  # for each running backfill, the events since it began
        self._backlog = Backlog()
        self._failure: Exception | None = None

    @property
    def nbytes(self) -> int:
        return active.nbytes if (active := self._active) else 0

    def take(self, accepted: Sequence[Events]) -> None:
        """Run newly accepted events, in any order, and raise the alerts whose times are certain.

        Call it also when only the watermark or the held events have changed. A long batch runs on another thread.
        """
        with self.lock:
            for events in self._missed.values():
                events += accepted
            self._wait_for_backlog(leaving=MOST_BEHIND - 1)
            if (active := self._active) is None:
                return
            batch = active.batch_of(accepted)
            is_long = sum(map(len, batch.events)) >= BACKLOG_FROM_EVENTS
            before = self._backlog.last or active.last_batch
            if is_long and not batch.is_late_after(before):
                self._backlog.add(batch, partial(self._run, active))
            else:
                self._wait_for_backlog()
                self._run(active, batch)

    def put(self, watch: Watch) -> dict[str, Any]:
        """Add or change a watch, and return its description. The slow part of its backfill runs without the lock."""
        token = object()
        try:
            while True:
                with self._up_to_date():
                    self.ledger.check_room(watch)
                    if watch.since is not None and self._keeper.clock:
                        read_time(watch.since, self._keeper.clock, "since")
                    old = self.ledger.entries.get(watch.name)
                    if old and old.watch.has_same_spread(watch):
                        self.ledger.put(watch)
                        self._changed()
                        return self.describe(watch.name)
                    self._missed[token] = []
                    compute_backfill = prepare_backfill({0: watch}, self.question, self._keeper.clock, self.past)
                backfill = compute_backfill()
                with self._up_to_date():
                    if token in self._missed:  # otherwise `resume` has replaced the past, so begin again
                        self._add(watch, backfill, self._missed[token])
                        return self.describe(watch.name)
        finally:
            with self.lock:
                self._missed.pop(token, None)

    def delete(self, name: str) -> None:
        with self._up_to_date():
            self.ledger.check_exists(name)
            self._settle_watch(name)
            self.ledger.delete(name)
            if self._active and self.ledger.entries:
                self._active.remove(name)
            else:
                self._active = None
            self._changed()

    def describe(self, name: str) -> dict[str, Any]:
        """Return a watch's fields as they were put, with its `reach`, the targets `reached`, and `complete`."""
        with self._up_to_date():
            self.ledger.check_exists(name)
            return self._describe([name])[0]

    def describe_all(self) -> list[dict[str, Any]]:
        """Return the description of each watch, sorted by name."""
        with self._up_to_date():
            return self._describe(list(self.ledger.entries))

    def statuses(self) -> list[WatchStatus]:
        with self._up_to_date():
            return list(map(self._active.status, self.ledger.entries)) if self._active else []

    def alerts(self) -> list[AlertRecord]:
        """Return the alerts that the ledger keeps, the oldest first, and then the unsettled ones."""
        with self._up_to_date():
            self.review()
            return [*self.ledger.alerts, *self.unsettled]

    def review(self, settle: bool = False) -> None:
        """Raise the alerts whose times are certain. With `settle`, raise the unsettled ones too."""
        with self._up_to_date():
            if self.needs_review:
                self._check_alerts()
            if settle:
                self._raise(self.unsettled)

    def forget_after(self, time: str) -> None:
        """Withdraw the alerts that rested on events after `time`, which have been dropped. They may fall due again."""
        with self._up_to_date():
            clock = self._keeper.clock or Clock()
            last = span_since(time, clock).after
            suspect = defaultdict(set)
            for alert, _, cause in self.ledger.alerts:
                if span_since(alert["time"], clock).first > last:
                    suspect[alert["watch"]].add(cause)
            for described in self._describe([name for name in suspect if name in self.ledger.entries]):
                causes = suspect[described["name"]] & self.ledger.entries[described["name"]].raised
                exceeded = {cause for cause in causes if isinstance(cause, int) and described["reach"] > cause}
                if unfounded := causes - exceeded - set(described["reached"]):
                    self.ledger.withdraw(described["name"], unfounded)
            self._changed()

    def state(self) -> StoredWatches | None:
        """Return the spreads for a checkpoint. Until `resume`, those are the spreads of the previous checkpoint.

        Spreads under moves are not saved, as they are always recomputed.
        """
        with self._up_to_date():
            if self.is_restoring or self._active is None or self.question.rule.moves:
                return self.saved
            return self._active.state()

    def resume(self, ledger: Ledger) -> None:
        """Go on with the watches of a ledger, after the past has been restored. Watches put so far are added to it."""
        with self._up_to_date():
            for one in self.saved["watches"] if self.saved else ():
                if one["name"] not in ledger.entries:  # if the ledger was lost, no new watch must get this spread
                    ledger.ended = max(ledger.ended, one["serial"] + 1)
            own = [record.watch for record in self.ledger.entries.values()] if ledger is not self.ledger else []
            for watch in own:
                ledger.check_room(watch)
                ledger.put(watch)
            self.ledger = ledger
            self._missed = {}
            self._active = self._new_active() if ledger.entries else None
            if self._active:
                self._active.restore(self.saved)
            self.saved = None
            self.is_restoring = False
            self._changed()

    @contextmanager
    def _up_to_date(self) -> Iterator[None]:
        """Hold the lock, with all batches of the backlog run."""
        with self.lock:
            self._wait_for_backlog()
            yield

    def _wait_for_backlog(self, leaving: int = 0) -> None:
        """Wait until at most `leaving` batches are left. If one failed, the spreads lack events, so raise its error."""
        self._backlog.wait(leaving)
        if self._failure:
            raise self._failure

    def _run(self, active: ActiveWatches, batch: WatchBatch) -> None:
        if self._failure:  # an earlier batch failed
            return
        try:
            active.take(batch)
            if active.is_stale:  # recomputing the spreads for each batch would be too slow
                self.needs_review = True
            else:
                self._check_alerts()
        except Exception as error:
            self._failure = error
            self.needs_review = True  # so that the failure is reported now, and not with the next event
            raise
        finally:
            self.on_change()

    def _check_alerts(self) -> None:
        """Raise the due alerts whose times are certain, and keep the other due ones as unsettled."""
        if self._active:
            due = self._active.due()
            certain = self._active.certain_through()
            self.unsettled = [raised for ticks, raised in due if ticks > certain]
            self._raise([raised for ticks, raised in due if ticks <= certain])
        self.needs_review = False

    def _new_active(self) -> ActiveWatches:
        return ActiveWatches(self.ledger.entries, self.question, self._keeper, self.past)

    def _add(self, watch: Watch, backfill: Backfill, missed: list[Events]) -> None:
        self.ledger.check_room(watch)
        size = self.nbytes + backfill.spreads.nbytes
        self.question.workers.admit(size, "Keeping the paths of the watches with this one", ", or delete a watch")
        self._settle_watch(watch.name)
        self.ledger.put(watch)
        self._active = self._active or self._new_active()
        self._active.add(watch, backfill, missed)
        self._changed()

    def _describe(self, names: Sequence[str]) -> list[dict[str, Any]]:
        if self._active is None or not names:
            return []
        statuses = map(self._active.status, names)
        return [
            status.watch.as_dict() | {"reach": status.reach, "reached": reached, "complete": status.complete}
            for status, reached in zip(statuses, self._active.targets_reached(names), strict=True)
        ]

    def _changed(self) -> None:
        if self._active:
            self._active.alert_conditions_changed()
        self.needs_review = True
        self.on_change()

    def _settle_watch(self, name: str) -> None:
        """Raise all alerts that are due for a watch that is about to be deleted or replaced."""
        self.review()
        self._raise([raised for raised in self.unsettled if raised.alert["watch"] == name])

    def _raise(self, alerts: list[AlertRecord]) -> None:
        if alerts:
            self.ledger.record(alerts)
            ids = {raised.alert["id"] for raised in alerts}
            self.unsettled = [raised for raised in self.unsettled if raised.alert["id"] not in ids]
            self.on_change()
