"""This module is the tokeniser for JSON Lines. It checks each line whole, and leaves numbers as they are written.

The wanted keys are dotted paths, such as `from.host` or `to.0`. A set of them is a bit mask with bit `k` for key `k`. A
*match* holds two such sets: in its low bits the keys that end at a value, and `_DEEPER` bits up the keys that go on
inside that value.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....operators._runtime import helper, kernel
from ..diagnostics import BAD_JSON, GOOD, TOO_DEEP
from .fields import BETWEEN_ITEMS, FIRST, LINE, STOP, Fields, after_byte_order_mark, byte_at, line_end, trimmed

DEEPEST = 60
_DEEPER = 31  # a match has so many bits for each set, so there can be no more keys than this
_ALL = (1 << _DEEPER) - 1
# `paths` has a row for each open object or list, by depth. These are its columns:
# _LEADING: the set of keys whose paths lead into it.
# _USED: how many bytes of those keys the path so far has used.
# _ITEMS: how many items of a list have been seen.
# _LISTING: the set of keys that take all items of this list.
_LEADING, _USED, _ITEMS, _LISTING = range(4)

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _BACKSLASH, _U = b'\t\n\r "#%\\u'
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _COLON, _E = b"+,-.09:e"
_OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"
_TRUE, _FALSE, _NULL = (int.from_bytes(word) for word in (b"true", b"false", b"null"))
_ESCAPES = np.zeros(256, np.uint8)
_ESCAPES[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX = np.array([int(chr(byte), 16) if chr(byte) in "0123456789abcdefABCDEF" else -1 for byte in range(256)])


class _JsonKeys(NamedTuple):
    """The wanted keys, in a form that a kernel can take."""

    table: np.ndarray  # (keys, longest + 1): the bytes of each key, padded with zeros
    lengths: np.ndarray  # (keys,)
    lists: int  # the set of keys whose value may be a list
    booleans: int  # the set of keys whose value may be true or false


def split_json(
    text: bytes, keys: Sequence[str], lists: Sequence[str] = (), booleans: Sequence[str] = ()
) -> tuple[Fields, int]:
    """Return the strings and numbers under the given dotted keys of each line, and the number of comments.

    A number in a key picks an item of a list. Under the keys in `lists`, a field may hold all items of a list, with
    `BETWEEN_ITEMS` between them. Under the keys in `booleans`, true and false count as values too.
    """
    fields = Fields.with_room_for(text, len(keys))
    table = _key_table(tuple(keys), tuple(lists), tuple(booleans))
    count, comments = _split_objects(*fields.arrays(), table, np.zeros((DEEPEST + 2, 4), np.int64))
    return fields.take(slice(count)), comments


@lru_cache(64)
def _key_table(keys: tuple[str, ...], lists: tuple[str, ...], booleans: tuple[str, ...]) -> _JsonKeys:
    encoded = [key.encode(errors="replace") for key in keys]
    table = np.zeros((len(keys), max(map(len, encoded)) + 1), np.uint8)
    for row, key in zip(table, encoded, strict=True):
        row[: len(key)] = list(key)
    bits = (sum(1 << k for k, key in enumerate(keys) if key in some) for some in (lists, booleans))
    return _JsonKeys(table, np.array([len(key) for key in encoded], np.int64), *bits)


@helper
def _after_space(data: np.ndarray, at: int) -> int:
    while byte_at(data, at) == _SPACE or byte_at(data, at) == _TAB or byte_at(data, at) == _CR:
        at += 1
    return at


@helper
def _hex(data: np.ndarray, at: int) -> int:
    """Return the value of four hexadecimal digits, or -1."""
    value: Any = 0
    for k in range(4):
        if _HEX[data[at + k]] < 0:
            return -1
        value = 16 * value + _HEX[data[at + k]]
    return value


@helper
def _read_string(data: np.ndarray, at: int) -> tuple[int, int]:
    """Unescape in place the string whose text begins at `at`.

    Return the end of its unescaped text, and the position after its closing quote, or -1 if the string is broken.
    """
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
            # Write the code point as UTF-8: a first byte, and `more` continuation bytes.
            more = 0 if point < 0x80 else 1 if point < 0x800 else 2 if point < 0x10000 else 3
            data[to] = point >> 6 * more | (0xFF80 >> more & 0xFF if more else 0)
            for k in range(1, more + 1):
                data[to + k] = 0x80 | point >> 6 * (more - k) & 0x3F
            to += more + 1
    return to, at + 1


@helper
def _after_digits(data: np.ndarray, first: int) -> int:
    """Return the position after a run of digits, or -1 if there is no digit."""
    at = first
    while _ZERO <= byte_at(data, at) <= _NINE:
        at += 1
    return at if at > first else -1


@helper
def _after_number(data: np.ndarray, at: int) -> int:
    """Return the position after a JSON number, or -1 if it is broken."""
    at += byte_at(data, at) == _MINUS
    at = at + 1 if byte_at(data, at) == _ZERO else _after_digits(data, at)
    if at >= 0 and byte_at(data, at) == _POINT:
        at = _after_digits(data, at + 1)
    if at >= 0 and byte_at(data, at) | 32 == _E:
        at = _after_digits(data, at + 1 + (data[at + 1] == _PLUS or data[at + 1] == _MINUS))
    return at


@helper
def _match(data: np.ndarray, first: int, stop: int, keys: _JsonKeys, path: np.ndarray) -> int:
    """Return the match for the member named `data[first:stop]`, in the object whose row of `paths` is `path`."""
    table, lengths, _, _ = keys
    found = 0
    after = path[_USED] + stop - first
    for k in range(len(lengths)):
        if path[_LEADING] >> k & 1 and after <= lengths[k] and (after == lengths[k] or table[k, after] == _POINT):
            differ = 0
            for j in range(stop - first):
                differ |= byte_at(data, first + j) ^ table[k, path[_USED] + j]
            if differ == 0:
                found |= 1 << (k if after == lengths[k] else k + _DEEPER)
    return found


@helper
def _match_item(keys: _JsonKeys, path: np.ndarray) -> tuple[int, int]:
    """Count the next item of a list. Return its match, and how many bytes of the matching keys are then used."""
    table, lengths, _, _ = keys
    found = used = 0
    for k in range(len(lengths)):
        at = path[_USED]
        number = 0
        while path[_LEADING] >> k & 1 and _ZERO <= table[k, at] <= _NINE:
            number = 10 * number + table[k, at] - _ZERO
            at += 1
        if at > path[_USED] and number == path[_ITEMS] and (at == lengths[k] or table[k, at] == _POINT):
            found |= 1 << (k if at == lengths[k] else k + _DEEPER)
            used = at + 1
    path[_ITEMS] += 1
    return found, used


@helper
def _read_object(
    data: np.ndarray, at: int, begin: np.ndarray, end: np.ndarray, keys: _JsonKeys, paths: np.ndarray
) -> tuple[int, int]:
    """Parse the object at `at`, and write the range of each wanted key's value to `begin` and `end`.

    Return the line's fault, and the position at which parsing stopped. Each round of the loop reads one value, with its
    name if it has one. `paths[1:depth + 1]` describes the objects and lists that are open around that value.
    """
    depth = lists = 0  # `lists` has a bit for each depth that is a list
    while True:
        found = _ALL << _DEEPER if depth == 0 else 0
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
            if byte_at(data, after) != byte + 2:  # in ASCII, each closing bracket is two after its opening one
                depth = depth + 1
                at = after
                lists = lists & ~(1 << depth) | np.int64(byte == _OPEN_LIST) << depth
                paths[depth, _LEADING] = found >> _DEEPER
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
            stop = after if found & keys.booleans and word != _NULL and after >= 0 else stop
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
def _split_objects(
    data: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    locations: np.ndarray,
    faults: np.ndarray,
    keys: _JsonKeys,
    paths: np.ndarray,
) -> tuple[int, int]:
    """Find the wanted fields of each line. Return the number of records and the number of comments.

    `data`, `begin`, `end`, `locations` and `faults` are the arrays of an empty `Fields`, with a row for each line and a
    field for each key. `paths` is a workspace of the shape (DEEPEST + 2, 4).

    At the top of the loop, `at` is the first byte of the line numbered `line`, and the rows before `row` hold the
    records before it. Comments and empty lines take no row.
    """
    size = len(data) - 1
    at = row = line = comments = 0
    while at < size:
        first = at
        at = _after_space(data, after_byte_order_mark(data, at))
        byte = byte_at(data, at)
        fault = BAD_JSON
        is_comment = (byte == _HASH) | (byte == _PERCENT)
        if byte == _OPEN_OBJECT:
            fault, at = _read_object(data, at, begin[row], end[row], keys, paths)
        at = line_end(data, at) + 1  # `at` is past any line feed that unescaping has written
        if byte != _LF and not is_comment:
            locations[row, LINE] = line
            locations[row, FIRST] = first
            locations[row, STOP] = min(at, size)
            faults[row] = fault
            row += 1
        line = line + 1
        comments = comments + is_comment
    return row, comments
