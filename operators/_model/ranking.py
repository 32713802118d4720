"""This module orders nodes by a score. Ties go by id, so that the order depends on nothing but the data."""

from typing import NamedTuple

import numpy as np

from .._runtime import Int, Texts, helper, kernel

_NOT_A_NUMBER = 1 << 30  # as a count of digits, it sorts an id after all numbers
_FALLBACK_IDS = 100_000  # how many ids one process may sort without the kernel


class _SortKeys(NamedTuple):
    """What ids are compared by: the higher score, then the fewer digits, then the bytes."""

    scores: np.ndarray  # float64 (ids,)
    digits: np.ndarray  # int64 (ids,): the length of an id that is all digits, or else _NOT_A_NUMBER
    data: np.ndarray  # id `i` is `data[begin[i]:end[i]]`
    begin: np.ndarray
    end: np.ndarray


def rank(ids: Texts, scores: np.ndarray | None = None, limit: int | None = None) -> np.ndarray:
    """Return the positions of the ids, the highest score first. With a `limit`, return only so many.

    Among equal scores, ids made of digits sort as numbers, and come before the other ids.
    """
    scores = np.zeros(len(ids)) if scores is None else scores
    if limit is None or limit >= len(ids):
        chosen = np.arange(len(ids))
    else:
        chosen = np.flatnonzero(scores >= np.partition(scores, -limit)[-limit])
    ids = ids.take(chosen)
    if _sort.should_fall_back(len(chosen) / _FALLBACK_IDS):
        digits = [len(node) if node.isdigit() or not node else _NOT_A_NUMBER for node in ids.to_bytes()]
        keys = list(zip((-scores[chosen].astype(float)).tolist(), digits, ids.to_bytes(), strict=True))
        return chosen[sorted(range(len(keys)), key=keys.__getitem__)][:limit]
    return chosen[_sort(scores[chosen].astype(np.float64), ids.data, ids.begin, ids.end, limit or len(ids))][:limit]


@helper
def _precedes(a: int, b: int, columns: _SortKeys) -> Int:
    scores, digits, data, begin, end = columns
    if scores[a] != scores[b]:
        return scores[a] > scores[b]
    if digits[a] != digits[b]:
        return digits[a] < digits[b]
    a_length = end[a] - begin[a]
    b_length = end[b] - begin[b]
    for k in range(min(a_length, b_length)):
        if data[begin[a] + k] != data[begin[b] + k]:
            return data[begin[a] + k] < data[begin[b] + k]
    return a_length < b_length


@kernel
def _sort(scores: np.ndarray, data: np.ndarray, begin: np.ndarray, end: np.ndarray, limit: int) -> np.ndarray:
    """Return the positions of the first `limit` ids in the order of `_SortKeys`, whose fields the arrays are.

    This is a bottom-up merge sort. Before each pass, each run of `width` positions in `order` begins with its best
    `limit`, sorted. The rest of a run is never merged, so the time is O(n log limit).
    """
    count = len(scores)
    digits = np.empty(count, np.int64)
    order = np.empty(count, np.int64)
    merged = np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
        digits[i] = end[i] - begin[i]
        for at in range(begin[i], end[i]):
            if not 48 <= data[at] <= 57:  # "0" to "9"
                digits[i] = _NOT_A_NUMBER
    columns = _SortKeys(scores, digits, data, begin, end)
    width = 1
    while width < count:
        for low in range(0, count, 2 * width):
            a = low
            b = min(low + width, count)
            a_stop = b
            b_stop = min(b + width, count)
            for out in range(low, min(b_stop, low + limit)):
                if b == b_stop or (a < a_stop and _precedes(order[a], order[b], columns)):
                    merged[out] = order[a]
                    a = a + 1
                else:
                    merged[out] = order[b]
                    b = b + 1
        order, merged, width = merged, order, 2 * width
    return order[:limit]
