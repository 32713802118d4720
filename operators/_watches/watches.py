"""All watches of a run."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._analyses import Question, used_by
from .._model import Events, StoredWatch, StoredWatches, events_from, events_state
from .._runtime import Texts
from .._time import NEVER, Clock, Span, Timekeeper, read_time
from .alerts import Lookout
from .following import Following, News
from .ledger import Ledger, Raised
from .past import Past
from .spreads import Spreads
from .watch import Watch, span_since

BESIDE_FROM = 1500  # events


class Standing(NamedTuple):
    watch: Watch
    reach: int
    complete: bool
    alerts: int


class _CaughtUp(NamedTuple):
    spreads: Spreads
    lost_through: int


class Watches:
    """Any thread may use it. Whoever changes the past holds `lock`, and gives its new events to `take`."""

    def __init__(self, question: Question, keeper: Timekeeper, past: Past) -> None:
        self.lock = threading.RLock()
        self.question = question
        self.past = past
        self.ledger = Ledger()
        self.on_change: Callable[[], object] = lambda: None  # heard on any thread
        self.saved: StoredWatches | None = None  # from a checkpoint, until `resume`
        self.unsettled: list[Raised] = []  # alerts that are due, and whose time an event to come may still lower
        self.needs_review = False
        self._keeper = keeper
        self._following: Following | None = None
        self._slots: dict[str, int] = {}
        self._lookout: Lookout | None = None
        self._meanwhile: dict[object, list[Events]] = {}  # what came during each catching up
        self._is_stale = False  # a stay can undo a move, so under moves all is made anew
        self._inbox: list[Events] | None = None
        self._beside = ThreadPoolExecutor(1, "timereach-watches")
        self._job: Future[None] | None = None
        self._failure: Exception | None = None

    @property
    def nbytes(self) -> int:
        return following.spreads.nbytes if (following := self._following) else 0

    def take(self, parts: Sequence[Events]) -> None:
        """Newly accepted events, in any order. Also to be called when only the held ones have changed."""
        with self.lock:
            for events in self._meanwhile.values():
                events += parts
            if self._following:
                self._inbox = [*(self._inbox or ()), *parts]

    def advance(self) -> None:
        """Run those, and raise the alerts that the horizon has passed. Many are run beside the caller's next work."""
        with self.lock:
            self._join()
            if self._following is None:
                return
            news = self._take_news()
            is_long = sum(map(len, news.events)) >= BESIDE_FROM
            if is_long and not self._following.needs_the_past(news):
                self._job = self._beside.submit(self._run, news)
            else:
                self._run(news)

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
                        return self._put_is_done(watch)
                    self._meanwhile[turn] = []
                    catch_up = self._catching_up({0: watch})
                caught_up = catch_up()
                with self._up_to_date():
                    if turn in self._meanwhile:  # or else a run has resumed since
                        self._add(watch, caught_up, self._meanwhile[turn])
                        return self._put_is_done(watch)
        finally:
            with self.lock:
                self._meanwhile.pop(turn, None)

    def delete(self, name: str) -> None:
        with self._up_to_date():
            self.ledger.entry(name)
            self.review()
            self._raise([raised for raised in self.unsettled if raised.alert["watch"] == name])
            self.ledger.delete(name)
            self._remove(name)
            self._changed()

    def shown(self, name: str) -> dict[str, Any]:
        with self._up_to_date():
            watch = self.ledger.entry(name).watch
            spreads = self._now()
            standing = self._standing(name, spreads)
            targets = watch.targets or ()
            codes = spreads.nodes.add(Texts.of(targets))
            reached = spreads.have_reached(np.full(len(codes), self._slots[name]), codes)
        return watch.as_put() | {
            "reach": standing.reach,
            "reached": [target for target, is_reached in zip(targets, reached, strict=True) if is_reached],
            "complete": standing.complete,
        }

    def all_shown(self) -> list[dict[str, Any]]:
        with self._up_to_date():
            return [self.shown(name) for name in sorted(self._slots)]

    def standings(self) -> list[Standing]:
        with self._up_to_date():
            return [self._standing(name, self._now()) for name in sorted(self._slots)]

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

    def state(self) -> StoredWatches | None:
        with self._up_to_date():
            following = self._following
        if self.saved or following is None or self.question.rule.moves:
            return self.saved
        watches = [
            StoredWatch(name=name, serial=entry.serial, slot=slot, complete=bool(following.is_complete[slot]))
            for name, slot in self._slots.items()
            for entry in [self.ledger.entries[name]]
        ]
        return StoredWatches(watches=watches, spreads=following.spreads.state(), open=events_state(following.open))

    def resume(self, ledger: Ledger) -> None:
        """Go on with the watches of a ledger, after the past has been restored. Those put so far join them."""
        with self._up_to_date():
            own = [entry.watch for entry in self.ledger.entries.values()] if ledger is not self.ledger else []
            for watch in own:
                ledger.check_room(watch)
                ledger.put(watch)
            self.ledger = ledger
            self._meanwhile = {}
            self._renew(self.saved)
            self.saved = None
            self._changed()

    @contextmanager
    def _up_to_date(self) -> Iterator[None]:
        with self.lock:
            self._join()
            if self._inbox is not None:
                self._run(self._take_news())
            yield

    def _join(self) -> None:
        """After a failure the spreads lack events, so nothing more is said of them."""
        if self._job:
            self._job.exception()
            self._job = None
        if self._failure:
            raise self._failure

    def _take_news(self) -> News:
        events = self._inbox or []
        self._inbox = None
        if self.question.rule.moves:
            self._is_stale = True
            events = []
        return News.of(events, self._keeper.clock, self.past)

    def _run(self, news: News) -> None:
        try:
            if self._following:
                self._following.take(news)
            if self._is_stale:  # which is too slow to be mended for each batch
                self.needs_review = True
            else:
                self._look_out()
        except Exception as error:
            self._failure = error
            raise
        finally:
            self.on_change()

    def _look_out(self) -> None:
        if self._following:
            spreads = self._now()
            if self._lookout is None:
                entries = {slot: self.ledger.entries[name] for name, slot in self._slots.items()}
                self._lookout = Lookout(entries, spreads)
            certain = self._certain_through(spreads.clock)
            due = sorted(self._lookout.due(spreads), key=lambda due: due.ticks)
            self.unsettled = [raised for ticks, raised in due if ticks > certain]
            self._raise([raised for ticks, raised in due if ticks <= certain])
        self.needs_review = False

    def _certain_through(self, clock: Clock | None) -> int:
        """A move is known only once its next stay is, and that may be long after it began."""
        rule = self.question.rule
        if clock is None or self._following is None or (rule.moves and rule.intervals != "travel"):
            return -NEVER
        return max(self._following.horizon(clock) - rule.moves, -NEVER)

    def _renew(self, saved: StoredWatches | None) -> None:
        entries = self.ledger.entries
        self._following = following = Following(self.question, self.past) if entries else None
        self._slots = {}
        self._lookout = None
        self._is_stale = False
        if following is None:
            return
        if saved:
            for one in saved["watches"]:
                if one["name"] in entries and entries[one["name"]].serial == one["serial"]:
                    self._slots[one["name"]] = one["slot"]
                    following.is_complete[one["slot"]] = one["complete"]
            watches = {slot: entries[name].watch for name, slot in self._slots.items()}
            following.spreads.restore(saved["spreads"], [one["slot"] for one in saved["watches"]], watches)
        following.begin(self._keeper.clock, [events_from(saved["open"])] if saved else [])
        free = sorted(set(range(len(entries))) - set(self._slots.values()))
        others = dict(zip(free, (entries[name].watch for name in entries if name not in self._slots), strict=False))
        if others:
            caught_up = self._catching_up(others)()
            following.spreads.adopt(caught_up.spreads)
            for slot, watch in others.items():
                self._enter(watch, slot, caught_up)

    def _catching_up(self, watches: dict[int, Watch]) -> Callable[[], _CaughtUp]:
        clock = self._keeper.clock
        rule = self.question.rule
        spans = [span_since(watch.since, clock or Clock()) for watch in watches.values()]
        recalled = self.past.recall(Span() if rule.moves else used_by(rule, min(spans)), clock or Clock())
        held = self.past.held() if rule.moves else ()

        def finish() -> _CaughtUp:
            spreads = Spreads(self.question)
            spreads.follow(clock)
            for slot, watch in watches.items():
                spreads.plant(slot, watch)
            spreads.sweep(spreads.coded([*recalled.finish(), *([held] if held and clock else [])]))
            return _CaughtUp(spreads, recalled.lost_through)

        return finish

    def _add(self, watch: Watch, caught_up: _CaughtUp, meanwhile: list[Events]) -> None:
        self.ledger.check_room(watch)
        size = self.nbytes + caught_up.spreads.nbytes
        self.question.workers.admit(size, "Keeping the paths of the watches with this one", ", or delete a watch")
        self.review()
        self._raise([raised for raised in self.unsettled if raised.alert["watch"] == watch.name])
        self.ledger.put(watch)
        if watch.name in self._slots:
            self._remove(watch.name)
        if self._following is None:
            self._following = Following(self.question, self.past)
            self._following.begin(self._keeper.clock)
        spreads = self._following.spreads
        spreads.follow(self._keeper.clock)
        slot = spreads.free_slot()
        spreads.adopt(caught_up.spreads, slot)
        self._enter(watch, slot, caught_up)
        self._is_stale = self._is_stale or (self.question.rule.moves and bool(meanwhile))
        self._following.take(News.of([] if self.question.rule.moves else meanwhile, self._keeper.clock, self.past))

    def _enter(self, watch: Watch, slot: int, caught_up: _CaughtUp) -> None:
        assert self._following is not None
        self._slots[watch.name] = slot
        first = span_since(watch.since, caught_up.spreads.clock or Clock()).first
        self._following.is_complete[slot] = not first <= caught_up.lost_through > -NEVER

    def _remove(self, name: str) -> None:
        assert self._following is not None
        slot = self._slots.pop(name)
        self._lookout = None
        if self._slots:
            self._following.spreads.remove(slot)
            self._following.take(News.of([], self._keeper.clock, self.past))
        else:
            self._following = None

    def _put_is_done(self, watch: Watch) -> dict[str, Any]:
        self._lookout = None
        self._changed()
        return self.shown(watch.name)

    def _changed(self) -> None:
        self.needs_review = True
        self.on_change()

    def _raise(self, alerts: list[Raised]) -> None:
        if alerts:
            self.ledger.record(alerts)
            ids = {raised.alert["id"] for raised in alerts}
            self.unsettled = [raised for raised in self.unsettled if raised.alert["id"] not in ids]
            self.on_change()

    def _now(self) -> Spreads:
        if self._is_stale:
            self._renew(None)
        assert self._following is not None
        return self._following.spreads if self.question.rule.moves else self._following.now()

    def _standing(self, name: str, spreads: Spreads) -> Standing:
        assert self._following is not None
        slot = self._slots[name]
        entry = self.ledger.entries[name]
        return Standing(
            entry.watch, int(spreads.reach[slot]), bool(self._following.is_complete[slot]), len(entry.raised)
        )
