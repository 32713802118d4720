"""This package holds everything that moves: readers, sources, the pipeline and sinks."""

from typing import TYPE_CHECKING

from ..operators._base import lazy_exports

if TYPE_CHECKING:
    from ._base import Batch, Reject, Sink, Source
    from ._cluster import Cluster
    from ._pipeline import Pipeline
    from ._sinks import JsonLinesSink, KafkaSink
    from ._sources import FileSource, KafkaSource, read_events
    from ._storage import open_archive, pack
else:
    __getattr__ = lazy_exports(__name__)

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


def __dir__() -> list[str]:
    return list(__all__)
