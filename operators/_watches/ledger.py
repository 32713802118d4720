"""This module keeps the record of which watches there are, and which alerts they have raised."""

from __future__ import annotations

import hashlib
import json
import threading
from collections import deque
from collections.abc import MutableMapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

from sortedcontainers import SortedDict

from .._base import UsageError
from .watch import MOST_ALERTS, MOST_IDS_IN_ALL, MOST_WATCHES, UnknownWatch, Watch


@dataclass
class WatchRecord:
    """The ledger's record of one watch."""

    watch: Watch
    serial: int  # how many watches had been deleted or replaced when this one was put
    raised: set[str | int] = field(default_factory=set)  # the targets and limits whose alerts have been raised
    withdrawals: int = 0  # how often some of its alerts were withdrawn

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
    """The ledger's record of one alert."""

    alert: dict[str, Any]  # as it is shown and delivered
    times: list[Any]  # the time of each arrival along its path
    cause: str | int  # the target, or the limit


class Ledger:
    """The definitions of the watches and the alerts that they have raised, without their spreads.

    This class keeps them in memory. A subclass can store each change, before it takes effect here, by overriding the
    `_store` methods.
    """

    def __init__(self) -> None:
        self.entries: MutableMapping[str, WatchRecord] = SortedDict()  # the record of each watch, sorted by name
        self.alerts: deque[AlertRecord] = deque()  # the latest alerts, and all that wait for delivery
        self.ended = 0  # how many watches have been deleted or replaced
        self.raised = 0  # how many alerts have been raised
        self.delivered = 0  # the number of the last alert that was delivered, counting from 1
        self.has_destination = False  # whether alerts are delivered at all
        self._changing = threading.Lock()  # held for each change, as delivery runs on another thread
        self._listing = threading.Lock()  # held only briefly, so that `after` never waits for storage

    @property
    def waiting(self) -> int:
        """The number of alerts that wait for delivery."""
        return min(self.raised - self.delivered, len(self.alerts)) if self.has_destination else 0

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

    def put(self, watch: Watch) -> None:
        """Add or replace a watch. With the same nodes and `since` it stays the same watch, and repeats no alert."""
        with self._changing:
            old = self.entries.get(watch.name)
            if old and old.watch.has_same_spread(watch):
                entry = replace(old, watch=watch)
            else:
                entry = WatchRecord(watch, self.ended + bool(old))
            self._store_watch(watch.name, entry, max(self.ended, entry.serial))
            self.ended = max(self.ended, entry.serial)
            self.entries[watch.name] = entry

    def delete(self, name: str) -> None:
        with self._changing:
            self._store_watch(name, None, self.ended + 1)
            self.ended += 1
            del self.entries[name]

    def withdraw(self, name: str, causes: Set[str | int]) -> None:
        """Let these targets and limits of a watch raise an alert once more."""
        with self._changing:
            old = self.entries[name]
            entry = replace(old, raised=old.raised - causes, withdrawals=old.withdrawals + 1)
            self._store_watch(name, entry, self.ended)
            self.entries[name] = entry

    def record(self, alerts: Sequence[AlertRecord]) -> None:
        """Add newly raised alerts. Beyond `MOST_ALERTS` the oldest are dropped, unless they wait for delivery."""
        with self._changing:
            undelivered = self.waiting + len(alerts) if self.has_destination else 0
            kept = max(min(MOST_ALERTS, len(self.alerts) + len(alerts)), undelivered)
            self._store_alerts(alerts, kept)
            for raised in alerts:
                self.entries[raised.alert["watch"]].raised.add(raised.cause)
            with self._listing:
                self.alerts.extend(alerts)
                self.raised += len(alerts)
                while len(self.alerts) > kept:
                    self.alerts.popleft()

    def after(self, number: int) -> tuple[list[dict[str, Any]], int]:
        """Return the kept alerts that were raised after the first `number`, and how many have been raised in all.

        Any thread may call this, and it never waits long.
        """
        with self._listing:
            latest = [raised.alert for raised in islice(reversed(self.alerts), self.raised - number)]
            return latest[::-1], self.raised

    def note_delivered(self, count: int) -> None:
        """Note that the oldest `count` of the waiting alerts have been delivered."""
        with self._changing:
            self.delivered = self.raised - self.waiting + count
            self._store_delivered()

    def _store_watch(self, name: str, entry: WatchRecord | None, ended: int) -> None:
        """Store the record of a watch, or delete it if `entry` is None, together with the new value of `ended`."""

    def _store_alerts(self, alerts: Sequence[AlertRecord], kept: int) -> None:
        """Store new alerts. Of all alerts, only the latest `kept` need to stay."""

    def _store_delivered(self) -> None:
        """Store the count of delivered alerts. If it is lost, they are only delivered again."""
