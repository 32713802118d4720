"""The keys of a checkpoint. Users' files hold them, so none may ever change.

The engine's part is in `operators/_model/stored.py`, and each option declares its own key among the settings.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

if TYPE_CHECKING:
    import numpy as np

    from ...operators._model import StoredClock, StoredEngine, StoredEvents

POSTS = "HTTP"  # the name of the source of posted events
FILE_SINK = "JsonLinesSink"  # the names of the built-in sinks. One of a user's is known by its class
KAFKA_SINK = "KafkaSink"
TIMELINE_SINK = "Timeline"
TIME_UNIT_KEY = "timereach.time_unit"  # these two are in the metadata of a Parquet file of events
OPEN_ENDS_KEY = "timereach.open_ends"


class StoredLayout(TypedDict):
    delimiter: str | None
    columns: dict[str, Any]
    names: list[str]
    optional: bool
    titles: list[str]
    konect: str
    width: int
    tested: NotRequired[list[Any]]  # from version 2 on
    zeek: NotRequired[bool]  # likewise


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
    inode: NotRequired[int]  # of a followed file; from version 2 on


class WholePosition(TypedDict):
    """In a file that is loaded whole."""

    events: int
    crc32: int


class StoredRecord(TypedDict):
    offset: int
    crc32: int  # of its timestamp, key and value


class PartitionPosition(TypedDict):
    offset: int
    decoder: StoredDecoder
    last: NotRequired[StoredRecord]  # the last that was read; from version 2 on


class FileSinkPosition(TypedDict):
    name: str
    size: int
    head: int  # the checksum of its first bytes


class TimelinePosition(TypedDict):
    snapshots: list[str]
    points: list[str]


class StoredLane(TypedDict):
    highest: int
    held: StoredEvents | list[StoredEvents]  # from version 2 on, several are listed, each on its own clock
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


class StoredForgetting(TypedDict):
    after: str  # the time, as it was given
    posts: int  # the last of those that the journal then held


class StoredIntake(TypedDict):
    orderer: StoredOrderer
    positions: dict[str, Any]  # by lane
    skipped: StoredSkipped
    received: int
    late: list[Any]  # how many, the first one's origin, and the lateness needed: in units, and spelled
    kept_late: NotRequired[int]  # from version 2 on
    forgetting: NotRequired[StoredForgetting]  # likewise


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
    replaces: NotRequired[list[str]]  # earlier runs, whose archives give way to this one's; from version 2 on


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
