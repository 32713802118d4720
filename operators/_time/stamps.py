"""This module parses times from text exactly, with no floating point on the way."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._base import UsageError
from .._runtime import Int, Texts, helper, kernel
from .clock import FIRM_DECIMALS, MOST_DECIMALS, NEVER, Clock, guess_unit, magnitude, spare_decimals
from .dates import YEAR_FIRST, read_date
from .durations import SECONDS

UNREADABLE = -1  # a time that could not be parsed has this as its decimals
_FEW = 1_000_000  # the fallbacks parse at most so many numbers in one process, or a third as many dates
_USUAL_DATE = re.compile(rb"([12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::[0-5]\d)?)?)((?<=:\d\d)Z)?")
_NO_NUMBER = re.compile(rb"$|[^+-9]|\d+[-:/]")
_NO_DATE = re.compile(rb"-?\d*\.?\d*|\D*")
_POWERS = 10 ** np.arange(MOST_DECIMALS + 1, dtype=np.int64)
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _E = b"+,-.09e"


@dataclass(frozen=True)
class Stamps:
    """Parsed times, each with as few decimals as it needs: time `i` is `digits[i] / 10**decimals[i]`.

    A time that could not be parsed has `UNREADABLE` as its decimals.
    """

    digits: np.ndarray
    decimals: np.ndarray
    zoned: np.ndarray | None = None  # for dates: whether each one named its zone; None for numbers

    @classmethod
    def from_numbers(cls, texts: Texts, comma: bool = False) -> Stamps:
        """Parse texts as numbers. `comma` says that the decimal mark is a comma."""
        if _read_numbers.should_fall_back(len(texts) / _FEW) and (plain := _numbers_fallback(texts)):
            return cls(*plain)
        return cls(*_read_numbers(texts.data, texts.begin, texts.end, _COMMA if comma else _POINT))

    @classmethod
    def from_dates(cls, texts: Texts, order: int = YEAR_FIRST) -> Stamps:
        """Parse texts as dates, into seconds since the Unix epoch. A date without a zone is read as UTC."""
        if _read_dates.should_fall_back(3 * len(texts) / _FEW) and (plain := _dates_fallback(texts)):
            return cls(*plain)
        return cls(*_read_dates(texts.data, texts.begin, texts.end, order))

    @property
    def readable(self) -> np.ndarray:
        return self.decimals != UNREADABLE

    def take(self, selection: np.ndarray | slice) -> Stamps:
        zoned = None if self.zoned is None else self.zoned[selection]
        return Stamps(self.digits[selection], self.decimals[selection], zoned)

    def needed_decimals(self) -> int:
        return int(self.decimals.max(initial=0))

    def possible_decimals(self) -> int:
        """Return the most decimals with which every one of these times fits 64 bits."""
        if not self.needed_decimals():
            return spare_decimals(magnitude(self.digits))
        present = np.flatnonzero(np.bincount(self.decimals)).tolist()
        return min(places + spare_decimals(magnitude(self.digits[self.decimals == places])) for places in present)

    def ticks(self, decimals: int) -> np.ndarray:
        """Return the times as ticks with so many decimals, rounded down where they have more."""
        if decimals == 0 and not self.needed_decimals():
            return self.digits
        shift = decimals - self.decimals.astype(np.int64)
        return self.digits * _POWERS[np.maximum(shift, 0)] // _POWERS[np.maximum(-shift, 0)]

    def clock(self, decimals: int) -> Clock:
        """Return a clock for these times. For numbers, the unit is guessed from the first one."""
        if self.zoned is not None:
            return Clock(decimals, dates=True, zoned=bool(self.zoned.any()))
        unit = guess_unit(int(self.take(slice(1)).ticks(0)[0])) if len(self.digits) else "s"
        return Clock(decimals, unit, guessed=True)

    def where(self, rows: np.ndarray, other: Stamps) -> Stamps:
        """Return these times, with those of `other` wherever the mask `rows` is true."""
        return Stamps(np.where(rows, other.digits, self.digits), np.where(rows, other.decimals, self.decimals))

    def beyond(self, decimals: int) -> np.ndarray:
        """Return which of these ends are too late for a clock with so many decimals, and so are open."""
        shift = min(decimals, FIRM_DECIMALS) - self.decimals.astype(np.int64)
        return self.digits > (NEVER - 1) // _POWERS[np.maximum(shift, 0)]

    def with_open(self, rows: np.ndarray) -> Stamps:
        """Return these ends, with an open end wherever the mask `rows` is true."""
        return self.where(rows, Stamps(np.array(NEVER), np.zeros((), np.int8)))


def read_time(value: Any, clock: Clock, name: str) -> Fraction:
    """Return one time that a user gave, in ticks of `clock`. An error calls the time by `name`.

    A date may also be given for a log of Unix epochs.
    """
    if isinstance(value, int | np.integer) and not clock.dates:
        return Fraction(int(value) * 10**clock.decimals)
    texts = Texts.of([value])
    stamps = Stamps.from_dates(texts)
    per_second = 1
    if stamps.readable[0]:
        per_second = 1 / SECONDS[clock.unit]
    elif not clock.dates:
        stamps = Stamps.from_numbers(texts)
    if not stamps.readable[0]:
        like = "an ISO 8601 date such as 2024-03-01T12:00" if clock.dates else "a number in the log's own unit"
        raise UsageError(name + f" is {value!r}, which is not a time of this log. Give {like}.")
    return Fraction(int(stamps.digits[0]), 10 ** int(stamps.decimals[0])) * per_second * 10**clock.decimals


def _numbers_fallback(texts: Texts) -> tuple[np.ndarray, np.ndarray] | None:
    """Parse numbers with numpy, as the fallback for `_read_numbers`.

    Return None unless each text is a short whole number, or else is clearly no number, such as a word or a date.
    """
    lengths = texts.lengths()
    data = np.append(texts.data, np.uint8(0))
    digits = np.zeros(len(texts), np.int64)
    is_plain = (lengths > 0) & (lengths <= MOST_DECIMALS)
    for place in range(min(int(lengths.max(initial=0)), MOST_DECIMALS)):
        digit = data[np.minimum(texts.begin + place, texts.end)] - np.uint8(_ZERO)
        is_plain &= (digit <= 9) | (place >= lengths)
        digits = np.where(place < lengths, 10 * digits + digit, digits)
    if not all(map(_NO_NUMBER.match, texts.take(~is_plain).to_bytes())):
        return None
    return digits * is_plain, np.where(is_plain, 0, UNREADABLE).astype(np.int8)


def _dates_fallback(texts: Texts) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Parse dates with numpy, as the fallback for `_read_dates`.

    Return None unless each text is a usual ISO 8601 date in whole seconds, or else is a number or a word.
    """
    values = texts.to_bytes()
    dates = [_USUAL_DATE.fullmatch(value) for value in values]
    if not all(date or _NO_DATE.fullmatch(value) for date, value in zip(dates, values, strict=True)):
        return None
    try:
        seconds = np.array([date[1].decode() if date else "1970" for date in dates], "datetime64[s]")
    except ValueError:
        return None
    decimals = np.array([0 if date else UNREADABLE for date in dates], np.int8)
    return seconds.astype(np.int64), decimals, np.array([bool(date and date[2]) for date in dates], bool)


@helper
def _read_exponent(data: np.ndarray, at: int, stop: int) -> tuple[bool, int]:
    """Return whether `data[at:stop]` is a whole number with an optional sign, and its value."""
    sign = -1 if at < stop and data[at] == _MINUS else 1
    if at < stop and (data[at] == _MINUS or data[at] == _PLUS):
        at += 1
    exponent = 0
    for k in range(at, stop):
        if not _ZERO <= data[k] <= _NINE or exponent > 999:
            return False, 0
        exponent = 10 * exponent + data[k] - _ZERO
    return at < stop, sign * exponent


@helper
def _read_number(data: np.ndarray, at: int, stop: int, mark: int) -> tuple[Int, Int]:
    """Return the digits and the decimals of the number in `data[at:stop]`. Decimals that do not fit are cut off."""
    sign = -1 if at < stop and data[at] == _MINUS else 1
    if at < stop and (data[at] == _MINUS or data[at] == _PLUS):
        at += 1
    digits = 0
    decimals = 0
    seen = False
    after_mark = False
    full = False
    for k in range(at, stop):
        byte = np.int64(data[k])
        if _ZERO <= byte <= _NINE:
            seen = True
            full = full or digits > (NEVER - 1 - (byte - _ZERO)) // 10
            if not full:
                digits = 10 * digits + byte - _ZERO
                decimals = decimals + after_mark
            elif not after_mark:
                return 0, UNREADABLE
        elif byte == mark and not after_mark:
            after_mark = True
        else:
            valid, exponent = _read_exponent(data, k + 1, stop)
            if byte | 32 != _E or not valid:
                return 0, UNREADABLE
            decimals -= exponent
            break
    while decimals > MOST_DECIMALS or (decimals > 0 and digits % 10 == 0):
        digits = digits // 10
        decimals = decimals - 1
    while decimals < 0 and digits <= (NEVER - 1) // 10:
        digits = digits * 10
        decimals = decimals + 1
    return (sign * digits, decimals) if seen and decimals >= 0 else (0, UNREADABLE)


@kernel
def _read_numbers(data: np.ndarray, begin: np.ndarray, end: np.ndarray, mark: int) -> tuple[np.ndarray, np.ndarray]:
    """Parse each text `data[begin[i] : end[i]]` as a number, and return the `digits` and `decimals` of `Stamps`.

    `mark` is the byte of the decimal mark. Each text is first read as a plain whole number, during which `plain` says
    whether it still is one. Only the others go to `_read_number`.
    """
    digits = np.empty(len(begin), np.int64)
    decimals = np.zeros(len(begin), np.int8)
    for i in range(len(begin)):
        whole = 0
        plain = 0 < end[i] - begin[i] <= 18
        for k in range(
            np.uint64(begin[i]), np.uint64(end[i])
        ):  # unsigned, which avoids numba's test for negative indexes
            digit = np.int64(data[k]) - _ZERO
            whole = 10 * whole + digit
            plain = plain & (0 <= digit <= 9)
        if plain:
            digits[i] = whole
        else:
            digits[i], decimals[i] = _read_number(data, begin[i], end[i], mark)
    return digits, decimals


@kernel
def _read_dates(data: np.ndarray, begin: np.ndarray, end: np.ndarray, order: int) -> tuple[np.ndarray, ...]:
    """Parse each text `data[begin[i] : end[i]]` as a date, and return the three arrays of `Stamps`.

    `order` says how to read an ambiguous day and month. Each date keeps as many of its nine decimals as it needs and as
    fit 64 bits.
    """
    count = len(begin)
    digits = np.zeros(count, np.int64)
    decimals = np.zeros(count, np.int8)
    zoned = np.zeros(count, np.bool_)
    for i in range(count):
        valid, seconds, nanoseconds, zoned[i] = read_date(data, begin[i], end[i], order)
        places = 9
        while places > 0 and (nanoseconds % 10 == 0 or abs(seconds) + 1 > NEVER // _POWERS[places]):
            nanoseconds = nanoseconds // 10
            places = places - 1
        if valid:
            digits[i] = seconds * _POWERS[places] + nanoseconds
            decimals[i] = places
        else:
            decimals[i] = UNREADABLE
    return digits, decimals, zoned
