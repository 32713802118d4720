"""This module decodes the cells of some rows into events, and finds the fault of each bad row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts
from ....operators._time import Stamps, means_no_end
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
    ChunkOutcomes,
    ConditionOutcome,
    RowTally,
)
from ..formats import BETWEEN_ITEMS
from ..options import Column, ReadOptions
from ..times import TimeParser, add_stamps, is_before
from ..written_numbers import MarkCounts
from .conditions import ConditionColumn, outcome_of
from .ids import (
    IdPairs,
    are_excluded,
    as_pairs,
    folded,
    with_kind_prefixes,
    with_targets_listed,
    without_formula_escapes,
)

_LONGEST_ID = 1024
_DAY = Stamps(np.array([86_400]), np.zeros(1, np.int8))
_UNSET = "NA", "N/A", "NULL", "null", "None", "NaN", "nan", "NaT", "-", "\\N"
_MarkFault = Callable[[np.ndarray, int], None]  # gives a fault to the rows of a mask, unless they already have one


@dataclass(frozen=True)
class Cells:
    """The columns that have a role or a condition, still undecoded."""

    ids: Texts  # sources and targets, interleaved
    time: Texts | Stamps
    end_or_duration: Texts | Stamps | None
    faults: np.ndarray  # what the tokeniser has already found wrong with each row
    is_duration: bool | np.ndarray = False  # whether `end_or_duration` holds durations, for all rows or for each
    end_is_optional: bool = False  # a row without an end or a duration is an impulse, not a bad row
    same_day: bool = False  # each end was given as an hour only, on the start's date or else on the next
    condition_columns: Sequence[ConditionColumn] = ()  # the column that each condition of `where` tests
    further_targets: Sequence[Texts] = ()  # a column for each of the option `target` after its first
    has_header: bool = False  # so a column that was named exists, even if it is empty
    may_have_escapes: bool = False  # an id may begin with a `'` that keeps a spreadsheet from running it


@dataclass(frozen=True)
class DecodedRows:
    """The events of the good rows, and the fault of every row."""

    ids: Texts
    start: Stamps
    end: Stamps | None
    faults: np.ndarray
    rows: np.ndarray | None  # the row of each event; None if every row gave exactly one
    tally: RowTally

    def __len__(self) -> int:
        return len(self.start.digits)

    def origins(self) -> np.ndarray:
        """Return the index of the row that each event came from."""
        return np.arange(len(self)) if self.rows is None else self.rows

    def take(self, kept: np.ndarray) -> DecodedRows:
        """Return only the events of the mask `kept`. The faults and the tally stay those of all rows."""
        end = self.end and self.end.take(kept)
        return DecodedRows(
            self.ids.take(np.repeat(kept, 2)), self.start.take(kept), end, self.faults, self.origins()[kept], self.tally
        )

    def codes(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        """Add the ids to `nodes`, and return the codes of the sources and of the targets."""
        codes = nodes.add(self.ids)
        return codes[0::2].copy(), codes[1::2].copy()


def decode_rows(
    cells: Cells, time_parser: TimeParser, options: ReadOptions, marks: Sequence[MarkCounts] = ()
) -> DecodedRows:
    """Filter and decode the rows. A bad row keeps the first fault that is found in it.

    `marks` counts the decimal marks that the column of each condition has shown in earlier rows.
    """
    faults = cells.faults.copy()
    tally = RowTally()

    def mark(rows: np.ndarray, fault: int) -> None:
        if rows.any():
            faults[rows & (faults == GOOD)] = fault

    outcomes = condition_outcomes(cells, time_parser, options, marks) if options.where else []
    for outcome in outcomes:
        mark(~(outcome.passing | outcome.unreadable), LEFT_OUT)
    tally[BY_WHERE] = int(np.count_nonzero(faults == LEFT_OUT))
    (ids, rows), wanted, without_found = _pairs(cells, options, mark)
    tally[BY_WITHOUT] = int(np.count_nonzero(faults == LEFT_OUT)) - tally[BY_WHERE]
    for outcome in outcomes:  # this comes after all filters, as a row that one of them leaves out is no bad row
        mark(outcome.unreadable, outcome.fault)
    mark(_absent(cells.time), MISSING)
    start = time_parser.parse(cells.time)
    mark(~start.readable, BAD_TIME)
    end = start.with_open(np.ones(len(faults), bool)) if options.open_ends else None
    if cells.end_or_duration is not None:
        absent = _absent(cells.end_or_duration) | (options.open_ends and _unset(cells.end_or_duration))
        if not options.open_ends:
            tally[NO_END] = int(np.count_nonzero(absent & (faults == GOOD)))
            mark(absent & (not cells.end_is_optional), MISSING)
        if not absent.all():
            end = _ends(cells, start, time_parser, mark).where(absent, end or start)
            mark(~end.readable & cells.is_duration, BAD_DURATION)
            mark(~end.readable, BAD_TIME)
            mark(is_before(end, start), ENDS_EARLY)
    if rows is not None:
        start, end = start.take(rows), end and end.take(rows)
    decoded = DecodedRows(ids, start, end, faults, rows, tally)
    if faults.any() or wanted is not None:
        good = faults == GOOD if rows is None else faults[rows] == GOOD
        if wanted is not None:
            tally[LISTED_WITHOUT] = int(np.count_nonzero(good & ~wanted))
        decoded = decoded.take(good if wanted is None else good & wanted)
    for kind in [kind for kind, count in tally.items() if not count]:
        del tally[kind]
    if outcomes or options.without or cells.further_targets:
        whole_records = int(np.count_nonzero(cells.faults == GOOD))
        tally.outcomes = ChunkOutcomes(
            whole_records, outcomes, options.without, without_found, _targets_found(cells, options)
        )
    return replace(decoded, ids=with_kind_prefixes(decoded.ids, options))


def condition_outcomes(
    cells: Cells, time_parser: TimeParser, options: ReadOptions, marks: Sequence[MarkCounts] = ()
) -> list[ConditionOutcome]:
    """Return what each condition of `where` makes of the rows. `marks` is as for `decode_rows`."""
    return [
        outcome_of(condition, column, cells.faults == GOOD, time_parser, marks[k] if marks else MarkCounts())
        for k, (condition, column) in enumerate(zip(options.conditions, cells.condition_columns, strict=True))
    ]


def _targets_found(cells: Cells, options: ReadOptions) -> dict[Column, bool]:
    """Return whether any row fills each of several targets, where only that can show a name to be mistyped."""
    if cells.has_header or not cells.further_targets:
        return {}
    columns = [cells.ids.take(slice(1, None, 2)), *cells.further_targets]
    return {name: bool(column.lengths().any()) for name, column in zip(options.targets, columns, strict=True)}


def _pairs(cells: Cells, options: ReadOptions, mark: _MarkFault) -> tuple[IdPairs, np.ndarray | None, np.ndarray]:
    """Return the pairs of ids of all rows, and mark the rows whose ids are bad or all excluded.

    Also return a mask of the pairs that `without` does not exclude, or None if that option is not given; and a
    mask of its ids that some row has.
    """
    columns = [cells.ids, *cells.further_targets]
    ids, *further = map(without_formula_escapes, columns) if cells.may_have_escapes else columns
    ids = with_targets_listed(ids, further) if further else ids
    highest = ids.data.max(initial=0)
    ids, rows = as_pairs(ids, options.split, has_lists=highest >= BETWEEN_ITEMS)
    ids = folded(ids) if options.fold_case else ids

    def in_rows(pairs: np.ndarray) -> np.ndarray:
        return pairs if rows is None else np.bincount(rows[pairs], minlength=len(cells.faults)) > 0

    def mark_ids(wrong: np.ndarray, fault: int) -> None:
        mark(in_rows(wrong[0::2] | wrong[1::2]), fault)

    wanted = None
    without_found = np.zeros(0, bool)
    if options.without:
        excluded, without_found = are_excluded(ids, options)
        wanted = ~excluded
        mark(~in_rows(wanted), LEFT_OUT)
    mark_ids(_absent(ids), MISSING)
    mark_ids(ids.lengths() > _LONGEST_ID, LONG_ID)
    if highest >= 0x80 and not _is_utf8(ids.data.tobytes()) and not _is_utf8(_space_separated(ids)):
        distinct = Nodes()
        codes = distinct.add(ids)
        mark_ids(np.array([not _is_utf8(node) for node in distinct.texts().to_bytes()], bool)[codes], BAD_TEXT)
    return IdPairs(ids, rows), wanted, without_found


def _space_separated(ids: Texts) -> bytes:
    """Return the ids with a space before each, so that no two broken ones join into a valid character."""
    return ids.prefixed(b" ").data.tobytes()


def _ends(cells: Cells, start: Stamps, time_parser: TimeParser, mark: _MarkFault) -> Stamps:
    """Return the end of each row, from its end or its duration, and mark negative durations."""
    end_or_duration = cells.end_or_duration
    assert end_or_duration is not None
    if cells.same_day:
        end = time_parser.parse(end_or_duration)
        return end.where(is_before(end, start), add_stamps(end, _DAY))
    if not np.any(cells.is_duration):
        return _with_open_ends(time_parser.parse(end_or_duration), end_or_duration, time_parser.dates)
    lengths = _with_open_ends(time_parser.parse_durations(end_or_duration), end_or_duration, dates=False)
    mark((lengths.digits < 0) & cells.is_duration, NEGATIVE_DURATION)
    ends = add_stamps(start, lengths)
    if np.all(cells.is_duration):
        return ends
    return _with_open_ends(time_parser.parse(end_or_duration), end_or_duration, time_parser.dates).where(
        np.asarray(cells.is_duration), ends
    )


def _with_open_ends(stamps: Stamps, column: Texts | Stamps, dates: bool) -> Stamps:
    """Return the stamps with "still going on" where the column says so, as with `Inf`."""
    if not isinstance(column, Texts) or not (unread := ~stamps.readable & ~_absent(column)).any():
        return stamps
    unread[unread] = means_no_end(column.take(unread), dates)
    return stamps.with_open(unread)


def _absent(column: Texts | Stamps) -> np.ndarray:
    return column.begin == column.end if isinstance(column, Texts) else ~column.readable


def _unset(column: Texts | Stamps) -> np.ndarray | bool:
    """Return which cells hold a word for a missing value, such as NA."""
    return isinstance(column, Texts) and Nodes.of(Texts.of(_UNSET)).find(column) >= 0


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True
