"""Which spread is whose, and how each stands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
from sortedcontainers import SortedSet

from .._analyses import Question
from .._model import Events, StoredWatch, StoredWatches, events_from, events_state
from .._runtime import Texts
from .._time import NEVER, Timekeeper
from .alerts import Due, Lookout
from .catching_up import CaughtUp, catching_up
from .following import Following, News
from .ledger import Entry
from .past import Past
from .spreads import Spreads
from .watch import Watch


class Standing(NamedTuple):
    watch: Watch
    reach: int
    complete: bool
    alerts: int


class Roster:
    """The spreads of a ledger's watches, each in a slot. Not safe for two threads at once."""

    def __init__(self, entries: Mapping[str, Entry], question: Question, keeper: Timekeeper, past: Past) -> None:
        """`entries` are the ledger's own, and so change with it. It begins without a spread."""
        self.is_stale = False  # a stay can undo a move, so under moves all is made anew
        self._entries = entries
        self._question = question
        self._keeper = keeper
        self._past = past
        self._following = Following(question, past)
        self._slots: dict[str, int] = {}
        self._lookout: Lookout | None = None

    @property
    def nbytes(self) -> int:
        return self._following.spreads.nbytes

    @property
    def last_news(self) -> News:
        return self._following.last

    def begin(self, saved: StoredWatches | None = None) -> None:
        """Give each watch its spread: the saved one, or else one from the past."""
        following = Following(self._question, self._past)
        self._following = following
        self._slots = {}
        self._lookout = None
        self.is_stale = False
        if saved:
            self._restore(saved)
        following.begin(self._keeper.clock, [events_from(saved["open"])] if saved else [])
        free = SortedSet(range(len(self._entries))).difference(self._slots.values())
        lacking = [entry.watch for name, entry in self._entries.items() if name not in self._slots]
        if others := dict(zip(free, lacking, strict=False)):
            caught_up = catching_up(others, self._question, self._keeper.clock, self._past)()
            following.spreads.adopt(caught_up.spreads)
            for slot, watch in others.items():
                self._enter(watch, slot, caught_up)

    def add(self, watch: Watch, caught_up: CaughtUp, meanwhile: Sequence[Events]) -> None:
        """In place of any spread under its name. `meanwhile` is what came while it was caught up."""
        if watch.name in self._slots:
            self.remove(watch.name)
        if not self._slots:
            self._following = Following(self._question, self._past)
            self._following.begin(self._keeper.clock)
        spreads = self._following.spreads
        spreads.follow(self._keeper.clock)
        slot = spreads.free_slot()
        spreads.adopt(caught_up.spreads, slot)
        self._enter(watch, slot, caught_up)
        self.take(self.news_of(meanwhile) if meanwhile else self._no_news())

    def remove(self, name: str) -> None:
        self._following.spreads.remove(self._slots.pop(name))
        self._lookout = None
        self.take(self._no_news())

    def terms_changed(self) -> None:
        """Of a watch that spreads as before: its limit, its targets, or which of their alerts are out."""
        self._lookout = None

    def news_of(self, events: Sequence[Events]) -> News:
        """To be asked while the past stands still. `take` may then run beside its next change."""
        if self._question.rule.moves:
            self.is_stale = True
            return self._no_news()
        return News.of(events, self._keeper.clock, self._past)

    def take(self, news: News) -> None:
        self._following.take(news)

    def due(self) -> list[Due]:
        """The alerts that are not out yet, the earliest first."""
        spreads = self._now()
        if self._lookout is None:
            self._lookout = Lookout({slot: self._entries[name] for name, slot in self._slots.items()}, spreads)
        return sorted(self._lookout.due(spreads), key=lambda due: due.ticks)

    def certain_through(self) -> int:
        """No event to come can lower an arrival up to this time, on the clock of `due`, unless it is late."""
        rule = self._question.rule
        clock = self._now().clock
        # A move is known only once its next stay is, and that may be long after it began.
        if clock is None or (rule.moves and not rule.arrives_at_end):
            return -NEVER
        return max(self.last_news.horizon_on(clock) - rule.moves, -NEVER)

    def standing(self, name: str) -> Standing:
        spreads = self._now()
        slot = self._slots[name]
        entry = self._entries[name]
        is_complete = bool(self._following.is_complete[slot])
        return Standing(entry.watch, int(spreads.reach[slot]), is_complete, len(entry.raised))

    def targets_reached(self, names: Sequence[str]) -> list[list[str]]:
        """For each of these watches. They are looked up together, as ingestion waits meanwhile."""
        spreads = self._now()
        targets = [self._entries[name].watch.targets or () for name in names]
        slots = np.repeat([self._slots[name] for name in names], [len(own) for own in targets])
        codes = spreads.nodes.add(Texts.of(target for own in targets for target in own))
        reached = iter(spreads.have_reached(slots, codes).tolist())
        return [list(compress(own, islice(reached, len(own)))) for own in targets]

    def state(self) -> StoredWatches:
        following = self._following
        watches = [
            StoredWatch(
                name=name, serial=self._entries[name].serial, slot=slot, complete=bool(following.is_complete[slot])
            )
            for name, slot in self._slots.items()
        ]
        return StoredWatches(watches=watches, spreads=following.spreads.state(), open=events_state(following.open))

    def _restore(self, saved: StoredWatches) -> None:
        """A watch may have been changed or deleted since the checkpoint."""
        for one in saved["watches"]:
            entry = self._entries.get(one["name"])
            if entry and entry.serial == one["serial"]:
                self._slots[one["name"]] = one["slot"]
                self._following.is_complete[one["slot"]] = one["complete"]
        watches = {slot: self._entries[name].watch for name, slot in self._slots.items()}
        self._following.spreads.restore(saved["spreads"], [one["slot"] for one in saved["watches"]], watches)

    def _enter(self, watch: Watch, slot: int, caught_up: CaughtUp) -> None:
        self._slots[watch.name] = slot
        self._following.is_complete[slot] = caught_up.is_complete(watch)
        self._lookout = None

    def _no_news(self) -> News:
        return News.of([], self._keeper.clock, self._past)

    def _now(self) -> Spreads:
        if self.is_stale:
            self.begin()
        return self._following.spreads if self._question.rule.moves else self._following.now()
