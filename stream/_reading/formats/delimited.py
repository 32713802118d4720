"""This module is the tokeniser for delimited text.

Lines that begin with # or % are comments. With a space as the delimiter, any run of spaces and tabs separates fields.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....operators._runtime import helper, kernel
from ..diagnostics import BAD_QUOTES
from .fallback import split_plain
from .fields import FIRST, LINE, STOP, Fields, after_byte_order_mark, byte_at, line_end, trimmed

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "white space"}
# These are the values of `quote_limit`, which keeps a stray quote from swallowing the rest of a file.
LONGEST_QUOTE = 1 << 17  # a quoted field may hold line ends within so many bytes of its opening quote
ONE_LINE = 0  # a quoted field must close on its own line
NO_QUOTES = -1  # a quote is an ordinary character

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _DASH, _COLON = b'\t\n\r "#%-:'
_BROKEN = -1
_OPEN = -2
_FALLBACK_BYTES = 8 * 2**20  # the fallback reads at most so much in one process


def split_delimited(
    text: bytes, delimiter: str, columns: Sequence[int], quote_limit: int = LONGEST_QUOTE
) -> tuple[Fields, int]:
    """Return the given columns (from 0) of each record, and the number of comments."""
    slots = np.full(max(columns) + 1, -1, np.int64)
    slots[list(columns)] = np.arange(len(columns))
    fields = Fields.with_room_for(text, len(columns))
    uses_fallback = _split_records.should_fall_back(len(text) / _FALLBACK_BYTES)
    if uses_fallback and (plain := split_plain(fields, text, delimiter, list(columns))):
        return plain
    count, comments, _ = _split_records(*fields.arrays(), ord(delimiter), slots, quote_limit)
    return fields.take(slice(count)), comments


def complete_records_length(text: bytes, delimiter: str) -> int:
    """Return how many bytes of these whole lines come before a record with a quote that more text may yet close."""
    if text.find(b'"', max(len(text) - LONGEST_QUOTE - 1, 0)) < 0:
        return len(text)
    return _split_records(
        *Fields.with_room_for(text, 0).arrays(), ord(delimiter), np.zeros(0, np.int64), LONGEST_QUOTE
    )[2]


@helper
def _after_padding(data: np.ndarray, at: int, delimiter: int) -> int:
    """Return the position after any spaces, carriage returns, and tabs that are not the delimiter."""
    while True:
        byte = byte_at(data, at)
        if byte > _SPACE or not (byte == _SPACE or byte == _CR or (byte == _TAB and delimiter != _TAB)):  # noqa: SIM109
            return at
        at += 1


@helper
def _closing_quote(data: np.ndarray, opening: int, delimiter: int, quote_limit: int) -> tuple[int, int]:
    """Return the position of a quoted field's closing quote, and how many line ends the field holds.

    The position is `_OPEN` if the text ends first. It is `_BROKEN` if the limit is passed, or if more of the field
    follows the closing quote.
    """
    at = opening + 1
    lines = 0
    while True:
        byte = byte_at(data, at)
        if byte == _LF:
            if at - opening > quote_limit:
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
    """Replace each `""` in the range with `"`, in place, and return the range's new end."""
    to = first
    while first < stop:
        data[to] = data[first]
        to = to + 1
        first = first + 1 + (data[first] == _QUOTE)
    return to


@helper
def _word_end(data: np.ndarray, first: int) -> int:
    """Return the end of a field that white space delimits. A date and the time of day after it are one field."""
    at = first
    while True:
        byte = byte_at(data, at)
        if byte <= _SPACE and (byte == _SPACE or byte == _LF or byte == _TAB):  # noqa: SIM109
            is_date = at - first == 10 and data[first + 4] == _DASH and data[first + 7] == _DASH
            if not (is_date and byte == _SPACE and at + 3 < len(data) and data[at + 3] == _COLON):
                return at  # else a time of day follows, which belongs to its date
        at += 1


@kernel
def _split_records(
    data: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    locations: np.ndarray,
    faults: np.ndarray,
    delimiter: int,
    slots: np.ndarray,
    quote_limit: int,
) -> tuple[int, int, int]:
    """Find the wanted fields of each record.

    `data`, `begin`, `end`, `locations` and `faults` are the arrays of an empty `Fields`, with a row for each line.
    `slots[c]` is the field that takes column `c`, or -1; it ends with the last wanted column.

    At the top of the loop, `at` is the first byte of the line numbered `line`, and the rows before `row` hold the
    records before it. Comments and empty records take no row.

    Return the number of records, the number of comments, and the bytes before the first record with an open quote.
    """
    size = len(data) - 1
    at = row = line = comments = 0
    complete = size
    while at < size:
        locations[row, LINE] = line
        locations[row, FIRST] = at
        at = _after_padding(data, after_byte_order_mark(data, at), delimiter)
        column = 0
        filled = False
        if byte_at(data, at) == _HASH or byte_at(data, at) == _PERCENT:
            at = line_end(data, at)
            comments = comments + 1
        while byte_at(data, at) != _LF:
            slot = slots[column] if column < len(slots) else -1
            first = stop = at
            if byte_at(data, at) == _QUOTE and quote_limit != NO_QUOTES:
                stop, lines = _closing_quote(data, at, delimiter, quote_limit)
                if stop < 0:
                    complete = min(complete, locations[row, FIRST]) if stop == _OPEN else complete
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
        locations[row, STOP] = min(at, size)
        if filled:
            row += 1
        else:  # the line is empty, or has only delimiters, as when a spreadsheet saves an empty row
            for slot in range(begin.shape[1]):
                begin[row, slot] = end[row, slot] = 0
    return row, comments, complete
