"""The tokeniser for JSON Lines. It checks the whole of each line, and leaves numbers as they are written."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....operators._runtime import helper, kernel
from ..diagnostics import BAD_JSON, GOOD, TOO_DEEP
from .fields import BETWEEN_ITEMS, FIRST, LINE, STOP, Fields, after_mark, byte_at, line_end, trimmed

DEEPEST = 60
_ON = 31  # also the most keys
_ALL = (1 << _ON) - 1
# The columns of `paths`: the keys that lead there, their bytes used, a list's items so far, and the keys that take all.
_LEADING, _USED, _ITEMS, _LISTING = range(4)

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _BACKSLASH, _U = b'\t\n\r "#%\\u'
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _COLON, _E = b"+,-.09:e"
_OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"
_TRUE, _FALSE, _NULL = (int.from_bytes(word) for word in (b"true", b"false", b"null"))
_ESCAPES = np.zeros(256, np.uint8)
_ESCAPES[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX = np.array([int(chr(byte), 16) if chr(byte) in "0123456789abcdefABCDEF" else -1 for byte in range(256)])


class _Keys(NamedTuple):
    table: np.ndarray
    lengths: np.ndarray
    lists: int  # a bit for each under which a list of values counts
    words: int  # and for each under which true and false do


def split_json(
    text: bytes, keys: Sequence[str], lists: Sequence[str] = (), words: Sequence[str] = ()
) -> tuple[Fields, int]:
    """The strings and numbers under the given dotted keys of each line, and the number of comments.

    A number in a key picks from a list. Under the keys in `lists`, a field may hold several values.
    """
    fields = Fields.with_room_for(text, len(keys))
    table = _key_table(tuple(keys), tuple(lists), tuple(words))
    count, comments = _split(*fields.arrays(), table, np.zeros((DEEPEST + 2, 4), np.int64))
    return fields.take(slice(count)), comments


@lru_cache(64)
def _key_table(keys: tuple[str, ...], lists: tuple[str, ...], words: tuple[str, ...]) -> _Keys:
    encoded = [key.encode(errors="replace") for key in keys]
    table = np.zeros((len(keys), max(map(len, encoded)) + 1), np.uint8)
    for row, key in zip(table, encoded, strict=True):
        row[: len(key)] = list(key)
    bits = (sum(1 << k for k, key in enumerate(keys) if key in some) for some in (lists, words))
    return _Keys(table, np.array([len(key) for key in encoded], np.int64), *bits)


@helper
def _after_space(data: np.ndarray, at: int) -> int:
    while byte_at(data, at) == _SPACE or byte_at(data, at) == _TAB or byte_at(data, at) == _CR:
        at += 1
    return at


@helper
def _hex(data: np.ndarray, at: int) -> int:
    value: Any = 0
    for k in range(4):
        if _HEX[data[at + k]] < 0:
            return -1
        value = 16 * value + _HEX[data[at + k]]
    return value


@helper
def _read_string(data: np.ndarray, at: int) -> tuple[int, int]:
    """Unescape in place the string whose text begins here. Gives the end of its text, and what follows it or -1."""
    while byte_at(data, at) >= _SPACE and byte_at(data, at) != _QUOTE and byte_at(data, at) != _BACKSLASH:
        at += 1
    to = at
    while byte_at(data, at) != _QUOTE:
        byte = byte_at(data, at)
        if byte < _SPACE:
            return to, -1
        if byte != _BACKSLASH:
            data[to] = byte
            to = to + 1
            at = at + 1
        elif data[at + 1] != _U:
            if _ESCAPES[data[at + 1]] == 0:
                return to, -1
            data[to] = _ESCAPES[data[at + 1]]
            to = to + 1
            at = at + 2
        else:
            point = _hex(data, at + 2)
            at = at + 6
            if point < 0:
                return to, -1
            if 0xD800 <= point < 0xDC00 and data[at] == _BACKSLASH and data[at + 1] == _U:
                low = _hex(data, at + 2)
                if 0xDC00 <= low < 0xE000:
                    point = 0x10000 + ((point - 0xD800) << 10) + low - 0xDC00
                    at = at + 6
            more = 0 if point < 0x80 else 1 if point < 0x800 else 2 if point < 0x10000 else 3
            data[to] = point >> 6 * more | (0xFF80 >> more & 0xFF if more else 0)
            for k in range(1, more + 1):
                data[to + k] = 0x80 | point >> 6 * (more - k) & 0x3F
            to += more + 1
    return to, at + 1


@helper
def _after_digits(data: np.ndarray, first: int) -> int:
    at = first
    while _ZERO <= byte_at(data, at) <= _NINE:
        at += 1
    return at if at > first else -1


@helper
def _after_number(data: np.ndarray, at: int) -> int:
    at += byte_at(data, at) == _MINUS
    at = at + 1 if byte_at(data, at) == _ZERO else _after_digits(data, at)
    if at >= 0 and byte_at(data, at) == _POINT:
        at = _after_digits(data, at + 1)
    if at >= 0 and byte_at(data, at) | 32 == _E:
        at = _after_digits(data, at + 1 + (data[at + 1] == _PLUS or data[at + 1] == _MINUS))
    return at


@helper
def _match(data: np.ndarray, first: int, stop: int, keys: _Keys, path: np.ndarray) -> int:
    """Of the keys that lead to this object, a bit for each that ends with this name; `_ON` bits up, if it goes on."""
    table, lengths, _, _ = keys
    found = 0
    after = path[_USED] + stop - first
    for k in range(len(lengths)):
        if path[_LEADING] >> k & 1 and after <= lengths[k] and (after == lengths[k] or table[k, after] == _POINT):
            differ = 0
            for j in range(stop - first):
                differ |= byte_at(data, first + j) ^ table[k, path[_USED] + j]
            if differ == 0:
                found |= 1 << (k if after == lengths[k] else k + _ON)
    return found


@helper
def _match_item(keys: _Keys, path: np.ndarray) -> tuple[int, int]:
    """Likewise for the next item of a list. Also gives the bytes of those keys that are then used."""
    table, lengths, _, _ = keys
    found = used = 0
    for k in range(len(lengths)):
        at = path[_USED]
        number = 0
        while path[_LEADING] >> k & 1 and _ZERO <= table[k, at] <= _NINE:
            number = 10 * number + table[k, at] - _ZERO
            at += 1
        if at > path[_USED] and number == path[_ITEMS] and (at == lengths[k] or table[k, at] == _POINT):
            found |= 1 << (k if at == lengths[k] else k + _ON)
            used = at + 1
    path[_ITEMS] += 1
    return found, used


@helper
def _read_object(
    data: np.ndarray, at: int, begin: np.ndarray, end: np.ndarray, keys: _Keys, paths: np.ndarray
) -> tuple[int, int]:
    """The line's fault, and where it ends. `paths` has a row for each depth."""
    depth = lists = 0  # `lists` has a bit for each depth that is a list
    while True:
        found = _ALL << _ON if depth == 0 else 0
        used = 0
        if depth and lists >> depth & 1 and paths[depth, _LEADING]:
            found, used = _match_item(keys, paths[depth])
        if depth and not lists >> depth & 1:
            if byte_at(data, at) != _QUOTE:
                return BAD_JSON, at
            stop, after = _read_string(data, at + 1)
            if after < 0:
                return BAD_JSON, stop
            found = _match(data, at + 1, stop, keys, paths[depth])
            used = paths[depth, _USED] + stop - at
            at = _after_space(data, after)
            if byte_at(data, at) != _COLON:
                return BAD_JSON, at
            at = _after_space(data, at + 1)
        byte = byte_at(data, at)
        first = at
        stop = at
        after = at
        if byte == _OPEN_OBJECT or byte == _OPEN_LIST:  # noqa: SIM109
            if depth == DEEPEST:
                return TOO_DEEP, at
            after = _after_space(data, at + 1)
            if byte_at(data, after) != byte + 2:  # each closing bracket is two codes on
                depth = depth + 1
                at = after
                lists = lists & ~(1 << depth) | np.int64(byte == _OPEN_LIST) << depth
                paths[depth, _LEADING] = found >> _ON
                paths[depth, _USED] = used
                paths[depth, _ITEMS] = 0
                paths[depth, _LISTING] = found & keys.lists if byte == _OPEN_LIST else 0
                continue
            after += 1
        elif byte == _QUOTE:
            first = at + 1
            stop, after = _read_string(data, first)
        elif byte > _NINE:
            word = 0
            while 97 <= byte_at(data, after) <= 122 and after < at + 5:
                word = word << 8 | byte_at(data, after)
                after = after + 1
            after = after if word == _TRUE or word == _FALSE or word == _NULL else -1  # noqa: SIM109
            stop = after if found & keys.words and word != _NULL and after >= 0 else stop
        else:
            stop = after = _after_number(data, at)
        if after < 0:
            return BAD_JSON, max(at, stop)
        for k in range(len(begin) if found | paths[depth, _LISTING] else 0):
            if found >> k & 1 or (paths[depth, _LISTING] >> k & 1 and begin[k] == end[k]):
                begin[k], end[k] = trimmed(data, first, stop)
            elif paths[depth, _LISTING] >> k & 1:
                for between in range(end[k], first):
                    data[between] = BETWEEN_ITEMS
                end[k] = stop
        at = _after_space(data, after)
        while depth and byte_at(data, at) == (_CLOSE_LIST if lists >> depth & 1 else _CLOSE_OBJECT):
            depth = depth - 1
            at = _after_space(data, at + 1)
        if depth == 0 or byte_at(data, at) != _COMMA:
            return GOOD if depth == 0 and byte_at(data, at) == _LF else BAD_JSON, at
        at = _after_space(data, at + 1)


@kernel
def _split(
    data: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    places: np.ndarray,
    faults: np.ndarray,
    keys: _Keys,
    paths: np.ndarray,
) -> tuple[int, int]:
    size = len(data) - 1
    at = row = line = comments = 0
    while at < size:
        first = at
        at = _after_space(data, after_mark(data, at))
        byte = byte_at(data, at)
        fault = BAD_JSON
        is_comment = (byte == _HASH) | (byte == _PERCENT)
        if byte == _OPEN_OBJECT:
            fault, at = _read_object(data, at, begin[row], end[row], keys, paths)
        at = line_end(data, at) + 1  # from past any line feed that unescaping has written
        if byte != _LF and not is_comment:
            places[row, LINE] = line
            places[row, FIRST] = first
            places[row, STOP] = min(at, size)
            faults[row] = fault
            row += 1
        line = line + 1
        comments = comments + is_comment
    return row, comments
