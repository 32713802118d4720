"""Gather the rows of all inputs, and put them on one clock."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...operators._core.clock import Clock
from ...operators._core.errors import InputError
from ...operators._core.events import Events, check_no_new_ties
from ...operators._core.nodes import Nodes
from ...operators._core.stamps import Stamps
from .._contracts import Reject
from .rows import Rows
from .skipped import BAD_TEXT, CAUSES, Skipped, refusal
from .times import joined


class Collector:
    def __init__(self, strict: bool) -> None:
        self.skipped = Skipped()
        self.ready: Events | None = None  # events that need no reading
        self._strict = strict
        self._nodes = Nodes()
        self._sources: list[np.ndarray] = []
        self._targets: list[np.ndarray] = []
        self._starts: list[Stamps] = []
        self._ends: list[Stamps] = []
        self._clock: Clock | None = None
        self._names: list[str] = []
        self._clock_from = ""
        self._count, self._bad = 0, Skipped()  # of the input under way

    def add(self, rows: Rows, reject: Callable[[int, str], Reject]) -> None:
        """`reject(i, cause)` describes row `i`, counting bad rows too."""
        if len(rows) < len(rows.faults):
            bad = np.flatnonzero(rows.faults)
            faults, firsts, counts = np.unique(rows.faults[bad], return_index=True, return_counts=True)
            for first, fault, count in sorted(zip(firsts.tolist(), faults.tolist(), counts.tolist(), strict=True)):
                example = reject(int(bad[first]), CAUSES[fault])
                if self._strict or fault == BAD_TEXT:  # a wrong encoding would drop whole nodes, not stray rows
                    raise refusal(example, strict=fault != BAD_TEXT)
                for skipped in (self._bad, self.skipped):
                    skipped.count(example.reason, count, example.origin)
        if len(rows):
            source, target = rows.codes(self._nodes)
            self._sources.append(source)
            self._targets.append(target)
            self._starts.append(rows.start)
            self._ends.append(rows.end or rows.start)
            self._count += len(rows)

    def end_input(self, name: str, clock: Clock | None) -> int:
        """Check the input that has just been added, and return its number of events."""
        self._bad.check(self._count, name)
        count, self._count, self._bad = self._count, 0, Skipped()
        self._names.append(name)
        if count and clock:
            if self._clock and self._clock.dates != clock.dates:
                dated, other = (name, self._clock_from) if clock.dates else (self._clock_from, name)
                raise InputError(f"{dated} has dates, but {other} has numbers. Write all times the same way.")
            if self._clock and self._clock.unit != clock.unit:
                raise InputError(
                    f"The times of {self._clock_from} look like {self._clock.unit}, and those of {name} like "
                    f"{clock.unit}. Write all times in one unit, or join the logs first if they are."
                )
            self._clock, self._clock_from = self._clock.shared_with(clock) if self._clock else clock, name
        return count

    def events(self, note: Callable[[str], None]) -> Events:
        """All that was added. `note` hears of digits that had to be cut off."""
        if self.ready is not None:
            return self.ready
        if self._clock is None:
            raise InputError(f"There are no events in {', '.join(self._names)}. Give rows of source, target and time.")
        impulses = all(end is start for start, end in zip(self._starts, self._ends, strict=True))
        parts = self._starts if impulses else self._starts + self._ends
        needed = max(part.needed_decimals() for part in parts)
        decimals = needed and min(needed, *(part.possible_decimals() for part in parts))
        clock = self._clock.with_decimals(decimals)
        if any(part.zoned is not None and part.zoned.any() for part in self._starts):
            clock = clock.shared_with(Clock(dates=True, zoned=True))
        ticks = np.concatenate([part.ticks(decimals) for part in parts])
        if decimals < needed:
            check_no_new_ties(joined(parts), ticks, clock)
            note(
                f"Times were cut from {needed} decimals to {decimals} to fit a 64-bit clock; their order is unchanged."
            )
        for done in (parts, self._starts, self._ends):
            done.clear()  # before the next copies are made
        start, end = (ticks, ticks) if impulses else ticks.reshape(2, -1)
        end = start if impulses or (start == end).all() else end
        return Events(np.concatenate(self._sources), np.concatenate(self._targets), start, end, self._nodes, clock)
