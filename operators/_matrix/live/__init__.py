"""This folder keeps a matrix up to date on a stream."""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .adaptive import SMALL_BYTES, AdaptiveMatrix
    from .dense import Blocks
    from .interface import NO_LIMIT, Cells, Limit, Matrix, StateMoved, Step, restore_matrix, stored_matrix
else:
    __getattr__ = lazy_exports(__name__)
