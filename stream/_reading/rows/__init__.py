"""The rows of a log."""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .decoding import Cells, Rows, decode_rows
    from .ids import in_turn, unguarded
else:
    __getattr__ = lazy_exports(__name__)
