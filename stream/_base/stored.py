"""This module declares the keys of a checkpoint. Users' files hold them, so none may ever change.

`Checkpoint` is the root. The engine's part is in `operators/_model/stored.py`, and each option declares its own key
among the settings. "Version 2" means that version of the checkpoint format.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

if TYPE_CHECKING:
    import numpy as np

    from ...operators._model import StoredClock, StoredEngine, StoredEvents

POSTS = "HTTP"  # the name of the source of posted events
FILE_SINK = "JsonLinesSink"  # these three name the built-in sinks; a user's sink goes by its class name
KAFKA_SINK = "KafkaSink"
TIMELINE_SINK = "Timeline"
TIME_UNIT_KEY = "timereach.time_unit"  # these two are in the metadata of a Parquet file of events
OPEN_ENDS_KEY = "timereach.open_ends"


class StoredLayout(TypedDict):
    """The way in which a decoder splits rows into columns."""

    delimiter: str | None  # None for JSON Lines
    columns: dict[str, Any]  # by role: a column number from 0, or a JSON key
    names: list[str]  # from the header; empty without one
    optional: bool  # whether a row may lack its end
    titles: list[str]  # the lines above the header
    konect: str  # what a KONECT header says of the direction
    width: int  # the number of fields in most rows
    tested: NotRequired[list[Any]]  # the column of each test of `where`; from version 2 on
    zeek: NotRequired[bool]  # whether it is a Zeek log; from version 2 on
    mark: NotRequired[str]  # the decimal mark that the first rows show; from version 2 on


class StoredTimeParser(TypedDict):
    """The way in which an input writes its times."""

    dates: bool
    unit: str
    zoned: bool  # whether the dates have a time zone
    form: str | None  # as for `time_format`
    timezone: str | None


class StoredReject(TypedDict):
    """A record that could not be read. A line of the rejects file has the same keys."""

    origin: str
    reason: str
    record: str


class StoredDecoder(TypedDict):
    """The facts that a decoder has learned about its input so far."""

    layout: StoredLayout | None
    spelling: StoredTimeParser | None
    held: StoredReject | None  # a last line, which the next rows may show to be a header
    line: int  # the number of the next line
    warned: bool  # whether it has warned that decimals were cut from times
    new_file: bool  # whether the text goes on in a new file, which may repeat the header
    agreeing: int  # how many events have fitted the layout and the time format, up to a few
    # By test of `where`: how many cells have shown a decimal point, and a decimal comma; from version 2 on.
    marks: NotRequired[dict[str, list[int]]]


class LinesPosition(TypedDict):
    """A source's position in a file that is read line by line."""

    offset: int  # in bytes
    crc32: int  # the checksum of the bytes before the offset
    decoder: StoredDecoder
    inode: NotRequired[int]  # the inode of a followed file; from version 2 on


class LoadedFilePosition(TypedDict):
    """A source's position in a file that is loaded whole."""

    events: int  # how many events have been read
    crc32: int  # the checksum of all of the file's events


class StoredRecord(TypedDict):
    """The fingerprint of a Kafka record, by which a truncated or replaced topic is noticed."""

    offset: int
    crc32: int  # the checksum of its timestamp, key and value


class PartitionPosition(TypedDict):
    """A source's position in a Kafka partition."""

    offset: int  # the offset of the next record
    decoder: StoredDecoder
    last: NotRequired[StoredRecord]  # the last record that was read; from version 2 on


class FileSinkPosition(TypedDict):
    """A sink's position in its JSON Lines file."""

    name: str  # the file's name, without its folder
    size: int  # in bytes
    head: int  # the checksum of its first bytes


class TimelinePosition(TypedDict):
    """The recent snapshots and chart points that the HTTP service keeps, each as JSON text."""

    snapshots: list[str]
    points: list[str]


class StoredPartition(TypedDict):
    """The ordering state of one partition. Its held events are far ahead, and wait for later events to confirm them."""

    highest: int  # the latest start among its accepted events
    held: StoredEvents | list[StoredEvents]  # from version 2 on, several are listed, each on its own clock
    votes: np.ndarray  # (held events, 2): how many later events spoke for each, and against it
    origins: list[str]  # where each held event came from


class StoredOrderer(TypedDict):
    """The state that merges the partitions by event time."""

    clock: StoredClock | None
    watermark: int
    largest: int  # the greatest magnitude among the accepted ticks, which limits the clock's decimals
    buffer: StoredEvents  # the accepted events that wait for the watermark
    lanes: dict[str, StoredPartition]  # by partition name


class StoredSkipped(TypedDict):
    """The records that were set aside for other reasons than lateness. Both dictionaries are by reason."""

    counts: dict[str, int]
    firsts: dict[str, str]  # the origin of the first record


class StoredForgetting(TypedDict):
    """A use of `forget_after`, remembered so that a restart does not apply it to newer events."""

    after: str  # the time, as it was given
    posts: int  # the number of the journal's last post at that moment


class StoredIntake(TypedDict):
    """The state of a run between its sources and its engine."""

    orderer: StoredOrderer
    positions: dict[str, Any]  # by partition name
    skipped: StoredSkipped
    received: int  # how many events could be read
    late: list[Any]  # [count, first origin, lateness needed in time units, that lateness as text]
    kept_late: NotRequired[int]  # from version 2 on
    forgetting: NotRequired[StoredForgetting]  # from version 2 on


class StoredSegment(TypedDict):
    """A file of sealed history, which is written once and never changed."""

    name: str  # the file's name
    end: int  # the latest end among its events
    gone: int  # its events that end at or before this have been evicted


class StoredHistory(TypedDict):
    """The retained events of a run: the older ones in segment files, and the rest in the checkpoint itself."""

    segments: list[StoredSegment]
    sealed: int  # events that start before this are in segments
    decimals: int  # the decimals of the ticks in `sealed` and `segments`
    recent: StoredEvents  # the events that are in no segment


class StoredArchiver(TypedDict):
    """The state of the archiving of a run's evicted events."""

    folder: str  # relative to the state folder
    run: str  # the random prefix of this run's file names
    count: int  # how many files this run has written
    staged: StoredEvents  # the evicted events that are in no file yet
    replaces: NotRequired[list[str]]  # the prefixes of earlier runs whose files are obsolete; from version 2 on


class Checkpoint(TypedDict):
    settings: dict[str, Any]  # the settings that a restart compares with its own
    sinks: dict[str, Any]  # each sink's position, under its `sink_key` or `rejects_key`
    engine: StoredEngine
    intake: StoredIntake
    history: StoredHistory
    archive: StoredArchiver | None


def source_key(name: str) -> str:
    """Return the key of a source's entry among a checkpoint's settings."""
    return f"the source {name}"


def sink_key(name: str, number: int) -> str:
    """Return the key of a snapshot sink's position. `number` counts the sinks of that name, from 1."""
    return f"{name} {number}"


def rejects_key(name: str) -> str:
    """Return the key of the position of the sink for rejects."""
    return f"rejects to {name}"
