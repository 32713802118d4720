"""Rows, and the kernels that run a schedule on them."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .adaptive import AdaptiveMatrix
    from .bits import CACHED_ROWS, Shape, harvest_bits, in_column_order, run_bits, set_bits
    from .blocks import Blocks
    from .counting import count_all, count_at_cuts
    from .distances import Pairs, Wanted, measure
    from .interface import NO_LIMIT, Cells, Limit, Matrix, Seeds, StateMoved, Step, restore_matrix, stored_matrix
    from .registers import FRACTION_BITS, add_registers, run_registers
    from .sweep import Component, component, count_some, out_components
    from .workers import Job, Result, Workers, local_matrix, workers_for
else:
    __getattr__ = lazy_exports(__name__)
