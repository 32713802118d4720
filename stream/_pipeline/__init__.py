"""From sources to sinks: lanes, intake, ordering, and the run that joins them."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .intake import Intake
    from .ordering import BUFFERED_BYTES
    from .runner import Pipeline
else:
    __getattr__ = lazy_exports(__name__)
