"""This module reads a column of written numbers exactly, with no Python object for each of them.

A kernel reads the plain numbers. The others are grouped by their *shape*, which is their text with all digits made
alike. A column has few shapes, so the grammar sees each one once, and only the digits are read for every row.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Texts, kernel
from ....operators._time import Stamps
from .notation import LONGEST_NUMBER, MOST_LETTERS, Notation, notation_of, number_of

# These are the bits of a cell's form. A cell that is no number has none.
NUMBER = 1
SHOWS_POINT = 2
SHOWS_COMMA = 4
AMBIGUOUS_POINT = 8
AMBIGUOUS_COMMA = 16
PADDED = 32  # it has leading zeros
CURRENCY = 64
CUT = 128  # it has more digits than were kept

_SHOWS = {"": 0, ".": SHOWS_POINT, ",": SHOWS_COMMA}
_AMBIGUOUS = {"": 0, ".": AMBIGUOUS_POINT, ",": AMBIGUOUS_COMMA}
_KEPT_DIGITS = 18  # so many always fit 64 bits
_BEYOND = 2 * 10**_KEPT_DIGITS
_FALLBACK_CELLS = 1_000_000  # in one process, so many plain numbers may be read by their shapes instead of the kernel
_MINUS, _POINT, _ZERO, _ONE = b"-.01"


@dataclass(frozen=True)
class WrittenNumbers:
    """The numbers of a column. Number `i` is `digits[i] / 10**decimals[i]`, unless it is ambiguous or was cut.

    An ambiguous number is held as if it had no decimals, until `with_mark` is called. One of over 18 digits is cut to
    those, and its text has the rest.
    """

    texts: Texts
    digits: np.ndarray  # int64 (cells,), with their signs
    decimals: np.ndarray  # int16 (cells,); negative for a number that ends in zeros that are not held
    forms: np.ndarray  # uint8 (cells,)

    @property
    def readable(self) -> np.ndarray:
        return self.forms != 0

    @property
    def ambiguous(self) -> np.ndarray:
        return self._have(AMBIGUOUS_POINT | AMBIGUOUS_COMMA)

    @property
    def padded(self) -> np.ndarray:
        return self._have(PADDED)

    @property
    def unusual_for_programs(self) -> np.ndarray:
        """Return which ambiguous numbers no program would write for a fraction: `1,234` and `$1.234`, not `1.234`."""
        return self.ambiguous & self._have(AMBIGUOUS_COMMA | CURRENCY)

    def showing(self, mark: str) -> np.ndarray:
        """Return which numbers can only be read with this decimal mark."""
        return self._have(_SHOWS[mark])

    def take(self, selection: np.ndarray) -> WrittenNumbers:
        return WrittenNumbers(
            self.texts.take(selection), self.digits[selection], self.decimals[selection], self.forms[selection]
        )

    def with_mark(self, mark: str, rows: np.ndarray | bool = True) -> WrittenNumbers:
        """Return the numbers with the ambiguous ones settled by this decimal mark, in all rows or those of a mask."""
        if not (settled := self.ambiguous & rows).any():
            return self
        decimals = np.where(settled & self._have(_AMBIGUOUS[mark]), np.int16(3), self.decimals)
        return replace(self, decimals=decimals, forms=np.where(settled, np.uint8(NUMBER), self.forms))

    def rounded(self) -> np.ndarray:
        """Return the numbers as floats, with NaN for a cell that is no number."""
        with np.errstate(all="ignore"):
            return np.where(self.readable, self.digits * 10.0 ** -self.decimals.astype(float), np.nan)

    def compared_with(self, limit: Decimal) -> np.ndarray:
        """Return -1, 0 or 1 as each number is below, at or above `limit`. Other cells' results mean nothing."""
        fewest = int(self.decimals.min(initial=0))
        scaled = [Fraction(limit) * Fraction(10) ** k for k in range(fewest, int(self.decimals.max(initial=0)) + 1)]
        at = self.decimals - np.int16(fewest)
        floors = np.array([min(max(math.floor(one), -_BEYOND), _BEYOND) for one in scaled], np.int64)[at]
        is_whole = np.array([one.denominator == 1 for one in scaled])[at]
        is_above = self.digits > floors
        is_below = ~is_above & ~((self.digits == floors) & is_whole)
        order = is_above.astype(np.int8) - is_below
        cut = np.flatnonzero(self._have(CUT))
        if len(close := cut[np.abs(self.digits[cut] - floors[cut]) <= 1]):  # only here can the other digits matter
            distinct = Nodes()
            codes = distinct.add(self.texts.take(close))
            exact = [number_of(text) or 0 for text in distinct]
            order[close] = np.array([(number > limit) - (number < limit) for number in exact])[codes]
        return order

    def _have(self, bits: int) -> np.ndarray:
        return self.forms & np.uint8(bits) != 0


def read_numbers(texts: Texts) -> WrittenNumbers:
    """Read each text as a number, if it is one."""
    numbers = WrittenNumbers(texts, *(np.zeros(len(texts), kind) for kind in (np.int64, np.int16, np.uint8)))
    if not _read_plain_numbers.should_fall_back(len(texts) / _FALLBACK_CELLS):
        _read_plain_numbers(texts.data, texts.begin, texts.end, numbers.digits, numbers.decimals, numbers.forms)
    rest = np.flatnonzero(numbers.forms == 0)
    lengths = texts.take(rest).lengths()
    if len(rest := rest[(lengths > 0) & (lengths <= LONGEST_NUMBER)]):
        numbers.digits[rest], numbers.decimals[rest], numbers.forms[rest] = _read_by_shapes(texts.take(rest))
    return numbers


def _read_by_shapes(texts: Texts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the digits, the decimals and the forms of texts that are not empty."""
    data, offsets = _with_narrow_digits(*texts.packed())
    is_digit = data - np.uint8(_ZERO) <= 9
    begins_run = np.append(True, ~is_digit[:-1])
    begins_run[offsets[:-1]] = True
    shapes = np.where(is_digit & ~(begins_run & (data == _ZERO)), np.uint8(_ONE), data)
    counts = np.add.reduceat(is_digit, offsets[:-1], dtype=np.uint8).astype(np.int64)
    letters = np.add.reduceat((data | np.uint8(32)) - np.uint8(ord("a")) < 26, offsets[:-1], dtype=np.uint8)
    # Words and hashes would each be a shape of their own, so they all get the empty one.
    may_be_number = (counts > 0) & (letters <= MOST_LETTERS)
    distinct = Nodes()
    codes = distinct.add(Texts(shapes, offsets[:-1], np.where(may_be_number, offsets[1:], offsets[:-1])))
    by_shape = np.array([_as_integers(notation_of(shape)) for shape in distinct], np.int64)
    forms, signs, decimals, exponent_digits, exponent_signs = (column[codes] for column in by_shape.T)
    digits = data[is_digit]
    ends = np.cumsum(counts)
    if exponent_digits.any():
        decimals -= exponent_signs * Stamps.from_numbers(Texts(digits, ends - exponent_digits, ends)).digits
    dropped = np.maximum(counts - exponent_digits - _KEPT_DIGITS, 0)
    kept = Stamps.from_numbers(Texts(digits, ends - counts, ends - exponent_digits - dropped))
    is_number = forms != 0
    return signs * kept.digits, (decimals - dropped) * is_number, forms | CUT * (is_number & (dropped > 0))


def _with_narrow_digits(data: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return packed texts with each wide digit, which UTF-8 writes as EF BC 90 to 99, replaced by its ASCII digit."""
    firsts = np.flatnonzero(data[:-2] == 0xEF)
    firsts = firsts[(data[firsts + 1] == 0xBC) & (data[firsts + 2] - np.uint8(0x90) <= 9)]
    firsts = firsts[offsets[offsets.searchsorted(firsts, "right")] > firsts + 2]  # broken text may end within one
    if not len(firsts):
        return data, offsets
    narrow = data.copy()
    narrow[firsts] = data[firsts + 2] - np.uint8(0x90 - _ZERO)
    return np.delete(narrow, np.append(firsts + 1, firsts + 2)), offsets - 2 * firsts.searchsorted(offsets)


def _as_integers(notation: Notation | None) -> tuple[int, int, int, int, int]:
    """Return a shape's form, sign and decimals, and the number of digits and the sign of its exponent."""
    if notation is None:
        return 0, 0, 0, 0, 0
    form = NUMBER | _SHOWS[notation.mark] | _AMBIGUOUS[notation.ambiguous_mark]
    form |= PADDED * notation.is_padded | CURRENCY * bool(notation.currency)
    return form, -1 if notation.is_negative else 1, notation.decimals, notation.exponent_digits, notation.exponent_sign


@kernel
def _read_plain_numbers(
    data: np.ndarray, begin: np.ndarray, end: np.ndarray, digits: np.ndarray, decimals: np.ndarray, forms: np.ndarray
) -> None:
    """Read each text `data[begin[i]:end[i]]` that is a plain number, such as `-12.5`, without leading zeros.

    `digits`, `decimals` and `forms` are the arrays of an empty `WrittenNumbers`. Other texts leave them as they are.
    While a text is scanned, `value` holds its digits so far, and `point` the position of its point, or -1.
    """
    for i in range(len(begin)):
        stop = end[i]
        is_negative = stop > begin[i] and data[begin[i]] == _MINUS
        first = begin[i] + is_negative
        if not 0 < stop - first <= _KEPT_DIGITS:
            continue
        value = 0
        point = -1
        is_plain = True
        for at in range(first, stop):
            digit = np.int64(data[np.uint64(at)]) - _ZERO  # unsigned, which avoids the test for wrap-around
            if 0 <= digit <= 9:
                value = 10 * value + digit
            else:
                is_plain &= digit == _POINT - _ZERO and point < 0
                point = at
        whole = (stop if point < 0 else point) - first
        begins_with_zero = data[first] == _ZERO
        if not is_plain or whole == 0 or (begins_with_zero and whole > 1):
            continue
        digits[i] = -value if is_negative else value
        if point < 0:
            forms[i] = NUMBER
        elif stop - point == 4 and whole <= 3 and not begins_with_zero:
            forms[i] = NUMBER | AMBIGUOUS_POINT
        else:
            forms[i] = NUMBER | SHOWS_POINT
            decimals[i] = stop - point - 1
