"""From events to row operations. Time is decided here, once."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .operations import BOTH, COPY, MERGE, MOVE, Schedule, decoded, emit
    from .routes import CROSS, DEPART, GAIN, OPEN, SET, Route, route_of
    from .scheduler import Scheduler, schedule
    from .waiting import event_schedule
else:
    __getattr__ = lazy_exports(__name__)
