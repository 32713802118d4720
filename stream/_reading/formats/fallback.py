"""This module is the numpy fallback of the delimited tokeniser, for a small table with nothing unusual in it."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from .fields import Fields

_LF, _SPACE = b"\n "
_OPENING_COMMENTS = re.compile(rb"(?:[#%][^\n]*\n)*")
_UNUSUAL = re.compile(rb'["#%\x0b\x0c\r]|\xef\xbb\xbf|\xc2\xa0')
_DATE_WITH_TIME = re.compile(rb"-\S\S-\S\S ..:")


def split_plain(empty: Fields, text: bytes, delimiter: str, columns: Sequence[int]) -> tuple[Fields, int] | None:
    """Fill the `empty` fields, and return what `split_delimited` would.

    Return None unless all records have the same number of fields, and no field is empty, padded or quoted.
    """
    first = _OPENING_COMMENTS.match(text).end()  # type: ignore - it matches any text
    comments = text.count(b"\n", 0, first)
    body = text[first:].rstrip(b"\n")  # blank lines at the end hold no record
    if not body:
        return empty.take(slice(0)), comments
    is_crlf = body.endswith(b"\r") and text[first + len(body) :] != b""
    body += b"\n"
    if is_crlf and body.count(b"\r\n") != body.count(b"\n"):
        return None
    body = body.replace(b"\r\n", b"\n") if is_crlf else body
    if _UNUSUAL.search(body) or (delimiter == " " and _DATE_WITH_TIME.search(body)):
        return None
    data = np.frombuffer(body, np.uint8)
    is_separator = (data == ord(delimiter)) | (data == _LF) | ((data == ord("\t")) & (delimiter == " "))
    end = np.flatnonzero(is_separator)
    begin = np.append(0, end[:-1] + 1)
    rows = np.count_nonzero(data == _LF)
    width = len(end) // rows
    if len(end) != rows * width or (data[end[width - 1 :: width]] != _LF).any():
        return None
    if (data[begin] <= _SPACE).any() or (data[end - 1] <= _SPACE).any() or (begin == end).any():
        return None
    # Move the ranges back to where they are in `text`, which still has its comments and carriage returns.
    shift = first + np.arange(rows)[:, None] * is_crlf
    begin, end = (side.reshape(rows, width) + shift for side in (begin, end))
    fields = empty.take(slice(rows))
    for slot, column in enumerate(columns):
        if column < width and column not in columns[slot + 1 :]:
            fields.begin[:, slot] = begin[:, column]
            fields.end[:, slot] = end[:, column]
    stops = np.minimum(end[:, -1] + 1 + is_crlf, len(text))
    fields.places[:] = np.column_stack([comments + np.arange(rows), begin[:, 0], stops])
    return fields, comments
