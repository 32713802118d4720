"""These compiled helpers parse one calendar date from bytes. Only kernels call them.

A date is three parts (numbers, or one month name), and then optionally a time of day, AM or PM, and a zone. A date
whose year comes first or whose month has a name can be read only one way. For the others, `order` says how.

Each function reads `data[at:stop]`, where `data` is a flat array of bytes.
"""

import numpy as np

from .._runtime import helper

YEAR_FIRST, DAY_FIRST, MONTH_FIRST = range(3)

_SPACE, _PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO, _NINE, _COLON = b" +,-./09:"


def _words(names: str) -> np.ndarray:
    """Return each of some space-separated words as one integer of its bytes, as `_letters` does."""
    return np.array([int.from_bytes(name.encode()) for name in names.split()])


_MONTHS = _words("jan feb mar apr may jun jul aug sep oct nov dec")
_WEEKDAYS = _words("mon tue wed thu fri sat sun")
_ORDINALS = _words("st nd rd th")
_UTC = _words("z ut utc gmt")
_T, _AM, _PM = _words("t am pm").tolist()
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@helper
def _digits(data: np.ndarray, at: int, stop: int) -> tuple[int, int]:
    """Return the number that starts at `at`, and the position after it."""
    value = 0
    while at < stop and _ZERO <= data[at] <= _NINE:
        value = 10 * value + data[at] - _ZERO
        at = at + 1
    return value, at


@helper
def _letters(data: np.ndarray, at: int, stop: int) -> tuple[int, int]:
    """Return the first three letters of the word at `at`, and the position after the word.

    The letters are in lower case, and packed into one integer.
    """
    word = 0
    first = at
    while at < stop and 97 <= data[at] | 32 <= 122:
        word = (word << 8 | data[at] | 32) if at < first + 3 else word
        at = at + 1
    return word, at


@helper
def _position(word: int, words: np.ndarray) -> int:
    """Return the index of a word in `words`, or -1."""
    for k in range(len(words)):
        if words[k] == word:
            return k
    return -1


@helper
def _skip_spaces(data: np.ndarray, at: int, stop: int) -> int:
    """Return the first position from `at` on that holds neither a space nor a comma."""
    while at < stop:
        if data[at] == _SPACE or data[at] == _COMMA:
            at += 1
        elif at + 2 < stop and data[at] == 0xE2 and data[at + 1] == 0x80 and data[at + 2] == 0xAF:
            at += 3  # the narrow no-break space that newer locales put before AM and PM
        else:
            break
    return at


@helper
def _read_day(data: np.ndarray, at: int, stop: int, order: int) -> tuple[int, int, int, int]:
    """Return the year, the month, the day, and the position after them. The month is 0 on failure."""
    a = b = c = a_width = c_width = parts = 0
    named = -1
    while parts < 3 and at < stop:
        value, after = _digits(data, at, stop)
        width = after - at
        if width == 8 and parts == 0 and after < stop and data[after] | 32 == _T:
            return value // 10000, value // 100 % 100, value % 100, after
        if width == 0:
            word, after = _letters(data, at, stop)
            value = _position(word, _MONTHS) + 1
            if value == 0 or named >= 0:
                spacer = data[at] == _SPACE or _COMMA <= data[at] <= _SLASH
                if not spacer and _position(word, _ORDINALS if parts else _WEEKDAYS) < 0:
                    return 0, 0, 0, at
                at = max(after, at + 1)
                continue
            named = parts
        if width > 4:
            return 0, 0, 0, at
        if parts == 0:
            a = value
            a_width = width
        elif parts == 1:
            b = value
        else:
            c = value
            c_width = width
        parts = parts + 1
        at = after
    if a_width == 4 and 0 < c_width <= 2:
        return a, b, c, at
    if parts < 3 or (c_width != 2 and c_width != 4) or (named < 0 and order == YEAR_FIRST):
        return 0, 0, 0, at
    year = c if c_width == 4 else c + (1900 if c >= 69 else 2000)
    return (year, a, b, at) if named == 0 or (named < 0 and order == MONTH_FIRST) else (year, b, a, at)


@helper
def _read_time_of_day(data: np.ndarray, at: int, stop: int) -> tuple[int, int, int]:
    """Return the seconds since midnight (-1 on failure), the nanoseconds, and the position after them."""
    hour, after = _digits(data, at, stop)
    minute = second = nanoseconds = 0
    width = after - at
    at = after
    if width == 6:
        minute = hour // 100 % 100
        second = hour % 100
        hour = hour // 10000
    elif not 0 < width <= 2:
        return -1, 0, at
    for place in range(2):
        if width != 6 and at < stop and (data[at] == _COLON or (data[at] == _POINT and data[after] == _POINT)):
            value, next_at = _digits(data, at + 1, stop)
            if not 2 <= next_at - at <= 3:
                return -1, 0, at
            minute = value if place == 0 else minute
            second = value if place else 0
            at = next_at
    if at + 1 < stop and (data[at] == _POINT or data[at] == _COMMA) and _ZERO <= data[at + 1] <= _NINE:
        nanoseconds, after = _digits(data, at + 1, min(stop, at + 10))
        nanoseconds *= 10 ** (at + 10 - after)
        at = _digits(data, after, stop)[1]
    word, after = _letters(data, _skip_spaces(data, at, stop), stop)
    if word == _AM or word == _PM:  # noqa: SIM109 - a tuple is slower here
        hour = hour % 12 + 12 * (word == _PM) if hour <= 12 else 99
        at = after
    total = 3600 * hour + 60 * minute + second
    return total if minute < 60 and second <= 60 and total <= 86400 else -1, nanoseconds, at


@helper
def _read_zone(data: np.ndarray, at: int, stop: int) -> tuple[bool, int]:
    """Return whether the rest of the text is a time zone, and its offset in seconds."""
    word, after = _letters(data, at, stop)
    if after > at and _position(word, _UTC) < 0:
        return False, 0
    if after == stop:
        return True, 0
    if data[after] != _PLUS and data[after] != _MINUS:
        return False, 0
    hours, at = _digits(data, after + 1, stop)
    width = at - after - 1
    minutes = 0
    if width == 4:
        minutes = hours % 100
        hours = hours // 100
    elif at + 3 == stop and data[at] == _COLON:
        minutes, at = _digits(data, at + 1, stop)
    valid = at == stop and 0 < width <= 4 and width != 3 and hours < 24 and minutes < 60
    return valid, (3600 * hours + 60 * minutes) * (-1 if data[after] == _MINUS else 1)


@helper
def read_date(data: np.ndarray, at: int, stop: int, order: int) -> tuple[bool, int, int, bool]:
    """Return whether the text is a date, its seconds since 1970, its nanoseconds, and whether it named a zone."""
    if at == stop or stop - at > 64 or data[at] < _ZERO:
        return False, 0, 0, False
    year, month, day, at = _read_day(data, at, stop, order)
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if year < 1 or not 1 <= month <= 12 or not 1 <= day <= _MONTH_DAYS[month - 1] + (leap and month == 2):
        return False, 0, 0, False
    year -= month <= 2  # years that start in March end with their leap day
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5 + day - 719469
    seconds = nanoseconds = offset = 0
    if at < stop and (data[at] | 32 == _T or data[at] == _COLON):
        at += 1
    at = _skip_spaces(data, at, stop)
    if at < stop and _ZERO <= data[at] <= _NINE:
        seconds, nanoseconds, at = _read_time_of_day(data, at, stop)
        at = _skip_spaces(data, at, stop)
    valid = seconds >= 0
    if valid and at < stop:
        valid, offset = _read_zone(data, at, stop)
    return valid, 86400 * days + seconds - offset, nanoseconds, valid and at < stop
