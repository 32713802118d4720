"""What a source and a sink must do to take part in a pipeline."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from .stored import StoredReject

if TYPE_CHECKING:
    from ...operators._model import Events, Stays

LATE = "late"  # the reason of an event that came after its time was released
TOO_OLD = "late, and from before the retained history"
KEPT_LATE = "kept late"  # no reason for leaving it out, but a post's receipt tells of it


@dataclass(frozen=True)
class Reject:
    """A record that was set aside: where it came from, why, and what it said.

    Args:
        origin: its place, such as a file and a line.
        reason: a short phrase that is the same for all records with this fault, so that they can be counted.
        record: its text.

    >>> Batch(rejects=[Reject("row 7", "no time", "ann,bob,")]).rejects[0].reason
    'no time'
    """

    origin: str
    reason: str
    record: str


def reject_state(reject: Reject) -> StoredReject:
    return StoredReject(origin=reject.origin, reason=reject.reason, record=reject.record)


@dataclass(frozen=True)
class Batch:
    """Events in their order of arrival, with what a pipeline needs to know about them.

    Args:
        events: `Events`, or a list of tuples.
        position: any JSON value from which the source can go on after this batch.
        rejects: the records that the source could not read.
        origin: names the place of event `i`, for messages.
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
class Signalling(Batch):
    """A batch of a built-in source that has more to settle with the pipeline."""

    still_idle: Callable[[], bool] = lambda: True
    tally: Mapping[str, int] = field(default_factory=dict)  # of the rows that options left out, and the like
    wakes: Sequence[str] = ()  # idle lanes that have events coming
    admitted: Callable[[dict[str, Any]], None] | None = None  # hears the positions of the events set aside, by reason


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

    name: str = "source"
    endless: bool = False  # it ends only when the run is stopped

    @abstractmethod
    def read(self, position: Any) -> AsyncIterator[Batch]:
        """Yield batches from `position`, which is None or a batch's. The pipeline pulls only when it has room."""

    async def partitions(self, resumed: bool) -> Sequence[Source]:
        """The parts that are each in time order, and are read side by side. Asked again every few seconds."""
        return [self]

    def settings(self) -> dict[str, Any]:
        """JSON values that must not change between a checkpoint and a restart."""
        return {}

    async def commit(self, positions: dict[str, Any]) -> None:  # noqa: B027 - optional
        """Hear that a checkpoint now holds these positions, by partition name."""

    async def close(self) -> None:  # noqa: B027 - optional
        """Let go of resources. Called once, also after a failure."""


class Anchored(Source):
    """A built-in lane whose beginning must be remembered before anything is read."""

    @abstractmethod
    def first_position(self) -> Any: ...


@dataclass
class Link:
    """What a built-in source and its run tell each other before it is read."""

    guesses_unit: bool = False  # from the size of its times
    stays: Stays | None = None
    may_skip: bool = False  # a position that no longer holds is given up, with a warning
    positions: dict[str, Any] = field(default_factory=dict)  # the run's own, of all lanes


def link_of(source: Source) -> Link:
    """A source of a user's has none."""
    return getattr(source, "_link", None) or Link()


class SourceHealth(NamedTuple):
    reachable: bool  # whether its brokers answer
    lags: dict[Any, int]  # the records not yet read, by (topic, partition)


def health_of(source: Source) -> SourceHealth:
    """A built-in source tells it privately, as its class is public."""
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
        """Get ready. After a restart `position` is what `commit` last returned, and later records come again."""

    @abstractmethod
    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        """Take records. The pipeline waits for this, so a slow sink slows the sources."""

    async def commit(self) -> Any:
        """Make all that was written durable, and return a JSON value that says how far that is."""
        return None

    async def close(self) -> None:  # noqa: B027 - optional
        """Let go of resources. Called once, also after a failure."""


def stored_name(sink: Sink) -> str:
    """What a checkpoint calls a sink. A built-in class says so itself, which a user's subclass does not inherit."""
    return type(sink).__dict__.get("_stored_name", type(sink).__name__)


def rewound(sink: Sink, position: Any, stays: Callable[[dict[str, Any]], bool]) -> Any:
    """The position of a sink without the snapshots from the first that does not stay, if it can take them back."""
    return position and getattr(sink, "_rewound", lambda *_: position)(position, stays)
