"""The mathematics of time-respecting reach: synchronous, with arrays in and out."""

from typing import TYPE_CHECKING

from ._core.errors import InputError, MemoryLimitError, TimereachError, TimereachWarning, UnknownNodeError, UsageError
from ._core.lazy import lazy_exports

if TYPE_CHECKING:
    from ._core.events import Events
    from ._core.table import Table
    from ._generate import generate
    from ._history.index import TemporalIndex
    from ._history.store import TemporalStore
    from ._reach import reach, snapshots
    from ._result import Reach
    from ._trace import Trace, trace
    from ._tracker import ReachTracker

__all__ = [
    "Events",
    "InputError",
    "MemoryLimitError",
    "Reach",
    "ReachTracker",
    "Table",
    "TemporalIndex",
    "TemporalStore",
    "TimereachError",
    "TimereachWarning",
    "Trace",
    "UnknownNodeError",
    "UsageError",
    "generate",
    "reach",
    "snapshots",
    "trace",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._core.events": "Events",
        "._core.table": "Table",
        "._generate": "generate",
        "._history.index": "TemporalIndex",
        "._history.store": "TemporalStore",
        "._trace": "Trace trace",
        "._reach": "reach snapshots",
        "._result": "Reach",
        "._tracker": "ReachTracker",
    },
)
