"""This folder holds the kernels that work on one block of the matrix.

The address of a block and an array of operations come in. The kernels change the block in place, or count its bits.

A *block* is 512 columns of every row. Each of its rows is one *line* of 64 aligned bytes. The block's `base` is the
address of row 0: row `r` is at `base + 64 * r`, and the scratch rows, which have negative numbers, lie before it.
Addresses are plain integers, so the caller must keep the memory alive.

`operations` always has shape (operations, 2), and holds `a << 2 | kind` and `b` as in `_schedule/operations.py`.
*Tallies* are the numbers of bits in a block's 512 columns, in the order that vectorises best (see `in_column_order`).

- `bits.py` runs operations on rows of bits, and counts them. Start with its `run_bits`.
- `registers.py` does the same for rows of HyperLogLog registers.
- `seeds.py` describes the values with which rows begin.
"""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .bits import (
        CACHED_ROWS,
        QUEUE_LINES,
        QUEUE_STRIDE,
        HintedBlocks,
        MatrixShape,
        ThreadShare,
        bit_positions,
        clear_columns,
        count_and_clear,
        count_row_bits,
        empty_hints,
        in_column_order,
        in_tally_order,
        new_queues,
        nonempty_rows,
        run_bits,
        run_counting,
        tally_queue,
    )
    from .registers import FRACTION_BITS, add_registers, run_registers, sum_registers
    from .seeds import RowSeeds
else:
    __getattr__ = lazy_exports(__name__)
