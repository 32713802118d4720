"""Find the alerts that are due, each with its path."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .._runtime import Texts
from .._time import NEVER
from .ledger import Entry, Raised
from .spreads import Spreads


class Due(NamedTuple):
    ticks: int
    raised: Raised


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

    def due(self, spreads: Spreads) -> Iterator[Due]:
        reached = spreads.have_reached(self._slots, self._codes)
        for at in np.flatnonzero(reached).tolist():
            slot = int(self._slots[at])
            node = int(self._codes[at])
            if (target := spreads.nodes[node]) in self._entries[slot].raised:
                self._slots[at] = -1
            else:
                yield self._alert(spreads, slot, node, target)
        self._codes = self._codes[self._slots >= 0]
        self._slots = self._slots[self._slots >= 0]
        for slot in np.flatnonzero(spreads.reach > self._limits).tolist():
            if (limit := int(self._limits[slot])) in self._entries[slot].raised:
                self._limits[slot] = NEVER
            else:
                yield self._alert(spreads, slot, spreads.after_the_first(slot, limit), limit)

    def _alert(self, spreads: Spreads, slot: int, node: int, cause: str | int) -> Due:
        """What a contact that was under way passes on arrives when the watch begins."""
        entry = self._entries[slot]
        watch = entry.watch
        path = spreads.path(slot, node)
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
