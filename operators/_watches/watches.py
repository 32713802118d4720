"""This module is the front of the folder: it puts and deletes watches, feeds them events, and lists their alerts."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from .._analyses import Question
from .._model import Events, StoredWatches
from .._time import Clock, Timekeeper, read_time
from .active import ActiveWatches, WatchStatus
from .alert_paths import AlertPaths
from .backfill import Backfill, prepare_backfill
from .backlog import MOST_BEHIND, Backlog
from .ledger import ACKNOWLEDGED, WITHDRAWN, AlertRecord, Ledger
from .past import Past
from .raising import AlertRaiser
from .unseen import UnseenIds
from .updater import WatchBatch
from .watch import UnknownWatch, Watch, span_since

BACKLOG_FROM_EVENTS = 1500  # a batch of at least so many events runs on the backlog's thread

_INCOMPLETE = "History that this watch needed was no longer kept, so it may have reached more."

VersionCheck = Callable[[str | None], None]  # is given a watch's version, or None if there is no such watch; may raise


class WatchDescription(NamedTuple):
    fields: dict[str, Any]  # as users see them
    version: str


class _Evaluation(NamedTuple):
    """What exists only while there is a watch."""

    active: ActiveWatches
    raiser: AlertRaiser
    unseen: UnseenIds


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
        self.needs_review = False  # alerts may have fallen due that only `review` will find
        self._keeper = keeper
        self._now: _Evaluation | None = None
        self._missed: dict[object, list[Events]] = {}  # for each running backfill, the events since it began
        self._backlog = Backlog()
        self._failure: Exception | None = None

    @property
    def nbytes(self) -> int:
        return now.active.nbytes if (now := self._now) else 0

    @property
    def unsettled(self) -> int:
        """The number of alerts that are due, and whose time an event to come may still lower."""
        return len(now.raiser.unsettled) if (now := self._now) else 0

    def take(self, accepted: Sequence[Events], rejected: Set[tuple[str, str]] = frozenset()) -> None:
        """Run newly accepted events, in any order, and raise the alerts whose times are certain.

        `rejected` has the two ids of each event that was set aside for its clock. Call this also when only the
        watermark or the held events have changed. A long batch runs on another thread.
        """
        with self.lock:
            for events in self._missed.values():
                events += accepted
            self._wait_for_backlog(leaving=MOST_BEHIND - 1)
            if (now := self._now) is None:
                if orphans := [one for one in self.ledger.unconfirmed.values() if rejected & set(one.held)]:
                    self.ledger.withdraw(orphans)
                    self.on_change()
                return
            now.unseen.take(accepted)
            batch = now.active.batch_of(accepted)
            is_long = sum(map(len, batch.events)) >= BACKLOG_FROM_EVENTS
            needs_lock = self.needs_review or rejected or self.ledger.unconfirmed
            if is_long and not needs_lock and not batch.is_late_after(self._backlog.last or now.active.last_batch):
                self._backlog.add(batch, partial(self._run, now, None))
            else:
                self._wait_for_backlog()
                self._run(now, rejected, batch)

    def put(self, watch: Watch, check: VersionCheck = lambda version: None) -> WatchDescription:
        """Add or change a watch, unless `check` raises. The slow part of its backfill runs without the lock."""
        token = object()
        try:
            while True:
                with self._up_to_date():
                    old = self.ledger.entries.get(watch.name)
                    check(old and old.version)
                    self.ledger.check_room(watch)
                    if watch.since is not None and self._keeper.clock:
                        read_time(watch.since, self._keeper.clock, "since")
                    if old and old.watch.has_same_spread(watch, self._keeper.clock):
                        self.ledger.put(watch, self._keeper.clock)
                        self._changed(watch, has_dropped_ids=True)
                        return self.describe(watch.name)
                    self._missed[token] = []
                    compute_backfill = prepare_backfill({0: watch}, self.question, self._keeper.clock, self.past)
                backfill = compute_backfill()
                with self._up_to_date():
                    if token in self._missed:  # otherwise `resume` has replaced the past, so begin again
                        old = self.ledger.entries.get(watch.name)
                        check(old and old.version)  # someone else may have changed it meanwhile
                        self._add(watch, backfill, self._missed[token])
                        self._changed(watch, has_dropped_ids=old is not None)
                        return self.describe(watch.name)
        finally:
            with self.lock:
                self._missed.pop(token, None)

    def delete(self, name: str, check: VersionCheck = lambda version: None) -> None:
        with self._up_to_date():
            old = self.ledger.entries.get(name)
            check(old and old.version)
            self.ledger.check_exists(name)
            self._settle_watch(name)
            self.ledger.delete(name)
            if self._now and self.ledger.entries:
                self._now.active.remove(name)
            else:
                self._now = None
            self._changed(has_dropped_ids=True)

    def describe(self, name: str) -> WatchDescription:
        """Describe one watch as `describe_all` does, with `suggestions` for its unseen ids if there are any."""
        with self._up_to_date():
            self.ledger.check_exists(name)
            (fields,) = self._describe([name])
            if self._now and self._keeper.clock and (suggestions := self._now.unseen.suggestions(fields["unseen"])):
                fields["suggestions"] = suggestions
            return WatchDescription(fields, self.ledger.entries[name].version)

    def describe_all(self) -> list[dict[str, Any]]:
        """Return each watch as it was put, with `reach`, `reached`, `complete`, `unseen` and any `caveats`, by name."""
        with self._up_to_date():
            return self._describe(list(self.ledger.entries))

    def statuses(self) -> list[WatchStatus]:
        with self._up_to_date():
            if (now := self._now) is None:
                return []
            return [
                now.active.status(one["name"])._replace(targets_reached=len(one["reached"]), unseen=len(one["unseen"]))
                for one in self._describe(list(self.ledger.entries))
            ]

    def alerts(self) -> list[AlertRecord]:
        """Return the alerts that the ledger keeps, the oldest first, and then the unsettled ones."""
        with self._up_to_date():
            self.review()
            return [*self.ledger.alerts(), *(self._now.raiser.show_unsettled() if self._now else ())]

    def alert(self, alert_id: str) -> AlertRecord:
        found = next((one for one in self.alerts() if one.alert["id"] == alert_id), None)
        if found is None:
            raise UnknownWatch(f"No alert with the id {alert_id!r} is kept. Check it against the list of alerts.")
        return found

    def acknowledge(self, alert_id: str) -> AlertRecord:
        """Mark an alert as seen by someone, and return it. An unsettled one is raised first."""
        with self._up_to_date():
            self.review()
            if self._now:
                self._now.raiser.settle(lambda one: one.alert["id"] == alert_id)
            found = self.alert(alert_id)
            if not found.alert[ACKNOWLEDGED]:
                self.ledger.mark([found], ACKNOWLEDGED)
            return self.ledger.as_listed(found)

    def review(self, settle: bool = False) -> None:
        """Raise the alerts whose times are certain. With `settle`, raise the unsettled ones too."""
        with self._up_to_date():
            if self._now and self.needs_review:
                self._now.raiser.check(has_lock=True)
            self.needs_review = False
            if self._now and settle:
                self._now.raiser.settle()

    def forget_after(self, time: str) -> None:
        """Withdraw the alerts that rested on events after `time`, which have been dropped. They may fall due again."""
        with self._up_to_date():
            if (now := self._now) is None:
                return
            clock = self._keeper.clock or Clock()
            last = span_since(time, clock).after
            standing = [one for one in self.ledger.alerts() if not one.alert[WITHDRAWN] and self.ledger.watch_of(one)]
            suspect = [one for one in standing if span_since(one.alert["time"], clock).first > last]
            now.raiser.withdraw([one for one in suspect if not now.active.current_time(one)])
            self._changed()

    def state(self) -> StoredWatches | None:
        """Return the spreads for a checkpoint whose history is incomplete, and note in the ledger which ids were seen.

        Until `resume`, those are the spreads of the previous checkpoint. Spreads under moves are always recomputed.
        """
        with self._up_to_date():
            if self.is_restoring or self._now is None or self.question.rule.moves:
                return self.saved
            self.ledger.remember_seen(self._now.unseen.seen)
            return self._now.active.state()

    def resume(self, ledger: Ledger) -> None:
        """Go on with the watches of a ledger, after the past has been restored. Watches put so far are added to it."""
        with self._up_to_date():
            for one in self.saved["watches"] if self.saved else ():
                if one["name"] not in ledger.entries:  # if the ledger was lost, no new watch must get this spread
                    ledger.ended = max(ledger.ended, one["serial"] + 1)
            own = [record.watch for record in self.ledger.entries.values()] if ledger is not self.ledger else []
            for watch in own:
                ledger.check_room(watch)
                ledger.put(watch, self._keeper.clock)
            seen = ledger.seen_ids | (self._now.unseen.seen if self._now else set())
            self.ledger = ledger
            self._missed = {}
            self._now = self._new_evaluation(seen) if ledger.entries else None
            if self._now:
                self._now.active.restore(self.saved)
                self._now.unseen.add(self._all_ids())
            self.saved = None
            self.is_restoring = False
            self._changed(has_dropped_ids=True)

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

    def _run(self, now: _Evaluation, rejected: Set[tuple[str, str]] | None, batch: WatchBatch) -> None:
        """Run a batch and see to its alerts. `rejected` is None on the backlog's thread, which lacks the lock."""
        if self._failure:  # an earlier batch failed
            return
        try:
            if rejected:
                now.raiser.keep_shown(rejected)
            now.active.take(batch)
            if rejected is not None and self.ledger.unconfirmed:
                now.raiser.review_unconfirmed(rejected, self.past.undecided())
            # Under moves, recomputing the spreads for each batch would be too slow.
            self.needs_review = now.active.is_stale or not now.raiser.check(has_lock=rejected is not None)
        except Exception as error:
            self._failure = error
            self.needs_review = True  # so that the failure is reported now, and not with the next event
            raise
        finally:
            self.on_change()

    def _new_evaluation(self, seen: Set[str]) -> _Evaluation:
        rule = self.question.rule
        active = ActiveWatches(self.ledger.entries, self.question, self._keeper, self.past)
        raiser = AlertRaiser(active, self.ledger, AlertPaths(rule, self.past), lambda: self.on_change())
        return _Evaluation(active, raiser, UnseenIds(rule, self.past, seen))

    def _add(self, watch: Watch, backfill: Backfill, missed: list[Events]) -> None:
        self.ledger.check_room(watch)
        size = self.nbytes + backfill.spreads.nbytes
        self.question.workers.admit(size, "Keeping the paths of the watches with this one", ", or delete a watch")
        if watch.name in self.ledger.entries:
            self._settle_watch(watch.name)
        self.ledger.put(watch, self._keeper.clock)
        self._now = self._now or self._new_evaluation(set())
        self._now.active.add(watch, backfill, missed)

    def _describe(self, names: Sequence[str]) -> list[dict[str, Any]]:
        if (now := self._now) is None or not names:
            return []
        held = self.past.held()
        about_run = list(map(str, self.past.caveats()))
        described = []
        for name, reached in zip(names, now.active.targets_reached(names), strict=True):
            status = now.active.status(name)
            fields = status.watch.as_dict() | {"reach": status.reach, "reached": reached, "complete": status.complete}
            # A target that was reached has had an event, even if the history has lost it. A seed need not have.
            proven = set(reached).difference(status.watch.nodes)
            fields["unseen"] = [node for node in now.unseen.among(status.watch.ids, held) if node not in proven]
            if caveats := about_run + [_INCOMPLETE] * (not status.complete):
                fields["caveats"] = caveats
            described.append(fields)
        return described

    def _all_ids(self) -> set[str]:
        return {node for record in self.ledger.entries.values() for node in record.watch.ids}

    def _changed(self, watch: Watch | None = None, has_dropped_ids: bool = False) -> None:
        """Follow a change of the ledger's watches, in which `watch` was put."""
        if now := self._now:
            now.active.alert_conditions_changed()
            if has_dropped_ids:
                now.unseen.keep_only(self._all_ids())
            now.unseen.add(watch.ids if watch else ())
        self.needs_review = True
        self.on_change()

    def _settle_watch(self, name: str) -> None:
        """Raise all alerts that are due for a watch that is about to be deleted or replaced."""
        self.review()
        if self._now:
            self._now.raiser.settle(lambda one: one.alert["watch"] == name)
