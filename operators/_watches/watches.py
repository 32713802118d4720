"""The watches of a run, for any thread: put and delete them, feed them, and raise their alerts."""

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
from .backlog import MOST_BEHIND, Backlog
from .catching_up import CaughtUp, catching_up
from .following import News
from .ledger import Ledger, Raised
from .past import Past
from .roster import Roster, Standing
from .watch import Watch, span_since

BESIDE_FROM = 1500  # events


class Watches:
    """Whoever changes the past holds `lock`, and gives its new events to `take`."""

    def __init__(self, question: Question, keeper: Timekeeper, past: Past) -> None:
        self.lock = threading.RLock()
        self.question = question
        self.past = past
        self.ledger = Ledger()
        self.on_change: Callable[[], object] = lambda: None  # heard on any thread
        self.is_restoring = False  # the past is being restored, so that the spreads lack it until `resume`
        self.saved: StoredWatches | None = None  # from a checkpoint, until `resume`
        self.unsettled: list[Raised] = []  # alerts that are due, and whose time an event to come may still lower
        self.needs_review = False
        self._keeper = keeper
        self._roster: Roster | None = None  # while there is a watch
        self._meanwhile: dict[object, list[Events]] = {}  # what came during each catching up
        self._backlog = Backlog()
        self._failure: Exception | None = None

    @property
    def nbytes(self) -> int:
        return roster.nbytes if (roster := self._roster) else 0

    def take(self, accepted: Sequence[Events]) -> None:
        """Run newly accepted events, in any order, and raise the alerts whose times are certain.

        Call it also when only the watermark or the held events have changed. A long batch runs on another thread.
        """
        with self.lock:
            for events in self._meanwhile.values():
                events += accepted
            self._join(leaving=MOST_BEHIND - 1)
            if (roster := self._roster) is None:
                return
            news = roster.news_of(accepted)
            is_long = sum(map(len, news.events)) >= BESIDE_FROM
            before = self._backlog.last or roster.last_news
            if is_long and not news.is_late_after(before):
                self._backlog.add(news, partial(self._run, roster))
            else:
                self._join()
                self._run(roster, news)

    def put(self, watch: Watch) -> dict[str, Any]:
        """The long work of catching up is done without the lock."""
        turn = object()
        try:
            while True:
                with self._up_to_date():
                    self.ledger.check_room(watch)
                    if watch.since is not None and self._keeper.clock:
                        read_time(watch.since, self._keeper.clock, "since")
                    old = self.ledger.entries.get(watch.name)
                    if old and old.watch.spreads_as(watch):
                        self.ledger.put(watch)
                        self._changed()
                        return self.shown(watch.name)
                    self._meanwhile[turn] = []
                    catch_up = catching_up({0: watch}, self.question, self._keeper.clock, self.past)
                caught_up = catch_up()
                with self._up_to_date():
                    if turn in self._meanwhile:  # or else a run has resumed since
                        self._add(watch, caught_up, self._meanwhile[turn])
                        return self.shown(watch.name)
        finally:
            with self.lock:
                self._meanwhile.pop(turn, None)

    def delete(self, name: str) -> None:
        with self._up_to_date():
            self.ledger.entry(name)
            self._settle(name)
            self.ledger.delete(name)
            if self._roster and self.ledger.entries:
                self._roster.remove(name)
            else:
                self._roster = None
            self._changed()

    def shown(self, name: str) -> dict[str, Any]:
        with self._up_to_date():
            self.ledger.entry(name)
            return self._shown([name])[0]

    def all_shown(self) -> list[dict[str, Any]]:
        with self._up_to_date():
            return self._shown(list(self.ledger.entries))

    def standings(self) -> list[Standing]:
        with self._up_to_date():
            return list(map(self._roster.standing, self.ledger.entries)) if self._roster else []

    def alerts(self) -> list[Raised]:
        """Those that are kept, the oldest first."""
        with self._up_to_date():
            self.review()
            return [*self.ledger.alerts, *self.unsettled]

    def review(self, settle: bool = False) -> None:
        """Raise the alerts whose times are certain; or to `settle` them, all that are due."""
        with self._up_to_date():
            if self.needs_review:
                self._look_out()
            if settle:
                self._raise(self.unsettled)

    def forget_after(self, time: str) -> None:
        """The events after a time have been dropped. An alert that rested on them may now fall due again."""
        with self._up_to_date():
            clock = self._keeper.clock or Clock()
            last = span_since(time, clock).after
            suspect = defaultdict(set)
            for alert, _, cause in self.ledger.alerts:
                if span_since(alert["time"], clock).first > last:
                    suspect[alert["watch"]].add(cause)
            for shown in self._shown([name for name in suspect if name in self.ledger.entries]):
                causes = suspect[shown["name"]] & self.ledger.entries[shown["name"]].raised
                exceeded = {cause for cause in causes if isinstance(cause, int) and shown["reach"] > cause}
                if unfounded := causes - exceeded - set(shown["reached"]):
                    self.ledger.withdraw(shown["name"], unfounded)
            self._changed()

    def state(self) -> StoredWatches | None:
        with self._up_to_date():
            if self.is_restoring or self._roster is None or self.question.rule.moves:
                return self.saved
            return self._roster.state()

    def resume(self, ledger: Ledger) -> None:
        """Go on with the watches of a ledger, after the past has been restored. Those put so far join them."""
        with self._up_to_date():
            for one in self.saved["watches"] if self.saved else ():
                if one["name"] not in ledger.entries:  # if the ledger was lost, no new watch must get this spread
                    ledger.ended = max(ledger.ended, one["serial"] + 1)
            own = [entry.watch for entry in self.ledger.entries.values()] if ledger is not self.ledger else []
            for watch in own:
                ledger.check_room(watch)
                ledger.put(watch)
            self.ledger = ledger
            self._meanwhile = {}
            self._roster = self._new_roster() if ledger.entries else None
            if self._roster:
                self._roster.begin(self.saved)
            self.saved = None
            self.is_restoring = False
            self._changed()

    @contextmanager
    def _up_to_date(self) -> Iterator[None]:
        with self.lock:
            self._join()
            yield

    def _join(self, leaving: int = 0) -> None:
        """After a failure the spreads lack events, so nothing more is said of them."""
        self._backlog.wait(leaving)
        if self._failure:
            raise self._failure

    def _run(self, roster: Roster, news: News) -> None:
        if self._failure:  # of a batch that was ahead of this one
            return
        try:
            roster.take(news)
            if roster.is_stale:  # which is too slow to be mended for each batch
                self.needs_review = True
            else:
                self._look_out()
        except Exception as error:
            self._failure = error
            self.needs_review = True  # so that it comes out now, and not with the next event
            raise
        finally:
            self.on_change()

    def _look_out(self) -> None:
        if self._roster:
            due = self._roster.due()
            certain = self._roster.certain_through()
            self.unsettled = [raised for ticks, raised in due if ticks > certain]
            self._raise([raised for ticks, raised in due if ticks <= certain])
        self.needs_review = False

    def _new_roster(self) -> Roster:
        return Roster(self.ledger.entries, self.question, self._keeper, self.past)

    def _add(self, watch: Watch, caught_up: CaughtUp, meanwhile: list[Events]) -> None:
        self.ledger.check_room(watch)
        size = self.nbytes + caught_up.spreads.nbytes
        self.question.workers.admit(size, "Keeping the paths of the watches with this one", ", or delete a watch")
        self._settle(watch.name)
        self.ledger.put(watch)
        self._roster = self._roster or self._new_roster()
        self._roster.add(watch, caught_up, meanwhile)
        self._changed()

    def _shown(self, names: Sequence[str]) -> list[dict[str, Any]]:
        if self._roster is None or not names:
            return []
        standings = map(self._roster.standing, names)
        return [
            standing.watch.as_put() | {"reach": standing.reach, "reached": reached, "complete": standing.complete}
            for standing, reached in zip(standings, self._roster.targets_reached(names), strict=True)
        ]

    def _changed(self) -> None:
        if self._roster:
            self._roster.terms_changed()
        self.needs_review = True
        self.on_change()

    def _settle(self, name: str) -> None:
        """Raise all that is due for a watch that is about to end."""
        self.review()
        self._raise([raised for raised in self.unsettled if raised.alert["watch"] == name])

    def _raise(self, alerts: list[Raised]) -> None:
        if alerts:
            self.ledger.record(alerts)
            ids = {raised.alert["id"] for raised in alerts}
            self.unsettled = [raised for raised in self.unsettled if raised.alert["id"] not in ids]
            self.on_change()
