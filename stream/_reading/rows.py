"""Decode the chosen columns into rows, good and bad. Every format ends up here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...operators._model import Nodes
from ...operators._runtime import Texts
from ...operators._time import Stamps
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
    is_duration: bool = False  # `until` holds durations, not ends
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
        end = (spelling.read_lengths if cells.is_duration else spelling.read)(cells.until)
        if cells.is_duration:
            mark(end.digits < 0, NEGATIVE_DURATION)
            end = added(start, end)
        end = Stamps(np.where(absent, start.digits, end.digits), np.where(absent, start.decimals, end.decimals))
        mark(~end.readable, BAD_DURATION if cells.is_duration else BAD_TIME)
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


def _absent(column: Texts | Stamps) -> np.ndarray:
    return column.begin == column.end if isinstance(column, Texts) else ~column.readable


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True
