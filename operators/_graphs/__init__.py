"""Time-varying graphs and their matrices."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .edges import MOST_OBJECTS, refuse_beyond
    from .forms import to_periods
    from .graph import TimeVaryingGraph
else:
    __getattr__ = lazy_exports(__name__)
