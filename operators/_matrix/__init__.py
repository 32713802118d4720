"""Rows, and the kernels that run a schedule on them."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .blocks import (
        CACHED_ROWS,
        FRACTION_BITS,
        Seeds,
        Shape,
        add_registers,
        harvest_bits,
        in_column_order,
        run_bits,
        run_registers,
        set_bits,
    )
    from .distances import Pairs, Wanted, measure
    from .live import (
        NO_LIMIT,
        AdaptiveMatrix,
        Blocks,
        Cells,
        Limit,
        Matrix,
        StateMoved,
        Step,
        restore_matrix,
        stored_matrix,
    )
    from .replay import Component, component, count_all, count_at_cuts, count_some, out_components
    from .workers import Job, Result, Workers, local_matrix, workers_for
else:
    __getattr__ = lazy_exports(__name__)
