"""This module decodes a live stream, one chunk of lines or one batch of records at a time."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...operators._base import InputError, TimereachWarning, text_of
from ...operators._model import Events, Nodes, no_events
from ...operators._time import FIRM_DECIMALS, NEVER, Stamps, Timekeeper, spare_decimals
from .._base import BuiltinBatch, Reject, StoredDecoder, reject_state
from .detection import AmbiguousColumns, TextLayout, detect, first_records, may_be_header
from .diagnostics import (
    BAD_JSON,
    GOOD,
    MISSING,
    NO_EVENT,
    NO_TIMESTAMP,
    OUT_OF_RANGE,
    REASONS,
    TOMBSTONE,
    bad_row_error,
    describe_binary_record,
    remarks_on_ids,
    remarks_on_placeholders,
    remarks_on_times,
    with_binary_reason,
)
from .formats import FIRST, LINE, STOP
from .options import ReadOptions
from .rows import Cells, DecodedRows, decode_rows
from .times import TimeParser, with_fixed_durations
from .written_numbers import MarkCounts

_KEPT_COMMENTS = 2**16  # bytes
_EVENTS_TO_FIX_LAYOUT = 3  # after so many events, the layout of records is final, and so is whether times are dates
_EVENTS_TO_FIX_UNIT = 10  # likewise for the unit; this is more outliers than a run can reject in a row


@dataclass(frozen=True)
class DecodedChunk:
    """The events and rejects of a chunk, with the byte offset at which the record of each ends.

    The offsets let a source release a chunk in pieces, each with an exact position. `origin` names the place of an
    event in its input.
    """

    events: Events
    origin: Callable[[int], str]
    stops: np.ndarray
    rejects: list[Reject]
    reject_stops: list[int]
    tally: Mapping[str, int]

    def batch(self) -> BuiltinBatch:
        return BuiltinBatch(self.events, rejects=self.rejects, origin=self.origin, tally=self.tally)


class Decoder:
    """The reader of one live stream. It detects the layout from the first records that hold an event, and keeps it.

    Records before that are rejected. `state` and `restore` carry what was detected through a checkpoint.
    """

    def __init__(self, options: ReadOptions, name: str) -> None:
        self.options = options
        self.name = name
        self.layout: TextLayout | None = None
        self.time_parser: TimeParser | None = None
        self.line = 1  # the number of the next line
        self.problem: str | None = None  # why there is no layout yet
        self._possible_header: Reject | None = None  # a last line that the next rows may show to be a header
        self._warned = False  # that decimals were cut off
        self._new_file = False
        self._fitting_events = 0  # how many events fitted the layout and the time parser, up to `_EVENTS_TO_FIX_UNIT`
        self.unit: str | None = None  # the run's unit of time, if it is known, which replaces a guess
        self._is_first_batch = True  # only the first batch is checked for odd ids and times
        self._warned_of_placeholder = False
        self._comments = b""  # the comments before the first row, which may name the columns
        self._marks = [MarkCounts() for _ in options.conditions]  # the decimal marks that each tested column has shown

    def describe(self) -> str | None:
        """Return a description of how the stream is read, or None until that is decided."""
        return self.layout.describe() + self.time_parser.describe() if self.layout and self.time_parser else None

    def state(self) -> StoredDecoder:
        state = StoredDecoder(
            layout=self.layout and self.layout.state(),
            spelling=self.time_parser and self.time_parser.state(),
            held=self._possible_header and reject_state(self._possible_header),
            line=self.line,
            warned=self._warned,
            new_file=self._new_file,
            agreeing=self._fitting_events,
        )
        if any(map(any, self._marks)):
            state["marks"] = {
                condition.text: list(marks)
                for condition, marks in zip(self.options.conditions, self._marks, strict=True)
            }
        return state

    def restore(self, state: StoredDecoder) -> None:
        held = state["held"]
        self.layout = state["layout"] and TextLayout.restored(state["layout"])
        self.time_parser = state["spelling"] and TimeParser.restored(state["spelling"])
        self._possible_header = held and Reject(held["origin"], held["reason"], held["record"])
        self.line = state["line"]
        self._warned = state["warned"]
        self._new_file = state["new_file"]
        self._fitting_events = state["agreeing"]
        marks = state.get("marks", {})
        self._marks = [MarkCounts(*marks.get(condition.text, ())) for condition in self.options.conditions]

    def begin_file(self) -> None:
        """Say that the text goes on in a new file, which may repeat the header."""
        self.line = 1
        self._new_file = True

    def decode(self, chunk: bytes) -> BuiltinBatch:
        """Return the batch of events in a chunk of whole lines."""
        return self.decode_lines(chunk).batch()

    def decode_lines(self, chunk: bytes) -> DecodedChunk:
        """Decode a chunk of whole lines, and also return where in the chunk each record ends."""
        first = self.line
        if self._new_file and first_records(chunk, 1):
            self._check_same_columns(chunk)
            self._new_file = False
        decoded = self._decode(chunk, lambda line: f"{self.name}, line {first + line}", None, None)
        self.line += chunk.count(b"\n")
        return decoded

    def decode_records(
        self, values: list[bytes | None], origin: Callable[[int], str], times: Any = None
    ) -> BuiltinBatch:
        """Decode separate records, such as Kafka's. A value of None is a tombstone.

        `origin` names the place of record `i`. If `times` are given, in milliseconds, they replace the time column.
        """
        lines = [value or b"" for value in values]
        text = b"\n".join(lines)
        if text.count(b"\n") >= len(lines):
            text = b"\n".join(map(_one_line, lines))
        stamps = None if times is None else np.asarray(times, np.int64)
        decoded = self._decode(text, origin, values, stamps)
        if 0 < self._fitting_events < _EVENTS_TO_FIX_LAYOUT and not len(decoded.events):
            # The layout rests on so few records that they may have been the odd ones, so detect it again.
            other = Decoder(self.options, self.name)
            if len((again := other._decode(text, origin, values, stamps)).events):
                self.layout = other.layout
                self.time_parser = other.time_parser
                self._fitting_events = other._fitting_events
                self._marks = other._marks
                decoded = again
        return decoded.batch()

    def _decode(
        self, text: bytes, origin: Callable[[int], str], values: list[bytes | None] | None, times: np.ndarray | None
    ) -> DecodedChunk:
        """Decode `text`, whose line `i` (from 0) comes from `origin(i)`.

        If the text was joined from separate records, `values` holds them, one for each line. `times` are their
        timestamps.
        """
        rejected = self._detect_layout(text, times is None) if self.layout is None else []
        # Until there is a layout, the JSON tokeniser serves to find the records, all of which are rejected.
        condition_columns = [str(condition.column) for condition in self.options.conditions]
        layout = self.layout or TextLayout(
            None, {"source": "", "target": "", "time": ""}, [], True, condition_columns=condition_columns
        )
        fields, _ = layout.split(text, one_line=values is not None)
        lines = fields.places[:, LINE]
        stops = fields.places[:, STOP]
        if times is None and "time" not in layout.columns:
            raise InputError(f"{self.name} began with times from outside its records, and must go on with them.")
        cells = layout.cells(fields, None if times is None else Stamps(times[lines], np.zeros(len(lines), np.int8)))
        if times is not None:
            cells.faults[(times[lines] < 0) & (cells.faults == GOOD)] = NO_TIMESTAMP
        if self.layout is None:
            looks_like_json = fields.data[fields.places[:, FIRST]] == ord("{")
            cells.faults[(cells.faults == BAD_JSON) & ~looks_like_json] = NO_EVENT
        time_parser = self._time_parser_for(cells) if times is None else TimeParser(unit="ms")
        least = Timekeeper(self.options.fixed_duration, self.options.linger).clock_for(time_parser.clock).decimals
        rows = _without_outliers(decode_rows(cells, time_parser, self.options, self._marks), least)
        if outcomes := rows.tally.outcomes:
            self._marks = [seen.plus(new.marks) for seen, new in zip(self._marks, outcomes.conditions, strict=True)]
        if self.layout is None:
            rows.faults[np.isin(rows.faults, (GOOD, MISSING))] = NO_EVENT
            rows = rows.take(np.zeros(len(rows), bool))
        if len(rows):
            agreed = self._fitting_events * (time_parser == self.time_parser)
            self._fitting_events = min(agreed + len(rows), _EVENTS_TO_FIX_UNIT)
            self.time_parser = time_parser

        def record(line: int) -> str:
            return ((values or [])[line] or b"").decode(errors="replace")

        for i in np.flatnonzero(rows.faults > GOOD).tolist():
            raw = fields.record(text, i) if values is None else record(lines[i])
            rejected.append((int(stops[i]), Reject(origin(int(lines[i])), REASONS[rows.faults[i]], raw)))
        if self.layout is None and rejected and len(fields) and may_be_header(rejected[-1][1].record.encode()):
            self._possible_header = rejected.pop()[1]
        if values is not None and len(fields) < len(values):
            ends = np.cumsum([len(line) + 1 for line in text.split(b"\n")])
            for line in np.setdiff1d(np.arange(len(values)), lines).tolist():
                if not (layout.names and first_records(values[line] or b"", 1)):  # a header is no reject
                    reason = REASONS[TOMBSTONE if values[line] is None else NO_EVENT]
                    rejected.append((int(ends[line]), Reject(origin(line), reason, record(line))))
            rejected.sort(key=lambda pair: pair[0])
        if values is not None:
            rejected = [(stop, with_binary_reason(reject)) for stop, reject in rejected]
            self.problem = self.problem and (describe_binary_record([reject for _, reject in rejected]) or self.problem)
        if rejected and self.options.strict:
            raise InputError(f"{self.name}: " + self.problem) if self.problem else bad_row_error(rejected[0][1])
        good = rows.origins()
        kept = lines[good]
        rejects = [reject for _, reject in rejected]
        reject_stops = [stop for stop, _ in rejected]
        events = self._events(rows, least, guessed=times is None and not self.options.time_unit)
        return DecodedChunk(events, lambda i: origin(int(kept[i])), stops[good], rejects, reject_stops, rows.tally)

    def _time_parser_for(self, cells: Cells) -> TimeParser:
        """Return the parser for these times.

        The first few records may be outliers that the run goes on to reject, so a later batch can still overrule them.
        """
        if self.time_parser is None:
            first = self._guess_time_parser(cells)
            return replace(first, unit=self.unit) if self.unit and not first.dates else first
        if self._fitting_events >= _EVENTS_TO_FIX_UNIT:
            return self.time_parser
        try:
            other = TimeParser.guess(cells.time, self.options)
        except InputError:
            return self.time_parser
        if other is None or other.needs_date_order:
            return self.time_parser
        if other.dates == self.time_parser.dates:
            return replace(self.time_parser, unit=other.unit)
        return other if self._fitting_events < _EVENTS_TO_FIX_LAYOUT else self.time_parser

    def _guess_time_parser(self, cells: Cells) -> TimeParser:
        """Return the parser for the first times of the stream, which must already tell the day from the month."""
        try:
            time_parser = TimeParser.guess(cells.time, self.options) or TimeParser()
        except InputError as error:
            raise InputError(f"{self.name}: " + text_of(error)) from None
        if time_parser.needs_date_order:
            return time_parser.with_date_order([cells.time], self.name, more_to_come=True)
        return time_parser

    def _detect_layout(self, text: bytes, needs_time: bool) -> list[tuple[int, Reject]]:
        """Try to detect the layout.

        If the line that was held back turns out to be no header, return it as a reject that ends at offset 0.
        """
        if not first_records(text, 1):
            self._comments = self._comments + text if len(self._comments) < _KEPT_COMMENTS else text
            return []
        held = self._possible_header
        self._possible_header = None
        before = held.record.encode() + b"\n" if held else b""
        for sample in dict.fromkeys([before + text, text]):
            try:
                self.layout = detect(self._comments + sample, self.options, needs_time)
                self.problem = None
                self._warn_of(self.layout.choice.doubts if self.layout.choice else ())
                break
            except InputError as error:
                # Rejecting rows while the columns are ambiguous would lose them, so stop. But wait for five records,
                # as a single odd one must not stop a run.
                if isinstance(error, AmbiguousColumns) and len(first_records(sample, 5)) == 5:
                    raise InputError(f"{self.name}: " + text_of(error)) from None
                self.problem = self.problem or text_of(error)
        return [(0, held)] if held and (self.layout is None or len(self.layout.split(before)[0])) else []

    def _check_same_columns(self, text: bytes) -> None:
        """Refuse a new file whose header moves the roles to other columns. Otherwise take over its names."""
        try:
            new = detect(text, self.options)
        except InputError:
            return
        if self.layout and new.names and (new.delimiter, new.columns) != (self.layout.delimiter, self.layout.columns):
            raise InputError(
                f"{self.name} was replaced by a file with other columns ({new.describe()}; before: "
                f"{self.layout.describe()}). Keep the columns as they were, or start a new run."
            )
        if self.layout and new.names:
            self.layout = replace(self.layout, names=new.names, condition_columns=new.condition_columns)

    def _events(self, rows: DecodedRows, least: int, guessed: bool) -> Events:
        """Return the rows as events with at least `least` decimals. `guessed` says that the unit is a guess."""
        if self.time_parser is None or not len(rows):
            return no_events(self.time_parser and self.time_parser.clock)
        needed, decimals = _decimals(rows, least)
        if decimals < needed and not self._warned:
            self._warned = True
            warnings.warn(
                f"{self.name}: times are cut to {decimals} decimals, so those that differ only later are simultaneous.",
                TimereachWarning,
                stacklevel=2,
            )
        start = rows.start.ticks(decimals)
        end = start if rows.end is None else np.where(rows.end.beyond(decimals), NEVER, rows.end.ticks(decimals))
        nodes = Nodes()
        source, target = rows.codes(nodes)
        clock = replace(self.time_parser.clock, decimals=decimals, guessed=guessed and not self.time_parser.dates)
        events = with_fixed_durations(Events(source, target, start, end, nodes, clock), self.options)
        if self._is_first_batch:
            self._warn_of([*remarks_on_ids(events), *remarks_on_times(events, self.options)])
        self._is_first_batch = False
        if not self._warned_of_placeholder:
            self._warned_of_placeholder = bool(remarks := list(remarks_on_placeholders(events)))
            self._warn_of(remarks)
        return events

    def _warn_of(self, remarks: Iterable[str]) -> None:
        for remark in remarks:
            warnings.warn(f"{self.name}: " + remark, TimereachWarning, stacklevel=2)


def _decimals(rows: DecodedRows, least: int) -> tuple[int, int]:
    """Return how many decimals the times need, and how many they get.

    They get at least `least`, and beyond that only as many as fit a 64-bit clock beside the median time. More than
    `FIRM_DECIMALS` would leave no room on the clock for later, larger times.
    """
    needed = max(stamps.needed_decimals() for stamps in (rows.start, rows.end or rows.start))
    if needed <= least:
        return needed, least
    typical = int(np.sort(np.abs(rows.start.ticks(0)))[(len(rows) - 1) // 2])
    return needed, max(least, min(needed, FIRM_DECIMALS, spare_decimals(typical + 1)))


def _without_outliers(rows: DecodedRows, least: int) -> DecodedRows:
    """Give a fault to each row whose start does not fit the clock, so that the others keep their decimals."""
    decimals = _decimals(rows, least)[1]
    if not decimals:
        return rows
    fits = np.abs(rows.start.ticks(0)) < NEVER // 10**decimals
    if fits.all():
        return rows
    rows.faults[rows.origins()[~fits]] = OUT_OF_RANGE
    return _without_outliers(rows.take(fits), least)


def _one_line(value: bytes) -> bytes:
    """Return a record's value as one line.

    In JSON a carriage return means the same as a line feed. Several delimited lines become a lone quote, which is
    rejected as one broken record.
    """
    value = value.rstrip(b"\r\n")
    if b"\n" not in value:
        return value
    return value.replace(b"\n", b"\r") if value.lstrip().startswith(b"{") else b'"'
