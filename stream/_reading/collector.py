"""This module gathers the rows of several logs, and puts their times on one clock."""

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
from .diagnostics import (
    GOOD,
    LONG_ID,
    REASONS,
    TOO_DEEP,
    FilterReview,
    Skipped,
    bad_row_error,
    explain_no_events,
    left_out,
    rows_left_out,
)
from .options import ReadOptions
from .rows import Cells, DecodedRows, decode_rows
from .times import TimeParser
from .written_numbers import MarkCounts


class CellChunk(NamedTuple):
    """The cells of one chunk of a log, with a way to describe its bad rows."""

    cells: Cells
    reject: Callable[[int, str], Reject]  # takes a row's index among all rows of the chunk, and the reason


@dataclass(frozen=True)
class LogInput:
    """One log that is ready to be decoded.

    `split` makes a `CellChunk` of each of the `chunks`, and may run on any thread. `describe` says how the log was
    read, and is called after the last chunk. `time_parser` is None if no time was readable.
    """

    name: str
    time_parser: TimeParser | None
    chunks: Iterable[Any]
    split: Callable[[Any], CellChunk]
    describe: Callable[[], str]
    options: ReadOptions  # the user's, with those that the log states itself
    doubts: Sequence[str] = ()
    marks: Sequence[MarkCounts] = ()  # the decimal marks in the first rows of each condition's column


class EventCollector:
    """The decoded rows of all logs that were added so far."""

    def __init__(self, strict: bool) -> None:
        self.names: list[str] = []
        self.tally: Counter[str] = Counter()
        self.skipped = Skipped()
        self.review = FilterReview()
        self._doubts: dict[str, str] = {}  # each doubt, and the name of the first log that raised it
        self._strict = strict
        self._nodes = Nodes()
        self._sources: list[np.ndarray] = []
        self._targets: list[np.ndarray] = []
        self._starts: list[Stamps] = []
        self._ends: list[Stamps] = []
        self._clock: Clock | None = None
        self._clock_from = ""
        self._awaiting_date_order: list[tuple[LogInput, Callable[[str], None]]] = []

    def add(self, log: LogInput, note: Callable[[str], None]) -> None:
        """Decode a log, and tell `note` how it was read.

        A log whose order of day and month is still unknown is kept until `events` is called.
        """
        time_parser = log.time_parser or TimeParser()
        if time_parser.needs_date_order:  # the rows of all logs together decide the order of day and month
            self._awaiting_date_order.append(
                (replace(log, chunks=list(in_threads(log.split, log.chunks)), split=lambda part: part), note)
            )
            return

        def decode(chunk: Any) -> tuple[DecodedRows, Callable[[int, str], Reject]]:
            cells, reject = log.split(chunk)
            return decode_rows(cells, time_parser, log.options, log.marks), reject

        count = 0
        bad = Skipped()
        tally: Counter[str] = Counter()
        for rows, reject in in_threads(decode, log.chunks):
            self._count_faults(rows, reject, bad)
            tally += rows.tally
            self.review.add(rows.tally)
            if len(rows):
                source, target = rows.codes(self._nodes)
                self._sources.append(source)
                self._targets.append(target)
                self._starts.append(rows.start)
                self._ends.append(rows.end or rows.start)
                count += len(rows)
        try:
            bad.check(count, log.name, rows_left_out(tally))
        except InputError as error:
            raise InputError(joined(" ", [text_of(error), *log.doubts])) from None
        self.names.append(log.name)
        if count:
            self._share_clock(log.name, time_parser.clock)
        self.tally += tally
        for doubt in log.doubts:
            self._doubts.setdefault(doubt, log.name)
        read = [f"{count:,} {'event' if log.options.place is None else 'stay'}{'s' * (count != 1)}", *left_out(tally)]
        note(phrase("Read {}: {}; {}{}.", log.name, joined(", ", read), log.describe(), time_parser.describe()))

    def _count_faults(self, rows: DecodedRows, reject: Callable[[int, str], Reject], of_this_log: Skipped) -> None:
        """Count the bad rows by reason. Raise an error instead if reading is strict, or if a row passes a limit."""
        if not len(bad := np.flatnonzero(rows.faults > GOOD)):
            return
        faults, firsts, counts = np.unique(rows.faults[bad], return_index=True, return_counts=True)
        for first, fault, count in sorted(zip(firsts.tolist(), faults.tolist(), counts.tolist(), strict=True)):
            example = reject(int(bad[first]), REASONS[fault])
            fatal = fault in (LONG_ID, TOO_DEEP)  # these pass a fixed limit
            if self._strict or fatal:
                raise bad_row_error(example, strict=not fatal)
            for skipped in (of_this_log, self.skipped):
                skipped.count(example.reason, count, example.origin)

    def _share_clock(self, name: str, clock: Clock) -> None:
        """Widen the common clock for the log `name`. Refuse a mix of dates and numbers, or of units."""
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

    def _decide_date_order(self) -> None:
        """Decide the order of day and month from all logs that waited for it, and then decode them."""
        logs = self._awaiting_date_order
        self._awaiting_date_order = []
        columns = [
            column
            for log, _ in logs
            for part in log.chunks
            for column in (part.cells.time, part.cells.end_or_duration)
            if column
        ]
        time_format = TimeParser().with_date_order(columns, logs[0][0].name).time_format if logs else None
        for log, note in logs:
            self.add(replace(log, time_parser=replace(log.time_parser or TimeParser(), time_format=time_format)), note)

    def events(self, warn: Callable[[str], None]) -> Events:
        """Return the events of all logs. `warn` is told of doubts, of skipped rows and of digits that were cut off."""
        self._decide_date_order()
        for doubt, name in self._doubts.items():
            warn(f"{name}: " + doubt)
        for warning in self.skipped.warnings():
            warn(warning)
        if self._clock is None:
            cause = explain_no_events(self.tally, self.review.new_warnings())
            raise InputError(f"There are no events in {', '.join(self.names[:5])}" + cause)
        clock = self._clock
        if any(part.zoned is not None and part.zoned.any() for part in self._starts):
            clock = replace(clock, zoned=True)
        start, end, decimals, needed, beyond = on_one_clock(self._starts, self._ends, clock)
        clock = clock.with_decimals(decimals)
        if decimals < needed:
            warn(
                f"Times were cut from {needed} decimals to {decimals} to fit a 64-bit clock; their order is unchanged."
            )
        if beyond:
            warn(f"Ends beyond a 64-bit clock with {decimals} decimals count as still going on ({beyond:,} of them).")
        for done in (self._starts, self._ends):
            done.clear()  # this frees their memory before the next copies are made
        source, target = side_by_side(lambda: np.concatenate(self._sources), lambda: np.concatenate(self._targets))
        return Events(source, target, start, end, self._nodes, clock)
