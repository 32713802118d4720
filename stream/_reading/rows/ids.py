"""This module turns the source and target cells of each row into the ids of its nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ....operators._model import Nodes
from ....operators._runtime import Ranges, Texts, helper, kernel
from ..formats import BETWEEN_ITEMS, trimmed
from ..options import ReadOptions

_SIDES = b"source:", b"target:"
_ANY_OF = set(",;| ")  # if `split` has several of these and nothing else, each one separates
_QUOTE, _FORMULA_ESCAPE = b"\"'"
_FORMULA_SIGNS = list(b"=@+-\t\r")


class IdPairs(NamedTuple):
    ids: Texts  # sources and targets, interleaved
    rows: np.ndarray | None  # the row of each pair; None if every row has exactly one


def interleaved(source: Texts, target: Texts) -> Texts:
    both = source.followed_by(target)
    return both.take(np.arange(len(both)).reshape(2, -1).T.ravel())


def without_formula_escapes(ids: Texts) -> Texts:
    """Return the ids without the `'` that keeps a spreadsheet from running a cell such as `@ann` as a formula."""
    rows = np.flatnonzero((ids.data[np.minimum(ids.begin, len(ids.data) - 1)] == _FORMULA_ESCAPE) & (ids.lengths() > 1))
    sign = ids.begin[rows] + 1
    while (more := (ids.data[sign] == _FORMULA_ESCAPE) & (sign + 1 < ids.end[rows])).any():
        sign += more
    begin = ids.begin.copy()
    begin[rows[np.isin(ids.data[sign], _FORMULA_SIGNS)]] += 1
    return Texts(ids.data, begin, ids.end)


def with_targets_listed(ids: Texts, further: Sequence[Texts]) -> Texts:
    """Return the ids with each row's `further` targets added to its first, as one list."""
    rows = len(ids) // 2
    between = Texts(np.array([BETWEEN_ITEMS], np.uint8), np.zeros(rows, np.int64), np.ones(rows, np.int64))
    parts = [_side(ids, 0), _side(ids, 1), *(part for column in further for part in (between, column))]
    in_rows = np.arange(rows * len(parts)).reshape(len(parts), rows).T.ravel()
    data, offsets = reduce(Texts.followed_by, parts).take(in_rows).packed()
    # Each row is now its source, directly followed by its list.
    bounds = np.append(offsets[:-1].reshape(rows, len(parts))[:, :2].ravel(), offsets[-1])
    return Texts(data, bounds[:-1], bounds[1:])


def as_pairs(ids: Texts, separator: str | None, has_lists: bool) -> IdPairs:
    """Return a pair for each id that a target lists. A row that lists none keeps one pair, with an empty target.

    `separator` is the option `split`. `has_lists` says that targets may hold `BETWEEN_ITEMS`, from lists in JSON or in
    a table, or from several columns.
    """
    if separator is None and not has_lists:
        return IdPairs(ids, None)
    separator = (separator or "").replace("\\t", "\t")
    separator = separator.strip() if len(set(separator.strip())) == 1 and not separator.strip().isalnum() else separator
    ends = np.zeros(256, bool)
    ends[BETWEEN_ITEMS] = True
    if len(set(separator)) > 1 and set(separator) <= _ANY_OF:
        ends[list(separator.encode())] = True
        separator = ""
    separators = _ItemSeparators(ends, np.array(list(separator.encode()), np.uint8))
    count = _split_targets(ids.ranges(), separators, 0)[2][-1]
    begin, end, rows = _split_targets(ids.ranges(), separators, count)
    return IdPairs(Texts(ids.data, begin, end), rows[:-1])


def folded(ids: Texts) -> Texts:
    """Return the ids with their letter case folded."""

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


def are_excluded(ids: Texts, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return which pairs have a node that the option `without` names, and which of its names some pair has."""
    excluded = np.zeros(len(ids) // 2, bool)
    found = np.zeros(len(options.without), bool)
    for side, (nodes, codes) in enumerate(_excluded_by_side(options.without, options.fold_case, options.bipartite)):
        met = nodes.find(_side(ids, side))
        excluded |= met >= 0
        found |= np.bincount(met[met >= 0], minlength=len(nodes))[codes] > 0
    return excluded, found


def with_kind_prefixes(ids: Texts, options: ReadOptions) -> Texts:
    """Return the ids with the prefixes that keep sources apart from targets under `bipartite`, or from places."""
    if not options.bipartite and options.stays is None:
        return ids
    prefixes = _SIDES if options.stays is None else (b"", options.stays.mark)
    source, target = (
        _by_distinct(_side(ids, side), lambda distinct, prefix=prefix: distinct.prefixed(prefix))
        if prefix
        else _side(ids, side)
        for side, prefix in enumerate(prefixes)
    )
    return interleaved(source, target)


def _side(ids: Texts, side: int) -> Texts:
    """Return the sources for side 0, or the targets for side 1."""
    return Texts(ids.data, ids.begin[side::2].copy(), ids.end[side::2].copy())


def _by_distinct(ids: Texts, change: Callable[[Texts], Texts]) -> Texts:
    """Return the ids with `change` applied, which is given each distinct id only once."""
    distinct = Nodes()
    codes = distinct.add(ids)
    return change(distinct.texts()).take(codes)


@lru_cache(8)
def _excluded_by_side(without: tuple[str, ...], fold_case: bool, bipartite: bool) -> list[tuple[Nodes, np.ndarray]]:
    """Return the excluded sources and targets, each with the code among them of every name in `without`.

    Under `bipartite`, a user may name a node with or without its prefix.
    """
    names = [node.casefold() for node in without] if fold_case else without
    sides = []
    for side in _SIDES:
        nodes = Nodes()
        sides.append((nodes, nodes.add(Texts.of(node.removeprefix(side.decode() * bipartite) for node in names))))
    return sides


class _ItemSeparators(NamedTuple):
    """The bytes that separate the items of a list."""

    ends: np.ndarray  # (256,): for each value of a byte, whether it ends an item by itself
    separator: np.ndarray  # (bytes,): a sequence that ends an item; it may be empty


@helper
def _item_end(data: np.ndarray, at: int, stop: int, separators: _ItemSeparators) -> tuple[int, int]:
    """Return where the item at `at` ends, and where the next begins. Nothing between double quotes separates."""
    ends, separator = separators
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
def _split_targets(
    ids: Ranges, separators: _ItemSeparators, capacity: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split each row's target into its items, and pair each item with the row's source.

    `ids` holds two ranges for each row: its source and its target. Return `begin` and `end`, of the shape (2 *
    capacity,), with the interleaved ranges of the pairs; and `rows`, of the shape (capacity + 1,), with the row of each
    pair and then the number of all pairs. So a call with a capacity of 0 only counts.

    In the loop, `count` pairs have been found, at least one for each finished row, and those that fit are written.
    """
    begin = np.zeros(2 * capacity, np.int64)
    end = np.zeros(2 * capacity, np.int64)
    rows = np.zeros(capacity + 1, np.int64)
    count = 0
    for row in range(len(ids.begin) // 2):
        at = ids.begin[2 * row + 1]
        before = count
        while at < ids.end[2 * row + 1] or count == before:
            stop, next_item = _item_end(ids.data, at, ids.end[2 * row + 1], separators)
            first, stop = trimmed(ids.data, at, stop)
            at = next_item
            if stop > first or (count == before and at == ids.end[2 * row + 1]):
                if count < capacity:
                    begin[2 * count] = ids.begin[2 * row]
                    end[2 * count] = ids.end[2 * row]
                    begin[2 * count + 1] = first
                    end[2 * count + 1] = stop
                    rows[count] = row
                count += 1
    rows[capacity] = count
    return begin, end, rows
