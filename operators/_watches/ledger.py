"""This module keeps the record of which watches there are, and of what has been said about their alerts."""

from __future__ import annotations

import hashlib
import json
import threading
from collections import deque
from collections.abc import Mapping, MutableMapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple

from sortedcontainers import SortedDict

from .._base import UsageError
from .._time import Clock
from .watch import MOST_ALERTS, MOST_IDS_IN_ALL, MOST_WATCHES, UnknownWatch, Watch

# The marks that an alert can get. It is confirmed once it no longer rests on a held event. These words are stored.
ACKNOWLEDGED = "acknowledged"
WITHDRAWN = "withdrawn"
CONFIRMED = "confirmed"


@dataclass
class WatchRecord:
    """The ledger's record of one watch."""

    watch: Watch
    serial: int  # how many watches had been deleted or replaced when this one was put
    raised: set[str | int] = field(default_factory=set)  # the targets and limits whose alerts have been raised
    withdrawals: int = 0  # how often some of its alerts were withdrawn

    @property
    def version(self) -> str:
        """A text that changes whenever the watch is changed, or is deleted and put again."""
        return hashlib.sha256(json.dumps([self.serial, self.watch], default=str).encode()).hexdigest()[:20]

    def alert_id(self, cause: str | int) -> str:
        """Return the id of the alert for a target or a limit.

        It differs from the ids of earlier watches of this name, and from those of alerts that were withdrawn.
        """
        watch = self.watch
        about = [watch.name, self.serial, sorted(set(watch.nodes)), str(watch.since), cause]
        if self.withdrawals:
            about.append(self.withdrawals)
        return hashlib.sha256(json.dumps(about).encode()).hexdigest()[:20]


class AlertRecord(NamedTuple):
    """One notice to the receivers of alerts: a new alert, or the same alert again with `withdrawn` set."""

    alert: dict[str, Any]  # as it is delivered
    times: list[Any]  # the time of each arrival along its path
    cause: str | int  # the target, or the limit
    serial: int | None = None  # that of its watch; None if it was stored in the first format
    held: Sequence[Sequence[str]] = ()  # the two ids of each held event, if the alert is due only with such events

    @property
    def is_withdrawal(self) -> bool:
        return self.alert.get(WITHDRAWN, False)


@dataclass
class LedgerChange:
    """All that one step changes. It is stored as a whole, before it takes effect."""

    ended: int  # the new values of the ledger's counters
    withdrawn: int
    watches: Mapping[str, WatchRecord | None] = field(default_factory=dict)  # by name; None deletes one
    notices: Sequence[AlertRecord] = ()
    dropped: Sequence[AlertRecord] = ()  # the oldest notices, which make way for the new ones
    marks: Mapping[str, Set[str]] = field(default_factory=dict)  # all marks of some alerts, by their ids
    seen_ids: Set[str] | None = None


class Ledger:
    """The definitions of the watches and their alerts, without their spreads.

    Notices are numbered from 1, and never change. What later becomes of an alert is kept as its *marks*. This class
    holds everything in memory. A subclass can store it, by overriding the two `_store` methods.
    """

    def __init__(self) -> None:
        self.entries: MutableMapping[str, WatchRecord] = SortedDict()  # the record of each watch, sorted by name
        self.notices: deque[AlertRecord] = deque()  # the latest ones, and all that wait for delivery
        self.marks: dict[str, Set[str]] = {}  # by the ids of alerts
        self.unconfirmed: dict[str, AlertRecord] = {}  # the alerts that still rest on held events, by their ids
        self.seen_ids: Set[str] = set()  # watched ids that have had an event, which the history may have lost
        self.ended = 0  # how many watches have been deleted or replaced
        self.last_notice = 0
        self.withdrawn = 0  # how many of the notices were withdrawals
        self.delivered: dict[str, int] = {}  # the last notice that each destination has taken, by its key
        self.delivered_to_all = 0  # a new destination begins after this notice
        self._has_destination = False
        self._open_count: int | None = None  # counted when it is next needed
        self._changing = threading.RLock()  # held for each change, as delivery runs on another thread
        self._listing = threading.Lock()  # held only briefly, so that readers never wait for storage

    @property
    def raised(self) -> int:
        """The number of alerts that have been raised."""
        return self.last_notice - self.withdrawn

    @property
    def waiting(self) -> int:
        """The number of notices that some destination has not taken yet."""
        return min(self.last_notice - self.delivered_to_all, len(self.notices)) if self._has_destination else 0

    @property
    def open_count(self) -> int:
        """The number of kept alerts that are neither acknowledged nor withdrawn. Any thread may ask."""
        with self._listing:
            if self._open_count is None:
                marks = (self.marks.get(one.alert["id"], ()) for one in self.notices if not one.is_withdrawal)
                self._open_count = sum(ACKNOWLEDGED not in own and WITHDRAWN not in own for own in marks)
            return self._open_count

    def check_exists(self, name: str) -> None:
        if name not in self.entries:
            raise UnknownWatch(f"There is no watch {name!r}. Check its name, or put it first.")

    def check_room(self, watch: Watch) -> None:
        """Raise if putting this watch would pass a limit, or if too many alerts wait for delivery."""
        others = [entry.watch for name, entry in self.entries.items() if name != watch.name]
        if len(others) >= MOST_WATCHES:
            raise UsageError(f"There are {MOST_WATCHES:,} watches, which is the limit. Delete one first.")
        if (ids := sum(len(one.nodes) + len(one.targets or ()) for one in [*others, watch])) > MOST_IDS_IN_ALL:
            raise UsageError(
                f"With these nodes and targets, all watches would have {ids:,}, and the limit is {MOST_IDS_IN_ALL:,}. "
                "Name fewer, or delete a watch."
            )
        if self.waiting >= MOST_ALERTS:
            raise UsageError(f"{self.waiting:,} alerts wait to be delivered. Mend their destination first.")

    def put(self, watch: Watch, clock: Clock | None = None) -> None:
        """Add or replace a watch. With the same nodes and time on `clock`, it stays the same, and repeats no alert."""
        old = self.entries.get(watch.name)
        if old and old.watch.has_same_spread(watch, clock):
            entry = replace(old, watch=watch._replace(since=old.watch.since))  # its alerts' ids rest on that text
        else:
            entry = WatchRecord(watch, self.ended + bool(old))
        self._apply(LedgerChange(max(self.ended, entry.serial), self.withdrawn, watches={watch.name: entry}))

    def delete(self, name: str) -> None:
        self._apply(LedgerChange(self.ended + 1, self.withdrawn, watches={name: None}))

    def record(self, alerts: Sequence[AlertRecord]) -> None:
        """Add newly raised alerts. Beyond `MOST_ALERTS` the oldest are dropped, unless they wait for delivery."""
        self._apply(LedgerChange(self.ended, self.withdrawn, notices=alerts))

    def withdraw(self, alerts: Sequence[AlertRecord]) -> None:
        """Mark alerts as withdrawn, add a notice of each, and let their targets and limits raise an alert again."""
        watches: dict[str, WatchRecord | None] = {}
        for one in alerts:
            if entry := self.watch_of(one):
                name = entry.watch.name
                entry = watches.get(name) or replace(entry, withdrawals=entry.withdrawals + 1)
                watches[name] = replace(entry, raised=entry.raised - {one.cause})
        notices = [one._replace(alert=self._marked(one) | {WITHDRAWN: True}, held=()) for one in alerts]
        marks = self._marks_with(WITHDRAWN, alerts)
        self._apply(LedgerChange(self.ended, self.withdrawn + len(alerts), watches, notices, marks=marks))

    def mark(self, alerts: Sequence[AlertRecord], mark: str) -> None:
        """Mark alerts as `ACKNOWLEDGED` or `CONFIRMED`."""
        self._apply(LedgerChange(self.ended, self.withdrawn, marks=self._marks_with(mark, alerts)))

    def remember_seen(self, ids: Set[str]) -> None:
        if ids != self.seen_ids:
            self._apply(LedgerChange(self.ended, self.withdrawn, seen_ids=set(ids)))

    def alerts(self) -> list[AlertRecord]:
        """Return the kept alerts as they are listed, the oldest first."""
        return [self.as_listed(one) for one in self.notices if not one.is_withdrawal]

    def as_listed(self, record: AlertRecord) -> AlertRecord:
        """Return an alert with its marks, and with `watch_state` if its watch has been deleted or replaced."""
        alert = self._marked(record)
        if self.watch_of(record) is None:
            alert["watch_state"] = "replaced" if alert["watch"] in self.entries else "deleted"
        return record._replace(alert=alert)

    def watch_of(self, record: AlertRecord) -> WatchRecord | None:
        """Return the watch that raised an alert, unless it has been deleted or replaced."""
        entry = self.entries.get(record.alert["watch"])
        return entry if entry and record.serial in (None, entry.serial) else None

    def after(self, number: int) -> tuple[list[dict[str, Any]], int]:
        """Return the kept notices after the first `number`, and the number of the last.

        Any thread may call this, and it never waits long.
        """
        with self._listing:
            latest = [one.alert for one in islice(reversed(self.notices), self.last_notice - number)]
            return latest[::-1], self.last_notice

    def deliver_to(self, destinations: Sequence[str]) -> None:
        """Name the destinations by their keys. A known one goes on where it was, and a new one gets what is waiting."""
        with self._changing:
            self._has_destination = bool(destinations)
            if destinations:
                self.delivered = {key: self.delivered.get(key, self.delivered_to_all) for key in destinations}
                self.delivered_to_all = min(self.delivered.values())

    def note_delivered(self, destination: str, number: int) -> None:
        """Note that a destination has taken all notices up to this number."""
        with self._changing:
            self.delivered = self.delivered | {destination: number}
            self.delivered_to_all = min(self.delivered.values())
            self._store_delivered()

    def _marked(self, record: AlertRecord) -> dict[str, Any]:
        marks = self.marks.get(record.alert["id"], ())
        return record.alert | {ACKNOWLEDGED: ACKNOWLEDGED in marks, WITHDRAWN: WITHDRAWN in marks}

    def _marks_with(self, mark: str, alerts: Sequence[AlertRecord]) -> dict[str, Set[str]]:
        return {one.alert["id"]: {*self.marks.get(one.alert["id"], ()), mark} for one in alerts}

    def _apply(self, change: LedgerChange) -> None:
        with self._changing:
            if change.notices:
                undelivered = self.waiting + len(change.notices) if self._has_destination else 0
                excess = len(self.notices) + len(change.notices) - max(MOST_ALERTS, undelivered)
                change.dropped = list(islice(chain(self.notices, change.notices), max(excess, 0)))
            self._store(change)
            self.ended = change.ended
            self.seen_ids = self.seen_ids if change.seen_ids is None else change.seen_ids
            for name, entry in change.watches.items():
                if entry is None:
                    del self.entries[name]
                else:
                    self.entries[name] = entry
            for one in change.notices:
                if not one.is_withdrawal:
                    self.entries[one.alert["watch"]].raised.add(one.cause)
            self._update_notices(change)

    def _update_notices(self, change: LedgerChange) -> None:
        with self._listing:
            self.notices.extend(change.notices)
            self.last_notice += len(change.notices)
            self.withdrawn = change.withdrawn
            self.marks.update(change.marks)
            self.unconfirmed.update((one.alert["id"], one) for one in change.notices if one.held)
            for alert_id, marks in change.marks.items():
                if CONFIRMED in marks or WITHDRAWN in marks:
                    self.unconfirmed.pop(alert_id, None)
            for one in change.dropped:
                self.notices.popleft()
                self.marks.pop(one.alert["id"], None)
                self.unconfirmed.pop(one.alert["id"], None)
            self._open_count = None

    def _store(self, change: LedgerChange) -> None:
        """Make a change durable, or raise."""

    def _store_delivered(self) -> None:
        """Store how far each destination has come. If that is lost, notices are only delivered again."""
