"""This module defines what a tokeniser returns: where each record lies, and the ranges of its wanted fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....operators._runtime import Texts, helper

LINE, FIRST, STOP = range(3)  # the columns of `Fields.places`
BETWEEN_ITEMS = 0xFE  # separates the items of a list within one field; UTF-8 never has this byte


@dataclass(frozen=True)
class Fields:
    """The wanted fields of some records.

    Field `k` of record `i` is `data[begin[i, k]:end[i, k]]`, trimmed and unescaped. An absent field is empty.
    """

    data: np.ndarray  # (bytes,): a copy of the text, with a line feed added
    begin: np.ndarray  # (records, fields)
    end: np.ndarray  # (records, fields)
    places: np.ndarray  # (records, 3): the record's LINE from 0, its FIRST byte, and the STOP after its line end
    faults: np.ndarray  # (records,): 0, or why the record is broken

    @classmethod
    def with_room_for(cls, text: bytes, width: int) -> Fields:
        """Return `width` empty fields for every line, with a copy of the text in which a kernel may undo escapes."""
        data = np.empty(len(text) + 1, np.uint8)
        data[:-1] = np.frombuffer(text, np.uint8)
        data[-1] = 10  # the last line feed ends every scan
        rows = np.count_nonzero(data == 10)
        begin, end = np.zeros((2, rows, width), np.int64)
        return cls(data, begin, end, np.empty((rows, 3), np.int64), np.zeros(rows, np.int8))

    def __len__(self) -> int:
        return len(self.faults)

    def arrays(self) -> tuple[np.ndarray, ...]:
        """Return the arrays in the order in which the tokenisers' kernels take them."""
        return self.data, self.begin, self.end, self.places, self.faults

    def take(self, rows: slice | np.ndarray) -> Fields:
        return Fields(self.data, self.begin[rows], self.end[rows], self.places[rows], self.faults[rows])

    def arranged(self, fields: Sequence[int | str]) -> Fields:
        """Return the fields in a new order. A number picks a field, and a text becomes that field of every record."""
        texts = Texts.of(field if isinstance(field, str) else None for field in fields)
        own = [0 if isinstance(field, str) else field for field in fields]
        are_texts = [isinstance(field, str) for field in fields]
        begin = np.where(are_texts, texts.begin + len(self.data), self.begin[:, own])
        end = np.where(are_texts, texts.end + len(self.data), self.end[:, own])
        return Fields(np.append(self.data, texts.data), begin, end, self.places, self.faults)

    def column(self, k: int) -> Texts:
        return Texts(self.data, self.begin[:, k].copy(), self.end[:, k].copy())

    def ids(self) -> Texts:
        """Return the first two fields of each record, interleaved: source, target, source, target and so on."""
        begin, end = np.empty((2, 2 * len(self)), np.int64)
        for k in (0, 1):  # this is several times faster than copying pairs
            begin[k::2] = self.begin[:, k]
            end[k::2] = self.end[:, k]
        return Texts(self.data, begin, end)

    def record(self, text: bytes, i: int) -> str:
        """Return record `i` as it stands in the original `text`."""
        return text[self.places[i, FIRST] : self.places[i, STOP]].decode(errors="replace").strip("\r\n\ufeff")


@helper
def byte_at(data: np.ndarray, at: int) -> int:
    return np.int64(data[np.uint64(at)])  # type: ignore - unsigned, which avoids the test for wrap-around


@helper
def after_byte_order_mark(data: np.ndarray, at: int) -> int:
    """Return the position after a byte-order mark at `at`, if there is one. Joined files have one in the middle."""
    return at + 3 if byte_at(data, at) == 0xEF and data[at + 1] == 0xBB and data[at + 2] == 0xBF else at


@helper
def line_end(data: np.ndarray, at: int) -> int:
    """Return the position of the next line feed, from `at` on."""
    while byte_at(data, at) != 10:
        at += 1
    return at


@helper
def trimmed(data: np.ndarray, first: int, stop: int) -> tuple[int, int]:
    """Return the range without white space and no-break spaces at either end."""
    while first < stop:
        byte = byte_at(data, first)
        if byte == 32 or 9 <= byte <= 13:
            first += 1
        elif byte == 0xC2 and first + 1 < stop and data[first + 1] == 0xA0:
            first += 2
        else:
            break
    while first < stop:
        byte = byte_at(data, stop - 1)
        if byte == 32 or 9 <= byte <= 13:
            stop -= 1
        elif byte == 0xA0 and first + 1 < stop and data[stop - 2] == 0xC2:
            stop -= 2
        else:
            break
    return first, stop
