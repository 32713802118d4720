"""Find the alerts that are due, each with its path."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._runtime import Texts
from .._time import NEVER
from .ledger import Entry, Raised
from .spreads import Path, Spreads


class Due(NamedTuple):
    ticks: int
    raised: Raised


class _Finding(NamedTuple):
    slot: int
    node: int
    cause: str | int  # the target, or the limit


class Lookout:
    """The limits and targets of some watches whose alerts are not out yet."""

    def __init__(self, entries: Mapping[int, Entry], spreads: Spreads) -> None:
        """By their slots."""
        self._entries = entries
        self._limits = np.full(len(spreads.reach), NEVER)
        pairs = []
        for slot, entry in entries.items():
            watch = entry.watch
            if watch.limit is not None and watch.limit not in entry.raised:
                self._limits[slot] = watch.limit
            pairs += [(slot, target) for target in dict.fromkeys(watch.targets or ()) if target not in entry.raised]
        self._slots = np.array([slot for slot, _ in pairs], np.int64)
        self._codes = spreads.nodes.add(Texts.of(target for _, target in pairs))

    def due(self, spreads: Spreads) -> list[Due]:
        found = [*self._targets_reached(spreads), *self._limits_exceeded(spreads)]
        if not found:
            return []
        slots = np.array([one.slot for one in found], np.int64)
        paths = spreads.paths(slots, np.array([one.node for one in found], np.int32))
        return [self._alert(spreads, one.slot, path, one.cause) for one, path in zip(found, paths, strict=True)]

    def _targets_reached(self, spreads: Spreads) -> list[_Finding]:
        """Those whose alerts are out are no longer looked for."""
        found = []
        for at in np.flatnonzero(spreads.have_reached(self._slots, self._codes)).tolist():
            slot = int(self._slots[at])
            node = int(self._codes[at])
            if (target := spreads.nodes[node]) in self._entries[slot].raised:
                self._slots[at] = -1
            else:
                found.append(_Finding(slot, node, target))
        self._codes = self._codes[self._slots >= 0]
        self._slots = self._slots[self._slots >= 0]
        return found

    def _limits_exceeded(self, spreads: Spreads) -> list[_Finding]:
        slots = []
        for slot in np.flatnonzero(spreads.reach > self._limits).tolist():
            if int(self._limits[slot]) in self._entries[slot].raised:
                self._limits[slot] = NEVER
            else:
                slots.append(slot)
        if not slots:
            return []
        limits = self._limits[slots]
        nodes = spreads.after_the_first(np.array(slots, np.int64), limits)
        return list(map(_Finding, slots, nodes.tolist(), limits.tolist()))

    def _alert(self, spreads: Spreads, slot: int, path: Path, cause: str | int) -> Due:
        """What a contact that was under way passes on arrives when the watch begins."""
        entry = self._entries[slot]
        watch = entry.watch
        first = int(spreads.first[slot])
        clock = spreads.clock
        times = [
            clock.spell(ticks) if clock and ticks >= max(first, 1 - NEVER) else watch.since for ticks in path.ticks
        ]
        alert = {
            "id": entry.alert_id(cause),
            "watch": watch.name,
            "kind": "target" if isinstance(cause, str) else "limit",
            "node": path.nodes[-1],
            "time": times[-1],
            "path": path.nodes,
        }
        return Due(path.ticks[-1], Raised(alert, times, cause))
