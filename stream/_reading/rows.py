"""Decode the chosen columns into rows, good and bad. Every format ends up here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...operators._model import Nodes
from ...operators._runtime import Texts
from ...operators._time import Stamps, spell_no_end
from .skipped import BAD_DURATION, BAD_TEXT, BAD_TIME, ENDS_EARLY, GOOD, LONG_ID, MISSING, NEGATIVE_DURATION
from .spelling import Spelling
from .times import added, is_before

_LONGEST_ID = 1024


@dataclass(frozen=True)
class Cells:
    """The columns that matter, still undecoded."""

    ids: Texts  # source and target in turn
    time: Texts | Stamps
    until: Texts | Stamps | None
    faults: np.ndarray
    is_duration: bool | np.ndarray = False  # `until` holds durations, not ends; or it does in these rows
    optional: bool = False  # a row without `until` is an impulse


@dataclass(frozen=True)
class Rows:
    """The good rows, and the fault of every row."""

    ids: Texts
    start: Stamps
    end: Stamps | None
    faults: np.ndarray

    def __len__(self) -> int:
        return len(self.start.digits)

    def codes(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        codes = nodes.add(self.ids)
        return codes[0::2].copy(), codes[1::2].copy()


def decode_rows(cells: Cells, spelling: Spelling) -> Rows:
    faults = cells.faults.copy()
    ids = cells.ids

    def mark(rows: np.ndarray, fault: int) -> None:
        if rows.any():
            faults[rows & (faults == GOOD)] = fault

    no_id = _absent(ids)
    mark(no_id[0::2] | no_id[1::2] | _absent(cells.time), MISSING)
    too_long = ids.lengths() > _LONGEST_ID
    mark(too_long[0::2] | too_long[1::2], LONG_ID)
    start = spelling.read(cells.time)
    end = None
    mark(~start.readable, BAD_TIME)
    if cells.until is not None and not (cells.optional & (absent := _absent(cells.until))).all():
        mark(absent & (not cells.optional), MISSING)
        end = _ends(cells, start, spelling, mark).where(absent, start)
        mark(~end.readable & cells.is_duration, BAD_DURATION)
        mark(~end.readable, BAD_TIME)
        mark(is_before(end, start), ENDS_EARLY)
    if ids.data.max(initial=0) >= 0x80 and not _is_utf8(ids.data.tobytes()):
        distinct = Nodes()
        codes = distinct.add(ids)
        broken = np.array([not _is_utf8(node) for node in distinct.texts().to_bytes()], bool)[codes]
        mark(broken[0::2] | broken[1::2], BAD_TEXT)
    if faults.any():
        good = faults == GOOD
        ids = ids.take(np.repeat(good, 2))
        start = start.take(good)
        end = end and end.take(good)
    return Rows(ids, start, end, faults)


def _ends(cells: Cells, start: Stamps, spelling: Spelling, mark: Callable[[np.ndarray, int], None]) -> Stamps:
    until = cells.until
    assert until is not None
    if not np.any(cells.is_duration):
        return _or_open(spelling.read(until), until, spelling.dates)
    lengths = _or_open(spelling.read_lengths(until), until, dates=False)
    mark((lengths.digits < 0) & cells.is_duration, NEGATIVE_DURATION)
    ends = added(start, lengths)
    if np.all(cells.is_duration):
        return ends
    return _or_open(spelling.read(until), until, spelling.dates).where(np.asarray(cells.is_duration), ends)


def _or_open(stamps: Stamps, column: Texts | Stamps, dates: bool) -> Stamps:
    if not isinstance(column, Texts) or not (unread := ~stamps.readable & ~_absent(column)).any():
        return stamps
    unread[unread] = spell_no_end(column.take(unread), dates)
    return stamps.with_open(unread)


def _absent(column: Texts | Stamps) -> np.ndarray:
    return column.begin == column.end if isinstance(column, Texts) else ~column.readable


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True
