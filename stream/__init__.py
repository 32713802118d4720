"""Everything that moves: readers, sources, the pipeline and sinks."""

from typing import TYPE_CHECKING

from ..operators._core.lazy import lazy_exports
from ._contracts import Batch, Reject, Sink, Source

if TYPE_CHECKING:
    from ._archives import open_archive, pack
    from ._cluster.connection import Cluster
    from ._files import FileSource
    from ._kafka.sink import KafkaSink
    from ._kafka.source import KafkaSource
    from ._logs import read_events
    from ._pipeline import Pipeline
    from ._sinks import JsonLinesSink

__all__ = [
    "Batch",
    "Cluster",
    "FileSource",
    "JsonLinesSink",
    "KafkaSink",
    "KafkaSource",
    "Pipeline",
    "Reject",
    "Sink",
    "Source",
    "open_archive",
    "pack",
    "read_events",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._cluster.connection": "Cluster",
        "._archives": "open_archive pack",
        "._files": "FileSource",
        "._pipeline": "Pipeline",
        "._kafka.sink": "KafkaSink",
        "._kafka.source": "KafkaSource",
        "._logs": "read_events",
        "._sinks": "JsonLinesSink",
    },
)
