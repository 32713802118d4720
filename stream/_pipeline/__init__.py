"""From sources to sinks: lanes, intake, ordering, and the run that joins them."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .buffer import BUFFERED_BYTES
    from .intake import Totals
    from .options import RunOptions
    from .public import Pipeline
    from .runner import Run
else:
    __getattr__ = lazy_exports(__name__)
