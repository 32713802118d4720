"""This module sorts by small whole numbers, such as node codes, in linear time."""

import numpy as np

from .compile import kernel

_FALLBACK_KEYS = 2_000_000


def order_by_code(codes: np.ndarray, size: int) -> np.ndarray:
    """Return the positions that sort int32 `codes`, which are below `size`. Equal codes keep their order."""
    if _counting_sort.should_fall_back(len(codes) / _FALLBACK_KEYS):
        return np.argsort(codes, kind="stable")
    return _counting_sort(np.ascontiguousarray(codes), size)


@kernel
def _counting_sort(codes: np.ndarray, size: int) -> np.ndarray:
    """In the last loop, `free[c]` is the place of the next position whose code is `c`."""
    free = np.zeros(size + 1, np.int64)
    for code in codes:
        free[code + 1] += 1
    for code in range(size):
        free[code + 1] += free[code]
    order = np.empty(len(codes), np.int64)
    for position in range(len(codes)):
        order[free[codes[position]]] = position
        free[codes[position]] += 1
    return order
