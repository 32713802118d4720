"""This module finds the alerts that are due, each with its path."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._runtime import Texts
from .._time import NEVER, Clock
from .ledger import ACKNOWLEDGED, WITHDRAWN, AlertRecord, WatchRecord
from .spreads import SpreadPath, Spreads


class DueAlert(NamedTuple):
    ticks: int  # the time of the arrival that makes the alert due
    raised: AlertRecord


class _AlertTrigger(NamedTuple):
    """The arrival of a spread at a node that is a target, or that takes its reach over the limit."""

    slot: int
    node: int
    cause: str | int  # the target, or the limit


class AlertFinder:
    """Checks the limits and targets for which no alert has been raised yet."""

    def __init__(self, records: Mapping[int, WatchRecord], spreads: Spreads) -> None:
        """`records` are those of the watches, by slot."""
        self._records = records
        self._limits = np.full(len(spreads.reach), NEVER)  # for each slot; NEVER if there is none to check
        pairs = []
        for slot, record in records.items():
            watch = record.watch
            if watch.limit is not None and watch.limit not in record.raised:
                self._limits[slot] = watch.limit
            pairs += [(slot, target) for target in dict.fromkeys(watch.targets or ()) if target not in record.raised]
        # Each target that is still looked for has its watch's slot, and its node code, at one position of these two.
        self._slots = np.array([slot for slot, _ in pairs], np.int64)
        self._codes = spreads.nodes.add(Texts.of(target for _, target in pairs))

    def due(self, spreads: Spreads) -> list[DueAlert]:
        """Return the alerts that are due. Each is returned again by later calls, until the ledger has recorded it."""
        found = [*self._targets_reached(spreads), *self._limits_exceeded(spreads)]
        if not found:
            return []
        slots = np.array([one.slot for one in found], np.int64)
        paths = spreads.paths(slots, np.array([one.node for one in found], np.int32))
        due = []
        for (slot, _, cause), path in zip(found, paths, strict=True):
            raised = alert_of(self._records[slot], path, cause, int(spreads.first[slot]), spreads.clock)
            due.append(DueAlert(path.ticks[-1], raised))
        return due

    def _targets_reached(self, spreads: Spreads) -> list[_AlertTrigger]:
        """Return the reached targets that have no alert yet, and stop looking for those that have one."""
        found = []
        for at in np.flatnonzero(spreads.have_reached(self._slots, self._codes)).tolist():
            slot = int(self._slots[at])
            node = int(self._codes[at])
            if (target := spreads.nodes[node]) in self._records[slot].raised:
                self._slots[at] = -1
            else:
                found.append(_AlertTrigger(slot, node, target))
        self._codes = self._codes[self._slots >= 0]
        self._slots = self._slots[self._slots >= 0]
        return found

    def _limits_exceeded(self, spreads: Spreads) -> list[_AlertTrigger]:
        """Return the exceeded limits that have no alert yet, and stop checking those that have one."""
        slots = []
        for slot in np.flatnonzero(spreads.reach > self._limits).tolist():
            if int(self._limits[slot]) in self._records[slot].raised:
                self._limits[slot] = NEVER
            else:
                slots.append(slot)
        if not slots:
            return []
        limits = self._limits[slots]
        nodes = spreads.nodes_at_rank(np.array(slots, np.int64), limits)
        return list(map(_AlertTrigger, slots, nodes.tolist(), limits.tolist()))


def alert_of(record: WatchRecord, path: SpreadPath, cause: str | int, first: int, clock: Clock | None) -> AlertRecord:
    """Build the alert for a path of a watch whose links start from `first` on.

    A seed's arrival is shown at the watch's `since`. So is an arrival through a contact that was under way by then.
    """
    watch = record.watch
    times = [
        clock.format_time(ticks) if clock and ticks >= max(first, 1 - NEVER) else watch.since for ticks in path.ticks
    ]
    alert = {
        "id": record.alert_id(cause),
        "watch": watch.name,
        "kind": "target" if isinstance(cause, str) else "limit",
        "node": path.nodes[-1],
        "time": times[-1],
        "path": path.nodes,
        ACKNOWLEDGED: False,
        WITHDRAWN: False,
    }
    return AlertRecord(alert, times, cause, record.serial)


def time_of_cause(spreads: Spreads, slot: int, record: WatchRecord, cause: str | int) -> list[Any]:
    """Return the time of the alert for a cause in these spreads, as a list that is empty if none is due."""
    slots = np.array([slot], np.int64)
    if isinstance(cause, str):
        codes = spreads.nodes.add(Texts.of([cause]))
        if not spreads.have_reached(slots, codes)[0]:
            return []
    elif spreads.reach[slot] > cause:
        codes = spreads.nodes_at_rank(slots, np.array([cause], np.int64))
    else:
        return []
    (path,) = spreads.paths(slots, codes)
    return alert_of(record, path, cause, int(spreads.first[slot]), spreads.clock).times[-1:]
