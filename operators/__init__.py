"""This package holds the mathematics of time-respecting reach. It is synchronous, with arrays in and out."""

from typing import TYPE_CHECKING

from ._base import (
    InputError,
    MemoryLimitError,
    TimereachError,
    TimereachWarning,
    UnknownNodeError,
    UsageError,
    lazy_exports,
)

if TYPE_CHECKING:
    from ._analyses import Reach, Trace, distances, event_reach, reach, snapshots, trace
    from ._graphs import TimeVaryingGraph
    from ._history import TemporalIndex, TemporalStore
    from ._live import ReachTracker
    from ._methods import Hashed, HyperLogLog, Sampled
    from ._model import Events, Table, generate
    from ._outbreaks import Outbreak, Protection, outbreak, protect
else:
    __getattr__ = lazy_exports(__name__)

__all__ = [
    "Events",
    "Hashed",
    "HyperLogLog",
    "InputError",
    "MemoryLimitError",
    "Outbreak",
    "Protection",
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
    "distances",
    "event_reach",
    "generate",
    "outbreak",
    "protect",
    "reach",
    "snapshots",
    "trace",
]


def __dir__() -> list[str]:
    return list(__all__)
