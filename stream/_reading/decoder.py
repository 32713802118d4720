"""Decode a live stream, piece by piece."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...operators._base import InputError, TimereachWarning, text_of
from ...operators._model import Events, Nodes, no_events
from ...operators._time import FIRM_DECIMALS, NEVER, Stamps, Timekeeper, spare_decimals
from .._base import Reject, Signalling, StoredDecoder, reject_state
from .detection import Ambiguous, Layout, detect, first_records, may_be_header
from .diagnostics import (
    BAD_JSON,
    CAUSES,
    GOOD,
    MISSING,
    NO_EVENT,
    NO_TIMESTAMP,
    OUT_OF_RANGE,
    TOMBSTONE,
    about_ids,
    about_nobody,
    about_times,
    framing_named,
    framing_problem,
    refusal,
)
from .formats import LINE, STOP
from .options import ReadOptions
from .rows import Cells, Rows, decode_rows
from .times import Spelling, lasting

_KEPT_COMMENTS = 2**16  # bytes
_AGREEING = 3  # events that settle the layout of records, and whether times are dates
_AGREEING_ON_UNIT = 10  # more than a run's vote can set aside in a row


@dataclass(frozen=True)
class Decoded:
    """A batch, and where in its text each event and each reject ends."""

    events: Events
    origin: Callable[[int], str]
    stops: np.ndarray
    rejects: list[Reject]
    reject_stops: list[int]
    tally: Mapping[str, int]

    def batch(self) -> Signalling:
        return Signalling(self.events, rejects=self.rejects, origin=self.origin, tally=self.tally)


class Decoder:
    """Decides the format and the columns from the first records that hold an event, and then keeps to them."""

    def __init__(self, options: ReadOptions, name: str) -> None:
        self.options = options
        self.name = name
        self.layout: Layout | None = None
        self.spelling: Spelling | None = None
        self.line = 1  # the number of the next line
        self.problem: str | None = None  # why there is no layout yet
        self._held: Reject | None = None  # a last line that the next rows may show to be a header
        self._warned = self._new_file = False
        self._agreeing = 0  # events that fitted the layout and the spelling, up to a few
        self.unit: str | None = None  # of the run, if it is known: it takes the place of a guess
        self._unchecked = True  # ids are looked over in the first batch only
        self._met_nobody = False
        self._comments = b""  # that came before any row, and may name the columns

    def describe(self) -> str | None:
        """How the stream is read, once that is decided."""
        return self.layout.describe() + self.spelling.describe() if self.layout and self.spelling else None

    def state(self) -> StoredDecoder:
        return StoredDecoder(
            layout=self.layout and self.layout.state(),
            spelling=self.spelling and self.spelling.state(),
            held=self._held and reject_state(self._held),
            line=self.line,
            warned=self._warned,
            new_file=self._new_file,
            agreeing=self._agreeing,
        )

    def restore(self, state: StoredDecoder) -> None:
        held = state["held"]
        self.layout = state["layout"] and Layout.restored(state["layout"])
        self.spelling = state["spelling"] and Spelling.restored(state["spelling"])
        self._held = held and Reject(held["origin"], held["reason"], held["record"])
        self.line = state["line"]
        self._warned = state["warned"]
        self._new_file = state["new_file"]
        self._agreeing = state["agreeing"]

    def begin_file(self) -> None:
        """Say that the text goes on in a new file, which may repeat the header."""
        self.line = 1
        self._new_file = True

    def decode(self, chunk: bytes) -> Signalling:
        """The events of some whole lines."""
        return self.decode_lines(chunk).batch()

    def decode_lines(self, chunk: bytes) -> Decoded:
        first = self.line
        if self._new_file and first_records(chunk, 1):
            self._check_same_columns(chunk)
            self._new_file = False
        decoded = self._decode(chunk, lambda line: f"{self.name}, line {first + line}", None, None)
        self.line += chunk.count(b"\n")
        return decoded

    def decode_records(self, values: list[bytes | None], origin: Callable[[int], str], times: Any = None) -> Signalling:
        """One event from each value. `times`, in milliseconds, take the place of the time column."""
        lines = [value or b"" for value in values]
        text = b"\n".join(lines)
        if text.count(b"\n") >= len(lines):
            text = b"\n".join(map(_one_line, lines))
        stamps = None if times is None else np.asarray(times, np.int64)
        decoded = self._decode(text, origin, values, stamps)
        if 0 < self._agreeing < _AGREEING and not len(decoded.events):  # so few agreed that they may be the odd ones
            other = Decoder(self.options, self.name)
            if len((again := other._decode(text, origin, values, stamps)).events):
                self.layout = other.layout
                self.spelling = other.spelling
                self._agreeing = other._agreeing
                decoded = again
        return decoded.batch()

    def _decode(
        self, text: bytes, place: Callable[[int], str], values: list[bytes | None] | None, times: np.ndarray | None
    ) -> Decoded:
        found = self._decide(text, times is None) if self.layout is None else []
        # Until there is a layout, the JSON tokeniser serves to find the records, all of which are set aside.
        tested = [str(condition.column) for condition in self.options.conditions]
        layout = self.layout or Layout(None, {"source": "", "target": "", "time": ""}, [], True, tested=tested)
        fields, _ = layout.split(text, one_line=values is not None)
        lines = fields.places[:, LINE]
        stops = fields.places[:, STOP]
        if times is None and "time" not in layout.columns:
            raise InputError(f"{self.name} began with times from outside its records, and must go on with them.")
        cells = layout.cells(fields, None if times is None else Stamps(times[lines], np.zeros(len(lines), np.int8)))
        if times is not None:
            cells.faults[(times[lines] < 0) & (cells.faults == GOOD)] = NO_TIMESTAMP
        if self.layout is None:
            looks_like_json = fields.data[fields.places[:, 1]] == ord("{")
            cells.faults[(cells.faults == BAD_JSON) & ~looks_like_json] = NO_EVENT
        spelling = self._spelling_of(cells) if times is None else Spelling(unit="ms")
        least = Timekeeper(self.options.constant, self.options.linger).clock_for(spelling.clock).decimals
        rows = _without_outliers(decode_rows(cells, spelling, self.options), least)
        if self.layout is None:
            rows.faults[np.isin(rows.faults, (GOOD, MISSING))] = NO_EVENT
            rows = rows.take(np.zeros(len(rows), bool))
        if len(rows):
            agreed = self._agreeing * (spelling == self.spelling)
            self._agreeing = min(agreed + len(rows), _AGREEING_ON_UNIT)
            self.spelling = spelling

        def record(line: int) -> str:
            return ((values or [])[line] or b"").decode(errors="replace")

        for i in np.flatnonzero(rows.faults > GOOD).tolist():
            raw = fields.record(text, i) if values is None else record(lines[i])
            found.append((int(stops[i]), Reject(place(int(lines[i])), CAUSES[rows.faults[i]], raw)))
        if self.layout is None and found and len(fields) and may_be_header(found[-1][1].record.encode()):
            self._held = found.pop()[1]
        if values is not None and len(fields) < len(values):
            ends = np.cumsum([len(line) + 1 for line in text.split(b"\n")])
            for line in np.setdiff1d(np.arange(len(values)), lines).tolist():
                if not (layout.names and first_records(values[line] or b"", 1)):  # else it is the header
                    cause = CAUSES[TOMBSTONE if values[line] is None else NO_EVENT]
                    found.append((int(ends[line]), Reject(place(line), cause, record(line))))
            found.sort(key=lambda pair: pair[0])
        if values is not None:
            found = [(stop, framing_named(reject)) for stop, reject in found]
            self.problem = self.problem and (framing_problem([reject for _, reject in found]) or self.problem)
        if found and self.options.strict:
            raise InputError(f"{self.name}: " + self.problem) if self.problem else refusal(found[0][1])
        good = rows.origins()
        kept = lines[good]
        rejects = [reject for _, reject in found]
        reject_stops = [stop for stop, _ in found]
        events = self._events(rows, least, guessed=times is None and not self.options.time_unit)
        return Decoded(events, lambda i: place(int(kept[i])), stops[good], rejects, reject_stops, rows.tally)

    def _spelling_of(self, cells: Cells) -> Spelling:
        """A few first records may be the odd ones, which the run goes on to reject. So they settle nothing."""
        if self.spelling is None:
            first = self._guess(cells)
            return replace(first, unit=self.unit) if self.unit and not first.dates else first
        if self._agreeing >= _AGREEING_ON_UNIT:
            return self.spelling
        try:
            other = Spelling.guess(cells.time, self.options)
        except InputError:
            return self.spelling
        if other is None or other.unsettled:
            return self.spelling
        if other.dates == self.spelling.dates:
            return replace(self.spelling, unit=other.unit)
        return other if self._agreeing < _AGREEING else self.spelling

    def _guess(self, cells: Cells) -> Spelling:
        try:
            spelling = Spelling.guess(cells.time, self.options) or Spelling()
        except InputError as error:
            raise InputError(f"{self.name}: " + text_of(error)) from None
        return spelling.settled([cells.time], self.name, for_good=True) if spelling.unsettled else spelling

    def _decide(self, text: bytes, timed: bool) -> list[tuple[int, Reject]]:
        """Try to settle the layout. Returns the line that was held, if it turns out to be no header."""
        if not first_records(text, 1):
            self._comments = self._comments + text if len(self._comments) < _KEPT_COMMENTS else text
            return []
        held = self._held
        self._held = None
        before = held.record.encode() + b"\n" if held else b""
        for sample in dict.fromkeys([before + text, text]):
            try:
                self.layout = detect(self._comments + sample, self.options, timed)
                self.problem = None
                self._remark(self.layout.choice.doubts if self.layout.choice else ())
                break
            except InputError as error:
                # Setting rows aside until it is plain would lose them; but one odd record must not stop a run.
                if isinstance(error, Ambiguous) and len(first_records(sample, 5)) == 5:
                    raise InputError(f"{self.name}: " + text_of(error)) from None
                self.problem = self.problem or text_of(error)
        return [(0, held)] if held and (self.layout is None or len(self.layout.split(before)[0])) else []

    def _check_same_columns(self, text: bytes) -> None:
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
            self.layout = replace(self.layout, names=new.names, tested=new.tested)

    def _events(self, rows: Rows, least: int, guessed: bool) -> Events:
        if self.spelling is None or not len(rows):
            return no_events(self.spelling and self.spelling.clock)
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
        clock = replace(self.spelling.clock, decimals=decimals, guessed=guessed and not self.spelling.dates)
        events = lasting(Events(source, target, start, end, nodes, clock), self.options)
        if self._unchecked:
            self._remark([*about_ids(events), *about_times(events, self.options)])
        self._unchecked = False
        if not self._met_nobody:
            self._met_nobody = bool(remarks := list(about_nobody(events)))
            self._remark(remarks)
        return events

    def _remark(self, remarks: Iterable[str]) -> None:
        for remark in remarks:
            warnings.warn(f"{self.name}: " + remark, TimereachWarning, stacklevel=2)


def _decimals(rows: Rows, least: int) -> tuple[int, int]:
    """How many decimals the times need, and how many they get: as many as a typical one has room for.

    More than the firm ones would leave no room on the clock for later, larger times.
    """
    needed = max(stamps.needed_decimals() for stamps in (rows.start, rows.end or rows.start))
    if needed <= least:
        return needed, least
    typical = int(np.sort(np.abs(rows.start.ticks(0)))[(len(rows) - 1) // 2])
    return needed, max(least, min(needed, FIRM_DECIMALS, spare_decimals(typical + 1)))


def _without_outliers(rows: Rows, least: int) -> Rows:
    """One enormous start must not cost the others their decimals."""
    decimals = _decimals(rows, least)[1]
    if not decimals:
        return rows
    fits = np.abs(rows.start.ticks(0)) < NEVER // 10**decimals
    if fits.all():
        return rows
    rows.faults[rows.origins()[~fits]] = OUT_OF_RANGE
    return _without_outliers(rows.take(fits), least)


def _one_line(value: bytes) -> bytes:
    """To JSON a carriage return is as good as a line feed. Several delimited lines become one broken record."""
    value = value.rstrip(b"\r\n")
    if b"\n" not in value:
        return value
    return value.replace(b"\n", b"\r") if value.lstrip().startswith(b"{") else b'"'
