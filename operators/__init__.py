"""The mathematics of time-respecting reach: synchronous, with arrays in and out."""

from typing import TYPE_CHECKING

from ._core.errors import InputError, MemoryLimitError, TimereachError, TimereachWarning, UnknownNodeError, UsageError
from ._core.lazy import lazy_exports

if TYPE_CHECKING:
    from ._core.events import Events
    from ._core.table import Table
    from ._event_graph import event_reach
    from ._generate import generate
    from ._graphs.graph import TimeVaryingGraph
    from ._history.index import TemporalIndex
    from ._history.store import TemporalStore
    from ._methods.hashed import Hashed
    from ._methods.hll import HyperLogLog
    from ._methods.sampled import Sampled
    from ._reach import reach, snapshots
    from ._result import Reach
    from ._trace import Trace, trace
    from ._tracker import ReachTracker

__all__ = [
    "Events",
    "Hashed",
    "HyperLogLog",
    "InputError",
    "MemoryLimitError",
    "Reach",
    "ReachTracker",
    "Sampled",
    "Table",
    "TemporalIndex",
    "TemporalStore",
    "TimeVaryingGraph",
    "TimereachError",
    "TimereachWarning",
    "Trace",
    "UnknownNodeError",
    "UsageError",
    "event_reach",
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
        "._event_graph": "event_reach",
        "._methods.hashed": "Hashed",
        "._methods.hll": "HyperLogLog",
        "._methods.sampled": "Sampled",
        "._generate": "generate",
        "._graphs.graph": "TimeVaryingGraph",
        "._history.index": "TemporalIndex",
        "._history.store": "TemporalStore",
        "._trace": "Trace trace",
        "._reach": "reach snapshots",
        "._result": "Reach",
        "._tracker": "ReachTracker",
    },
)
