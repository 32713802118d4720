"""The HTTP service: API, metrics and dashboard."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .guard import Guard
    from .server import serving
    from .timeline import KEPT, Timeline, point
else:
    __getattr__ = lazy_exports(__name__)
