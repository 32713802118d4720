"""The tokeniser for delimited text."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....operators._runtime import helper, kernel
from ..diagnostics import BAD_QUOTES
from .fallback import split_plain
from .fields import FIRST, LINE, STOP, Fields, after_mark, byte_at, line_end, trimmed

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "white space"}
LONGEST_QUOTE = 1 << 17  # bytes; how far a stray quote can look for its partner on later lines
ONE_LINE = 0  # as such a reach
NO_QUOTES = -1  # likewise: a quote is an ordinary character

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _DASH, _COLON = b'\t\n\r "#%-:'
_BROKEN = -1
_OPEN = -2
_FEW_BYTES = 8 * 2**20


def split_delimited(
    text: bytes, delimiter: str, columns: Sequence[int], reach: int = LONGEST_QUOTE
) -> tuple[Fields, int]:
    """The given columns (from 0) of each record, and the number of comments. `reach` limits quoted fields."""
    slots = np.full(max(columns) + 1, -1, np.int64)
    slots[list(columns)] = np.arange(len(columns))
    fields = Fields.with_room_for(text, len(columns))
    if _split.should_fall_back(len(text) / _FEW_BYTES) and (
        plain := split_plain(fields, text, delimiter, list(columns))
    ):
        return plain
    count, comments, _ = _split(*fields.arrays(), ord(delimiter), slots, reach)
    return fields.take(slice(count)), comments


def whole_records(text: bytes, delimiter: str) -> int:
    """How many bytes of these whole lines come before a quoted field that more text may yet close."""
    if text.find(b'"', max(len(text) - LONGEST_QUOTE - 1, 0)) < 0:
        return len(text)
    return _split(*Fields.with_room_for(text, 0).arrays(), ord(delimiter), np.zeros(0, np.int64), LONGEST_QUOTE)[2]


@helper
def _after_padding(data: np.ndarray, at: int, delimiter: int) -> int:
    while True:
        byte = byte_at(data, at)
        if byte > _SPACE or not (byte == _SPACE or byte == _CR or (byte == _TAB and delimiter != _TAB)):  # noqa: SIM109
            return at
        at += 1


@helper
def _closing_quote(data: np.ndarray, opening: int, delimiter: int, reach: int) -> tuple[int, int]:
    """Where the quoted field closes, and how many line ends it holds."""
    at = opening + 1
    lines = 0
    while True:
        byte = byte_at(data, at)
        if byte == _LF:
            if at - opening > reach:
                return _BROKEN, 0
            if at == len(data) - 1:
                return _OPEN, 0
            lines += 1
        elif byte == _QUOTE:
            if data[at + 1] != _QUOTE:
                after = _after_padding(data, at + 1, delimiter)
                ends = data[after] == delimiter or data[after] == _LF or (delimiter == _SPACE and after > at + 1)
                return at if ends else _BROKEN, lines
            at += 1
        at += 1


@helper
def _undouble_quotes(data: np.ndarray, first: int, stop: int) -> int:
    to = first
    while first < stop:
        data[to] = data[first]
        to = to + 1
        first = first + 1 + (data[first] == _QUOTE)
    return to


@helper
def _word_end(data: np.ndarray, first: int) -> int:
    at = first
    while True:
        byte = byte_at(data, at)
        if byte <= _SPACE and (byte == _SPACE or byte == _LF or byte == _TAB):  # noqa: SIM109
            is_date = at - first == 10 and data[first + 4] == _DASH and data[first + 7] == _DASH
            if not (is_date and byte == _SPACE and at + 3 < len(data) and data[at + 3] == _COLON):
                return at  # else a time of day follows, which belongs to its date
        at += 1


@kernel
def _split(
    data: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    places: np.ndarray,
    faults: np.ndarray,
    delimiter: int,
    slots: np.ndarray,
    reach: int,
) -> tuple[int, int, int]:
    size = len(data) - 1
    at = row = line = comments = 0
    whole = size
    while at < size:
        places[row, LINE] = line
        places[row, FIRST] = at
        at = _after_padding(data, after_mark(data, at), delimiter)
        column = 0
        filled = False
        if byte_at(data, at) == _HASH or byte_at(data, at) == _PERCENT:
            at = line_end(data, at)
            comments = comments + 1
        while byte_at(data, at) != _LF:
            slot = slots[column] if column < len(slots) else -1
            first = stop = at
            if byte_at(data, at) == _QUOTE and reach != NO_QUOTES:
                stop, lines = _closing_quote(data, at, delimiter, reach)
                if stop < 0:
                    whole = min(whole, places[row, FIRST]) if stop == _OPEN else whole
                    filled = True
                    at = line_end(data, at)
                    faults[row] = BAD_QUOTES
                    break
                first = at + 1
                line = line + lines
                at = _after_padding(data, stop + 1, delimiter)
                if slot >= 0:
                    stop = _undouble_quotes(data, first, stop)
            elif delimiter == _SPACE:
                at = stop = _word_end(data, at)
            else:
                while byte_at(data, at) != delimiter and byte_at(data, at) != _LF:
                    at += 1
                stop = at
            filled |= stop > first
            if slot >= 0:
                begin[row, slot], end[row, slot] = trimmed(data, first, stop)
            at = _after_padding(data, at + (byte_at(data, at) == delimiter), delimiter)
            column += 1
        at = at + 1
        line = line + 1
        places[row, STOP] = min(at, size)
        if filled:
            row += 1
        else:  # only delimiters, as a spreadsheet saves an empty row
            for slot in range(begin.shape[1]):
                begin[row, slot] = end[row, slot] = 0
    return row, comments, whole
