"""These kernels work on one block of HyperLogLog registers, in which each row's line holds 64 one-byte registers."""

import numpy as np

from ..._runtime import (
    LINE_BYTES,
    Int,
    any_bit,
    helper,
    kernel,
    load,
    max_bytes,
    splat,
    store,
    subtract_bytes,
    sum_words,
)
from ..._schedule import BOTH, COPY, MOVE
from .bits import operation_addresses, prefetch_rows

FRACTION_BITS = 46  # sums are fixed-point, so that they do not depend on how blocks are grouped
_EACH_BYTE = 0x0101010101010101


@kernel
def run_registers(base: int, operations: np.ndarray, prefetching: bool) -> None:
    """Apply the operations, in order, to the block at `base`. A merge keeps the larger value of each register.

    After each operation, a row is the sketch of the sources that have reached it so far. Pass `prefetching` if the
    block outgrows the processor's cache.
    """
    for i in range(len(operations)):
        if prefetching:
            prefetch_rows(base, operations, i)
        kind, a, b = operation_addresses(base, operations, i)
        union = load(b) if kind == COPY else max_bytes(load(a), load(b))
        store(a, union)
        if kind == BOTH:
            store(b, union)
        elif kind == MOVE:
            store(b, splat(0))


@kernel
def add_registers(base: int, sums: np.ndarray) -> None:
    """Add one block's part to the two sums from which each row's size is estimated.

    `sums` has shape (rows, 2), for the rows from `base` on. Its first column counts the registers that are not 0. Its
    second adds up `2**-register` over those, with `FRACTION_BITS` bits after the point. A row that equals the one
    before it reuses that row's result.
    """
    previous = splat(0)
    used = total = 0
    for row in range(len(sums)):
        line = load(base + row * LINE_BYTES)
        if any_bit(line ^ previous):
            used, total = _line_sums(line)
            previous = line
        sums[row, 0] += used
        sums[row, 1] += total


@helper
def _line_sums(line) -> tuple[Int, Int]:  # noqa: ANN001 - lines have no Python type
    """Return the two sums of `add_registers` for one line."""
    powers = splat(0)
    for shift in range(0, 64, 8):
        powers = powers + (splat(1 << FRACTION_BITS) >> (line >> shift & 0xFF))
    empties = sum_words(subtract_bytes(splat(_EACH_BYTE), line)) * _EACH_BYTE >> 56  # the product adds up the bytes
    return LINE_BYTES - empties, sum_words(powers) - (empties << FRACTION_BITS)


def sum_registers(bases: np.ndarray, rows: int) -> np.ndarray:
    """Return the sums of `add_registers` for the first `rows` rows, over the blocks at the addresses `bases`."""
    sums = np.zeros((rows, 2), np.int64)
    for base in bases.tolist():
        add_registers(base, sums)
    return sums
