"""The keys of a checkpoint. Users' files hold them, so none may ever change.

The engine's part is in `operators/_model/stored.py`, and each option declares its own key among the settings.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict

if TYPE_CHECKING:
    import numpy as np

    from ...operators._model import StoredClock, StoredEngine, StoredEvents

POSTS = "HTTP"  # the name of the source of posted events
FILE_SINK = "JsonLinesSink"  # the names of the built-in sinks. One of a user's is known by its class
KAFKA_SINK = "KafkaSink"
TIMELINE_SINK = "Timeline"


class StoredLayout(TypedDict):
    delimiter: str | None
    columns: dict[str, Any]
    names: list[str]
    optional: bool
    titles: list[str]
    konect: str
    width: int


class StoredSpelling(TypedDict):
    dates: bool
    unit: str
    zoned: bool
    form: str | None
    timezone: str | None


class StoredReject(TypedDict):
    """Also a line of the rejects."""

    origin: str
    reason: str
    record: str


class StoredDecoder(TypedDict):
    layout: StoredLayout | None
    spelling: StoredSpelling | None
    held: StoredReject | None
    line: int
    warned: bool
    new_file: bool
    agreeing: int


class LinesPosition(TypedDict):
    """In a file that is read line by line."""

    offset: int
    crc32: int
    decoder: StoredDecoder


class WholePosition(TypedDict):
    """In a file that is loaded whole."""

    events: int
    crc32: int


class PartitionPosition(TypedDict):
    offset: int
    decoder: StoredDecoder


class FileSinkPosition(TypedDict):
    name: str
    size: int
    head: int  # the checksum of its first bytes


class TimelinePosition(TypedDict):
    snapshots: list[str]
    points: list[str]


class StoredLane(TypedDict):
    highest: int
    held: StoredEvents
    votes: np.ndarray
    origins: list[str]


class StoredOrderer(TypedDict):
    clock: StoredClock | None
    watermark: int
    largest: int
    buffer: StoredEvents
    lanes: dict[str, StoredLane]


class StoredSkipped(TypedDict):
    counts: dict[str, int]
    firsts: dict[str, str]


class StoredIntake(TypedDict):
    orderer: StoredOrderer
    positions: dict[str, Any]  # by lane
    skipped: StoredSkipped
    received: int
    late: list[Any]  # how many, the first one's origin, and the lateness needed: in units, and spelled


class StoredSegment(TypedDict):
    name: str
    end: int  # the latest of its events
    gone: int  # the end through which they were evicted


class StoredHistory(TypedDict):
    segments: list[StoredSegment]
    sealed: int  # events that start before this are in segments
    decimals: int
    recent: StoredEvents


class StoredArchiver(TypedDict):
    folder: str
    run: str
    count: int
    staged: StoredEvents


class Checkpoint(TypedDict):
    settings: dict[str, Any]
    sinks: dict[str, Any]  # the position of each
    engine: StoredEngine
    intake: StoredIntake
    history: StoredHistory
    archive: StoredArchiver | None


def source_key(name: str) -> str:
    """Among the settings."""
    return f"the source {name}"


def sink_key(name: str, number: int) -> str:
    """For the sink of snapshots that is so many-th of its name."""
    return f"{name} {number}"


def rejects_key(name: str) -> str:
    return f"rejects to {name}"
