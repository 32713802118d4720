"""Kernels for one block of HyperLogLog registers: row `r` is the line at `base + 64 r`, and holds 64 of them."""

import numpy as np

from ..._runtime import LINE_BYTES, Int, any_bit, helper, kernel, less_bytes, load, max_bytes, splat, store, sum_words
from ..._schedule import BOTH, COPY, MOVE
from .bits import addresses, fetch_ahead

FRACTION_BITS = 46  # sums are fixed-point, so that they do not depend on how blocks are grouped
_EACH_BYTE = 0x0101010101010101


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
def add_registers(base: int, sums: np.ndarray) -> None:
    """Add to each row's two sums: how many of its registers are not 0, and 2^-register for each of those."""
    previous = splat(0)
    used = total = 0
    for row in range(len(sums)):
        line = load(base + row * LINE_BYTES)
        if any_bit(line ^ previous):
            used, total = _sums(line)
            previous = line
        sums[row, 0] += used
        sums[row, 1] += total


@helper
def _sums(line) -> tuple[Int, Int]:  # noqa: ANN001 - lines have no Python type
    powers = splat(0)
    for shift in range(0, 64, 8):
        powers = powers + (splat(1 << FRACTION_BITS) >> (line >> shift & 0xFF))
    empties = sum_words(less_bytes(splat(_EACH_BYTE), line)) * _EACH_BYTE >> 56  # the product adds up the bytes
    return LINE_BYTES - empties, sum_words(powers) - (empties << FRACTION_BITS)


def sum_registers(bases: np.ndarray, rows: int) -> np.ndarray:
    """Those sums for the first rows, over some blocks."""
    sums = np.zeros((rows, 2), np.int64)
    for base in bases.tolist():
        add_registers(base, sums)
    return sums
