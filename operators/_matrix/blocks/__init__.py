"""This folder holds the kernels on one block of columns."""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .bits import (
        CACHED_ROWS,
        QUEUE_LINES,
        QUEUE_STRIDE,
        Hinted,
        Shape,
        Share,
        clear_columns,
        count_rows,
        harvest_bits,
        in_column_order,
        in_tally_order,
        make_room,
        no_hints,
        run_bits,
        run_counting,
        set_bits,
        tally,
        used_rows,
    )
    from .registers import FRACTION_BITS, add_registers, run_registers, sum_registers
    from .seeds import Seeds
else:
    __getattr__ = lazy_exports(__name__)
