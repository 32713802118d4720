"""This module defines what a source and a sink must do to take part in a pipeline.

`Source`, `Sink`, `Batch` and `Reject` are public. The rest lets built-in sources and sinks tell a run more, through
private attributes that a user's classes need not have.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from .stored import StoredReject

if TYPE_CHECKING:
    from ...operators._model import Events, Stays

# These are the reasons that are reported for late events.
LATE = "late"  # the event came after the watermark had passed its time
TOO_OLD = "late, and from before the retained history"
KEPT_LATE = "kept late"  # the event counts all the same, but the answer to an HTTP post reports it
HELD = "held"  # likewise: the event is far ahead, and waits for later ones to confirm its clock
UNFIT = "time does not fit the clock"


@dataclass(frozen=True)
class Reject:
    """A record that was set aside: where it came from, why, and what it said.

    Args:
        origin: where it came from, such as a file and a line.
        reason: a short phrase that is the same for all records with this fault, so that they can be counted.
        record: its text.

    >>> Batch(rejects=[Reject("row 7", "no time", "ann,bob,")]).rejects[0].reason
    'no time'
    """

    origin: str
    reason: str
    record: str


def reject_state(reject: Reject) -> StoredReject:
    """Return a reject as the dictionary that is stored and written out."""
    return StoredReject(origin=reject.origin, reason=reject.reason, record=reject.record)


@dataclass(frozen=True)
class Batch:
    """Events in their order of arrival, with what a pipeline needs to know about them.

    Args:
        events: `Events`, or a list of tuples.
        position: any JSON value from which the source can go on after this batch.
        rejects: the records that the source could not read.
        origin: a function that says where event `i` came from, for messages.
        idle: the source has been read to its end, and need not hold the others back until it next has events.

    >>> Batch([("ann", "bob", 1)], position={"row": 1}).position
    {'row': 1}
    """

    events: Events | Sequence[Sequence[Any]] = ()
    position: Any = None
    rejects: Sequence[Reject] = ()
    origin: Callable[[int], str] | None = None
    idle: bool = False


@dataclass(frozen=True)
class BuiltinBatch(Batch):
    """A batch from a built-in source, with further signals for the pipeline."""

    still_idle: Callable[[], bool] = lambda: True  # False if the partition woke while this batch was queued
    tally: Mapping[str, int] = field(default_factory=dict)  # counts by kind, as of rows that options left out
    woken_partitions: Sequence[str] = ()  # the names of idle partitions that have events coming
    # Called once the pipeline has taken the batch, with the rows of the events that it set aside, by reason.
    on_admitted: Callable[[dict[str, Any]], None] | None = None


class Source(ABC):
    """A stream of events that is in time order, give or take the pipeline's lateness.

    >>> import asyncio
    >>> from timereach.operators import ReachTracker
    >>> from timereach.stream import Pipeline
    >>> class Chain(Source):
    ...     async def read(self, position):
    ...         for k in range(position or 0, 3):
    ...             yield Batch([(k, k + 1, k)], position=k + 1)
    >>> asyncio.run(Pipeline(ReachTracker(), [Chain()]).run())[0]
    4
    """

    name: str = "source"  # identifies it in messages and in checkpoints
    endless: bool = False  # whether it ends only when the run is stopped

    @abstractmethod
    def read(self, position: Any) -> AsyncIterator[Batch]:
        """Yield batches from `position`, which is that of an earlier batch, or None for the beginning.

        The pipeline asks for the next batch only when it has room.
        """

    async def partitions(self, resumed: bool) -> Sequence[Source]:
        """Return the parts of this source that are each in time order, and are read side by side.

        `resumed` is false only at the start of a new run. The pipeline asks again every few seconds.
        """
        return [self]

    def settings(self) -> dict[str, Any]:
        """Return the JSON values that must not change between a checkpoint and a restart."""
        return {}

    async def commit(self, positions: dict[str, Any]) -> None:  # noqa: B027 - optional
        """Take note that a checkpoint now holds these positions, by partition name."""

    async def close(self) -> None:  # noqa: B027 - optional
        """Release any resources. This is called once, also after a failure."""


class PinnedStartSource(Source):
    """A built-in partition whose starting position must be checkpointed before anything is read.

    Otherwise a restart could choose another, as when a Kafka topic is read from its latest record.
    """

    @abstractmethod
    def first_position(self) -> Any:
        """Return the position from which reading will begin."""


@dataclass
class SourceContext:
    """The facts that a built-in source and its run exchange before the source is read.

    The source sets `guesses_unit` and `stays`. The run sets `may_skip` and `positions`.
    """

    guesses_unit: bool = False  # whether the source guesses the time unit from the size of its times
    stays: Stays | None = None  # how its rows are read as stays in places, if they are
    may_skip: bool = False  # whether a saved position that is no longer valid is given up, with a warning
    positions: dict[str, Any] = field(default_factory=dict)  # the run's own dictionary, by partition name


def context_of(source: Source) -> SourceContext:
    """Return a built-in source's context. A user's source has none, and gets a new one with the defaults."""
    return getattr(source, "_context", None) or SourceContext()


class SourceHealth(NamedTuple):
    reachable: bool  # whether its brokers answer
    lags: dict[Any, int]  # how many records are not yet read, by (topic, partition)


def health_of(source: Source) -> SourceHealth:
    """Return a source's health. A source that reports none counts as reachable, with no lags.

    A built-in source reports it through a private method, because its class is public.
    """
    return getattr(source, "_health", lambda: SourceHealth(True, {}))()


class Sink(ABC):
    """A destination for records: snapshots or rejects, as dictionaries.

    >>> import asyncio
    >>> from pathlib import Path
    >>> from timereach.operators import ReachTracker
    >>> from timereach.stream import FileSource, Pipeline
    >>> class Printer(Sink):
    ...     async def write(self, records):
    ...         print([record["max"] for record in records])
    >>> _ = Path("log.txt").write_text("ann bob 1")
    >>> _ = asyncio.run(Pipeline(ReachTracker(), [FileSource("log.txt")], [Printer()]).run())
    [2]
    """

    async def open(self, position: Any) -> None:  # noqa: B027 - optional
        """Get ready to write.

        After a restart, `position` is what `commit` last returned, and the records after it come again.
        """

    @abstractmethod
    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        """Take records. The pipeline waits for this, so a slow sink slows the sources."""

    async def commit(self) -> Any:
        """Make all that was written durable, and return a JSON value that says how far that is."""
        return None

    async def close(self) -> None:  # noqa: B027 - optional
        """Release any resources. This is called once, also after a failure."""


def stored_name(sink: Sink) -> str:
    """Return the name under which a checkpoint stores a sink's position.

    A built-in class declares its name. A user's class, even a subclass of a built-in one, goes by its class name.
    """
    return type(sink).__dict__.get("_stored_name", type(sink).__name__)


def rewound_position(sink: Sink, position: Any, is_kept: Callable[[dict[str, Any]], bool]) -> Any:
    """Return a sink's position moved back to before the first snapshot that `is_kept` rejects.

    A sink that cannot take snapshots back keeps its position.
    """
    return position and getattr(sink, "_rewound_position", lambda *_: position)(position, is_kept)
