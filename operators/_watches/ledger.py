"""Which watches there are, and which alerts they have raised."""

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
class Entry:
    watch: Watch
    serial: int  # how many watches had ended when it was put
    raised: set[str | int] = field(default_factory=set)  # the targets and limits whose alerts are out
    withdrawals: int = 0  # how often some of those were taken back

    def alert_id(self, cause: str | int) -> str:
        """For a target, or for a limit. No earlier watch of this name had it, and no alert that was taken back."""
        watch = self.watch
        about = [watch.name, self.serial, sorted(set(watch.nodes)), str(watch.since), cause]
        if self.withdrawals:
            about.append(self.withdrawals)
        return hashlib.sha256(json.dumps(about).encode()).hexdigest()[:20]


class Raised(NamedTuple):
    alert: dict[str, Any]
    times: list[Any]  # of the arrivals along its path
    cause: str | int  # the target, or the limit


class Ledger:
    """In memory. A subclass stores each change before it takes effect here."""

    def __init__(self) -> None:
        self.entries: MutableMapping[str, Entry] = SortedDict()  # listed by name
        self.alerts: deque[Raised] = deque()  # the latest, and all that wait for delivery
        self.ended = 0  # watches
        self.raised = 0  # alerts
        self.delivered = 0
        self.has_destination = False
        self._changing = threading.Lock()  # delivery goes on beside the other changes
        self._listing = threading.Lock()

    @property
    def waiting(self) -> int:
        return min(self.raised - self.delivered, len(self.alerts)) if self.has_destination else 0

    def entry(self, name: str) -> Entry:
        if name not in self.entries:
            raise UnknownWatch(f"There is no watch {name!r}. Check its name, or put it first.")
        return self.entries[name]

    def check_room(self, watch: Watch) -> None:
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
        """With the same nodes and time it stays the same watch, whose alerts are not raised again."""
        with self._changing:
            old = self.entries.get(watch.name)
            if old and old.watch.spreads_as(watch):
                entry = replace(old, watch=watch)
            else:
                entry = Entry(watch, self.ended + bool(old))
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

    def record(self, alerts: Sequence[Raised]) -> None:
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
        """The kept alerts after so many, and the number of the last. Never waits long, on any thread."""
        with self._listing:
            latest = [raised.alert for raised in islice(reversed(self.alerts), self.raised - number)]
            return latest[::-1], self.raised

    def note_delivered(self, count: int) -> None:
        with self._changing:
            self.delivered = self.raised - self.waiting + count
            self._store_delivered()

    def _store_watch(self, name: str, entry: Entry | None, ended: int) -> None:
        pass

    def _store_alerts(self, alerts: Sequence[Raised], kept: int) -> None:
        """Of all alerts, only the latest so many are `kept`."""

    def _store_delivered(self) -> None:
        """If this is lost, they are only delivered again."""
