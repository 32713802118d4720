"""Kernels for one block of HyperLogLog registers: row `r` is the line at `base + 64 r`, and holds 64 of them."""

import numpy as np

from .._runtime import LINE_BYTES, kernel, load, max_bytes, splat, store
from .._schedule import BOTH, COPY, MOVE
from .bits import addresses, fetch_ahead

FRACTION_BITS = 46  # sums are fixed-point, so that they do not depend on how blocks are grouped


@kernel
def run_registers(base: int, operations: np.ndarray, far: bool) -> None:
    for i in range(len(operations)):
        if far:
            fetch_ahead(base, operations, i)
        kind, a, b = addresses(base, operations, i)
        union = load(b) if kind == COPY else max_bytes(load(a), load(b))
        store(a, union)
        if kind == BOTH:
            store(b, union)
        elif kind == MOVE:
            store(b, splat(0))


@kernel
def sum_registers(bases: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each of `rows`: how many registers are not 0, and the sum of 2^-register over those."""
    sums = np.zeros((len(rows), 2), np.int64)
    room = np.zeros(2 * LINE_BYTES, np.uint8)
    skip = np.uint64(-np.int64(room.ctypes.data) % LINE_BYTES)
    for base in bases:
        for i in range(len(rows)):
            store(np.int64(room.ctypes.data) + np.int64(skip), load(base + rows[i] * LINE_BYTES))
            used = total = 0
            for at in range(np.uint64(LINE_BYTES)):
                register = np.int64(room[skip + at])
                used += register != 0
                total += (1 << FRACTION_BITS) >> register
            sums[i, 0] += used
            sums[i, 1] += total - (LINE_BYTES - used << FRACTION_BITS)
    return sums
