"""How far could something have spread from each node, along paths that respect time?

`reach`, `trace`, `distances`, `outbreak` and `protect` take a path, a data frame or tuples. Their results print as
tables, convert with `to_pandas()` and draw with `plot()`. `ReachTracker` and `Pipeline` answer live.

>>> import timereach
>>> timereach.reach([("ann", "bob", 1), ("bob", "eve", 2)], directed=True).top(2)
node  reach  in_reach
ann       3         1
bob       2         2
"""

# pyproject.toml installs this folder as the package `timereach` itself, so its imports are absolute.
import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from timereach.operators import (
        Events,
        Hashed,
        HyperLogLog,
        InputError,
        MemoryLimitError,
        Outbreak,
        Protection,
        Reach,
        ReachTracker,
        Sampled,
        Table,
        TemporalIndex,
        TemporalStore,
        TimereachError,
        TimereachWarning,
        TimeVaryingGraph,
        Trace,
        UnknownNodeError,
        UsageError,
        event_reach,
        generate,
        snapshots,
    )
    from timereach.stream import (
        Batch,
        Cluster,
        FileSource,
        JsonLinesSink,
        KafkaSink,
        KafkaSource,
        Pipeline,
        Reject,
        Sink,
        Source,
        open_archive,
        pack,
        read_events,
    )
    from timereach.stream._api import distances, outbreak, protect, reach, trace

    __version__: str
else:
    from timereach.operators._base import lazy_exports as _lazy_exports

    _exported = _lazy_exports(__name__)

    def __getattr__(name: str) -> _typing.Any:
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version("timereach")
        if name == "stream":
            return _importlib.import_module("timereach.stream")
        return _exported(name)


__all__ = [
    "Batch",
    "Cluster",
    "Events",
    "FileSource",
    "Hashed",
    "HyperLogLog",
    "InputError",
    "JsonLinesSink",
    "KafkaSink",
    "KafkaSource",
    "MemoryLimitError",
    "Outbreak",
    "Pipeline",
    "Protection",
    "Reach",
    "ReachTracker",
    "Reject",
    "Sampled",
    "Sink",
    "Source",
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
    "open_archive",
    "outbreak",
    "pack",
    "protect",
    "reach",
    "read_events",
    "snapshots",
    "trace",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
