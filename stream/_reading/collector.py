"""Gather the rows of all inputs, and put them on one clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...operators._base import InputError, joined, phrase, setting, text_of
from ...operators._model import Events, Nodes
from ...operators._runtime import in_threads, side_by_side
from ...operators._time import Clock, Stamps, common_clock, on_one_clock
from .._base import Reject
from .diagnostics import CAUSES, GOOD, LONG_ID, TOO_DEEP, Skipped, left_out, refusal, why_none
from .options import ReadOptions
from .rows import Cells, Rows, decode_rows
from .times import Spelling


class Part(NamedTuple):
    cells: Cells
    reject: Callable[[int, str], Reject]  # describes row `i`, counting bad rows too


@dataclass(frozen=True)
class Input:
    """One log. `cut` makes a part of each chunk, on any thread; `describe` is called after the last."""

    name: str
    spelling: Spelling | None
    chunks: Iterable[Any]
    cut: Callable[[Any], Part]
    describe: Callable[[], str]
    options: ReadOptions  # with what the log itself says
    doubts: Sequence[str] = ()


class Collector:
    def __init__(self, strict: bool) -> None:
        self.names: list[str] = []
        self.tally: Counter[str] = Counter()
        self._skipped = Skipped()
        self._doubts: dict[str, str] = {}  # with the first log of each
        self._strict = strict
        self._nodes = Nodes()
        self._sources: list[np.ndarray] = []
        self._targets: list[np.ndarray] = []
        self._starts: list[Stamps] = []
        self._ends: list[Stamps] = []
        self._clock: Clock | None = None
        self._clock_from = ""
        self._unsettled: list[tuple[Input, Callable[[str], None]]] = []

    def add(self, log: Input, note: Callable[[str], None]) -> None:
        """`note` hears how the log was read."""
        spelling = log.spelling or Spelling()
        if spelling.unsettled:  # day and month are told apart by all rows of all logs
            self._unsettled.append(
                (replace(log, chunks=list(in_threads(log.cut, log.chunks)), cut=lambda part: part), note)
            )
            return

        def decode(chunk: Any) -> tuple[Rows, Callable[[int, str], Reject]]:
            cells, reject = log.cut(chunk)
            return decode_rows(cells, spelling, log.options), reject

        count = 0
        bad = Skipped()
        tally: Counter[str] = Counter()
        for rows, reject in in_threads(decode, log.chunks):
            self._count_faults(rows, reject, bad)
            tally += rows.tally
            if len(rows):
                source, target = rows.codes(self._nodes)
                self._sources.append(source)
                self._targets.append(target)
                self._starts.append(rows.start)
                self._ends.append(rows.end or rows.start)
                count += len(rows)
        try:
            bad.check(count, log.name)
        except InputError as error:
            raise InputError(joined(" ", [text_of(error), *log.doubts])) from None
        self.names.append(log.name)
        if count:
            self._share_clock(log.name, spelling.clock)
        self.tally += tally
        for doubt in log.doubts:
            self._doubts.setdefault(doubt, log.name)
        read = [f"{count:,} {'event' if log.options.place is None else 'stay'}{'s' * (count != 1)}", *left_out(tally)]
        note(phrase("Read {}: {}; {}{}.", log.name, joined(", ", read), log.describe(), spelling.describe()))

    def _count_faults(self, rows: Rows, reject: Callable[[int, str], Reject], of_this_log: Skipped) -> None:
        if not len(bad := np.flatnonzero(rows.faults > GOOD)):
            return
        faults, firsts, counts = np.unique(rows.faults[bad], return_index=True, return_counts=True)
        for first, fault, count in sorted(zip(firsts.tolist(), faults.tolist(), counts.tolist(), strict=True)):
            example = reject(int(bad[first]), CAUSES[fault])
            fatal = fault in (LONG_ID, TOO_DEEP)  # past a limit
            if self._strict or fatal:
                raise refusal(example, strict=not fatal)
            for skipped in (of_this_log, self._skipped):
                skipped.count(example.reason, count, example.origin)

    def _share_clock(self, name: str, clock: Clock) -> None:
        if self._clock and self._clock.dates != clock.dates:
            dated, other = (name, self._clock_from) if clock.dates else (self._clock_from, name)
            raise InputError(f"{dated} has dates, but {other} has numbers. Write all times the same way.")
        if self._clock and self._clock.unit != clock.unit:
            raise InputError(
                f"The times of {self._clock_from} look like {self._clock.unit}, and those of {name} like "
                f"{clock.unit}. Write all times in one unit; or if they are, "
                + phrase("name it with {}.", setting("time_unit"))
            )
        self._clock = common_clock([self._clock or clock, clock])
        self._clock_from = name

    def _settle(self) -> None:
        logs = self._unsettled
        self._unsettled = []
        columns = [
            column for log, _ in logs for part in log.chunks for column in (part.cells.time, part.cells.until) if column
        ]
        form = Spelling().settled(columns, logs[0][0].name).form if logs else None
        for log, note in logs:
            self.add(replace(log, spelling=replace(log.spelling or Spelling(), form=form)), note)

    def events(self, note: Callable[[str], None]) -> Events:
        """All that was added. `note` hears of skipped rows, and of digits that had to be cut off."""
        self._settle()
        for doubt, name in self._doubts.items():
            note(f"{name}: " + doubt)
        for warning in self._skipped.warnings():
            note(warning)
        if self._clock is None:
            raise InputError(f"There are no events in {', '.join(self.names[:5])}" + why_none(self.tally))
        clock = self._clock
        if any(part.zoned is not None and part.zoned.any() for part in self._starts):
            clock = replace(clock, zoned=True)
        start, end, decimals, needed, beyond = on_one_clock(self._starts, self._ends, clock)
        clock = clock.with_decimals(decimals)
        if decimals < needed:
            note(
                f"Times were cut from {needed} decimals to {decimals} to fit a 64-bit clock; their order is unchanged."
            )
        if beyond:
            note(f"Ends beyond a 64-bit clock with {decimals} decimals count as still going on ({beyond:,} of them).")
        for done in (self._starts, self._ends):
            done.clear()  # before the next copies are made
        source, target = side_by_side(lambda: np.concatenate(self._sources), lambda: np.concatenate(self._targets))
        return Events(source, target, start, end, self._nodes, clock)
