"""Rows, and the kernels that run a schedule on them."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .bits import CACHED_ROWS, harvest_bits, in_column_order
    from .blocks import Blocks, Cells, Matrix, Seeds, Step
    from .registers import FRACTION_BITS, run_registers, sum_registers
    from .sweep import component, count_all, count_at_cuts, count_some
    from .workers import Job, Result, Workers, workers_for
else:
    __getattr__ = lazy_exports(__name__)
