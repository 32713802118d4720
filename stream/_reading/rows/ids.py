"""From the text of a row's two cells to the ids of its nodes."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Ranges, Texts, helper, kernel
from ..formats import BETWEEN_ITEMS, trimmed
from ..options import ReadOptions

_SIDES = b"source:", b"target:"
_ANY_OF = set(",;| ")  # several of these in --split are alternatives
_QUOTE, _GUARD = b"\"'"
_FORMULA_SIGNS = list(b"=@+-\t\r")


class Pairs(NamedTuple):
    ids: Texts  # source and target in turn
    rows: np.ndarray | None  # of each pair, unless every row has just one


def in_turn(source: Texts, target: Texts) -> Texts:
    both = source.then(target)
    return both.take(np.arange(len(both)).reshape(2, -1).T.ravel())


def unguarded(ids: Texts) -> Texts:
    """Without the `'` that keeps a spreadsheet from running a cell such as `@ann`."""
    rows = np.flatnonzero((ids.data[np.minimum(ids.begin, len(ids.data) - 1)] == _GUARD) & (ids.lengths() > 1))
    sign = ids.begin[rows] + 1
    while (more := (ids.data[sign] == _GUARD) & (sign + 1 < ids.end[rows])).any():
        sign += more
    begin = ids.begin.copy()
    begin[rows[np.isin(ids.data[sign], _FORMULA_SIGNS)]] += 1
    return Texts(ids.data, begin, ids.end)


def as_pairs(ids: Texts, separator: str | None, has_lists: bool) -> Pairs:
    """One for each id that a target lists. A row that lists none keeps one, with an empty target."""
    if separator is None and not has_lists:
        return Pairs(ids, None)
    separator = (separator or "").replace("\\t", "\t")
    separator = separator.strip() if len(set(separator.strip())) == 1 and not separator.strip().isalnum() else separator
    ends = np.zeros(256, bool)
    ends[BETWEEN_ITEMS] = True
    if len(set(separator)) > 1 and set(separator) <= _ANY_OF:
        ends[list(separator.encode())] = True
        separator = ""
    marks = _Marks(ends, np.array(list(separator.encode()), np.uint8))
    begin, end, rows = _items(ids.ranges(), marks, _items(ids.ranges(), marks, 0)[2][-1])
    return Pairs(Texts(ids.data, begin, end), rows[:-1])


def folded(ids: Texts) -> Texts:
    def beyond_ascii(distinct: Texts) -> Texts:
        values = [
            node.decode(errors="surrogateescape").casefold().encode(errors="surrogateescape")
            for node in distinct.to_bytes()
        ]
        offsets = np.cumsum([0, *map(len, values)])
        return Texts(np.frombuffer(b"".join(values), np.uint8), offsets[:-1], offsets[1:])

    if ids.data.max(initial=0) >= 0x80:
        return _by_distinct(ids, beyond_ascii)
    return Texts(ids.data | ((ids.data - np.uint8(ord("A"))) < 26) * np.uint8(32), ids.begin, ids.end)


def unwanted(ids: Texts, options: ReadOptions) -> np.ndarray:
    """Which pairs have a node of --without."""
    sources, targets = _unwanted_by_side(options.without, options.fold_case, options.bipartite)
    return (sources.find(_side(ids, 0)) >= 0) | (targets.find(_side(ids, 1)) >= 0)


def by_kind(ids: Texts, options: ReadOptions) -> Texts:
    """With what tells a source from a target, or from a place."""
    if not options.bipartite and options.stays is None:
        return ids
    prefixes = _SIDES if options.stays is None else (b"", options.stays.mark)
    source, target = (
        _by_distinct(_side(ids, side), lambda distinct, prefix=prefix: distinct.prefixed(prefix))
        if prefix
        else _side(ids, side)
        for side, prefix in enumerate(prefixes)
    )
    return in_turn(source, target)


def _side(ids: Texts, side: int) -> Texts:
    return Texts(ids.data, ids.begin[side::2].copy(), ids.end[side::2].copy())


def _by_distinct(ids: Texts, change: Callable[[Texts], Texts]) -> Texts:
    distinct = Nodes()
    codes = distinct.add(ids)
    return change(distinct.texts()).take(codes)


@lru_cache(8)
def _unwanted_by_side(without: tuple[str, ...], fold_case: bool, bipartite: bool) -> list[Nodes]:
    """Where ids get a prefix, a node may be named with it or without."""
    names = [node.casefold() for node in without] if fold_case else without
    return [Nodes.of(Texts.of(node.removeprefix(side.decode() * bipartite) for node in names)) for side in _SIDES]


class _Marks(NamedTuple):
    ends: np.ndarray  # for each byte, whether it ends an item
    separator: np.ndarray


@helper
def _item_end(data: np.ndarray, at: int, stop: int, marks: _Marks) -> tuple[int, int]:
    """Where an item ends, and the next begins. Between double quotes, as around a name, nothing separates."""
    ends, separator = marks
    while at < stop:
        if data[at] == _QUOTE:
            closing = at + 1
            while closing < stop and data[closing] != _QUOTE and data[closing] != BETWEEN_ITEMS:
                closing += 1
            at = closing if closing < stop and data[closing] == _QUOTE else at
        if ends[data[at]]:
            return at, at + 1
        same = 0
        while same < len(separator) and at + same < stop and data[at + same] == separator[same]:
            same += 1
        if same and same == len(separator):
            return at, at + same
        at += 1
    return stop, stop


@kernel
def _items(ids: Ranges, marks: _Marks, room: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ranges of as many pairs as there is room for, and their rows followed by the number of all."""
    begin = np.zeros(2 * room, np.int64)
    end = np.zeros(2 * room, np.int64)
    rows = np.zeros(room + 1, np.int64)
    count = 0
    for row in range(len(ids.begin) // 2):
        at = ids.begin[2 * row + 1]
        before = count
        while at < ids.end[2 * row + 1] or count == before:
            stop, following = _item_end(ids.data, at, ids.end[2 * row + 1], marks)
            first, stop = trimmed(ids.data, at, stop)
            at = following
            if stop > first or (count == before and at == ids.end[2 * row + 1]):
                if count < room:
                    begin[2 * count] = ids.begin[2 * row]
                    end[2 * count] = ids.end[2 * row]
                    begin[2 * count + 1] = first
                    end[2 * count + 1] = stop
                    rows[count] = row
                count += 1
    rows[room] = count
    return begin, end, rows
