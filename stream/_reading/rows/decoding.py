"""Decode the chosen columns into rows, good and bad. Every format ends up here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts
from ....operators._time import Stamps, spell_no_end
from ..diagnostics import (
    BAD_DURATION,
    BAD_TEXT,
    BAD_TIME,
    BY_WHERE,
    BY_WITHOUT,
    ENDS_EARLY,
    GOOD,
    LEFT_OUT,
    LISTED_WITHOUT,
    LONG_ID,
    MISSING,
    NEGATIVE_DURATION,
    NO_END,
)
from ..formats import BETWEEN_ITEMS
from ..options import ReadOptions
from ..times import Spelling, added, is_before
from .conditions import passing
from .ids import Pairs, as_pairs, by_kind, folded, unguarded, unwanted

_LONGEST_ID = 1024
_DAY = Stamps(np.array([86_400]), np.zeros(1, np.int8))
_UNSET = "NA", "N/A", "NULL", "null", "None", "NaN", "nan", "NaT", "-", "\\N"
_Mark = Callable[[np.ndarray, int], None]  # gives some rows a fault, unless they have one


@dataclass(frozen=True)
class Cells:
    """The columns that matter, still undecoded."""

    ids: Texts  # source and target in turn
    time: Texts | Stamps
    until: Texts | Stamps | None
    faults: np.ndarray
    is_duration: bool | np.ndarray = False  # `until` holds durations, not ends; or it does in these rows
    optional: bool = False  # a row without `until` is an impulse
    same_day: bool = False  # `until` is an hour on the start's date, or else on the next
    tested: Sequence[Texts] = ()  # for each test of --where
    guarded: bool = False  # an id may have a `'` before it, for a spreadsheet's sake


@dataclass(frozen=True)
class Rows:
    """The events of the good rows, and the fault of every row."""

    ids: Texts
    start: Stamps
    end: Stamps | None
    faults: np.ndarray
    rows: np.ndarray | None  # of each event, unless every row gave just one
    tally: Counter[str]

    def __len__(self) -> int:
        return len(self.start.digits)

    def origins(self) -> np.ndarray:
        return np.arange(len(self)) if self.rows is None else self.rows

    def take(self, kept: np.ndarray) -> Rows:
        end = self.end and self.end.take(kept)
        return Rows(
            self.ids.take(np.repeat(kept, 2)), self.start.take(kept), end, self.faults, self.origins()[kept], self.tally
        )

    def codes(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        codes = nodes.add(self.ids)
        return codes[0::2].copy(), codes[1::2].copy()


def decode_rows(cells: Cells, spelling: Spelling, options: ReadOptions) -> Rows:
    faults = cells.faults.copy()
    tally: Counter[str] = Counter()

    def mark(rows: np.ndarray, fault: int) -> None:
        if rows.any():
            faults[rows & (faults == GOOD)] = fault

    for condition, column in zip(options.conditions, cells.tested, strict=True):
        mark(~passing(condition, column, spelling), LEFT_OUT)
    tally[BY_WHERE] = int(np.count_nonzero(faults == LEFT_OUT))
    (ids, rows), wanted = _pairs(cells, options, mark)
    tally[BY_WITHOUT] = int(np.count_nonzero(faults == LEFT_OUT)) - tally[BY_WHERE]
    mark(_absent(cells.time), MISSING)
    start = spelling.read(cells.time)
    mark(~start.readable, BAD_TIME)
    end = start.with_open(np.ones(len(faults), bool)) if options.open_ends else None
    if cells.until is not None:
        absent = _absent(cells.until) | (options.open_ends and _unset(cells.until))
        if not options.open_ends:
            tally[NO_END] = int(np.count_nonzero(absent & (faults == GOOD)))
            mark(absent & (not cells.optional), MISSING)
        if not absent.all():
            end = _ends(cells, start, spelling, mark).where(absent, end or start)
            mark(~end.readable & cells.is_duration, BAD_DURATION)
            mark(~end.readable, BAD_TIME)
            mark(is_before(end, start), ENDS_EARLY)
    if rows is not None:
        start, end = start.take(rows), end and end.take(rows)
    decoded = Rows(ids, start, end, faults, rows, tally)
    if faults.any() or wanted is not None:
        good = faults == GOOD if rows is None else faults[rows] == GOOD
        if wanted is not None:
            tally[LISTED_WITHOUT] = int(np.count_nonzero(good & ~wanted))
        decoded = decoded.take(good if wanted is None else good & wanted)
    return replace(decoded, ids=by_kind(decoded.ids, options), tally=+tally)


def _pairs(cells: Cells, options: ReadOptions, mark: _Mark) -> tuple[Pairs, np.ndarray | None]:
    """Also says which of them are wanted, if some may not be."""
    ids = unguarded(cells.ids) if cells.guarded else cells.ids
    highest = ids.data.max(initial=0)
    ids, rows = as_pairs(ids, options.split, has_lists=highest >= BETWEEN_ITEMS)
    ids = folded(ids) if options.fold_case else ids

    def in_rows(pairs: np.ndarray) -> np.ndarray:
        return pairs if rows is None else np.bincount(rows[pairs], minlength=len(cells.faults)) > 0

    def mark_ids(wrong: np.ndarray, fault: int) -> None:
        mark(in_rows(wrong[0::2] | wrong[1::2]), fault)

    wanted = ~unwanted(ids, options) if options.without else None
    if wanted is not None:
        mark(~in_rows(wanted), LEFT_OUT)
    mark_ids(_absent(ids), MISSING)
    mark_ids(ids.lengths() > _LONGEST_ID, LONG_ID)
    if highest >= 0x80 and not _is_utf8(ids.data.tobytes()) and not _is_utf8(_apart(ids)):
        distinct = Nodes()
        codes = distinct.add(ids)
        mark_ids(np.array([not _is_utf8(node) for node in distinct.texts().to_bytes()], bool)[codes], BAD_TEXT)
    return Pairs(ids, rows), wanted


def _apart(ids: Texts) -> bytes:
    """With a space before each, so that no two broken ones make a whole character."""
    return ids.prefixed(b" ").data.tobytes()


def _ends(cells: Cells, start: Stamps, spelling: Spelling, mark: _Mark) -> Stamps:
    until = cells.until
    assert until is not None
    if cells.same_day:
        end = spelling.read(until)
        return end.where(is_before(end, start), added(end, _DAY))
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


def _unset(column: Texts | Stamps) -> np.ndarray | bool:
    return isinstance(column, Texts) and Nodes.of(Texts.of(_UNSET)).find(column) >= 0


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True
