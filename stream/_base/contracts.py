"""What a source and a sink must do to take part in a pipeline."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...operators._model import Events

LATE = "late"  # the reason of an event that came after its time was released


@dataclass(frozen=True)
class Reject:
    """A record that was set aside: where it came from, why, and what it said."""

    origin: str
    reason: str  # a short phrase that is the same for all records with this fault, so that they can be counted
    record: str


@dataclass(frozen=True)
class Batch:
    """Events in their order of arrival, with what a pipeline needs to know about them.

    `events` is `Events` or a list of tuples. `position` is any JSON value from which the source can go on after
    this batch. `origin(i)` names the place of event `i` for messages. `idle` says that the source has been read to
    its end and need not hold the others back until it next has events.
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
    wakes: Sequence[str] = ()  # idle lanes that have events coming
    admitted: Callable[[dict[str, Any]], None] | None = None  # hears the positions of the events set aside, by reason


class Source(ABC):
    """A stream of events that is in time order, give or take the pipeline's lateness."""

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

    def _first_position(self) -> Any:
        """Where a new run begins, if that must be remembered before anything is read."""
        return None

    def _health(self) -> tuple[bool, dict[Any, int]]:
        """Whether its brokers answer, and the records not yet read by (topic, partition)."""
        return True, {}


class Sink(ABC):
    """A destination for records: snapshots or rejects, as dictionaries."""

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
