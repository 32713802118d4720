"""This module reads each partition of each source into its own short queue, so a slow run slows its sources."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine, Iterator, Sequence
from typing import Any

from ...operators._base import UsageError
from .._base import Batch, PinnedStartSource, Source, context_of

_QUEUED_BATCHES = 2
_DISCOVERY_SECONDS = 2


class Partitions:
    """The partitions of a run's sources, each read by its own task. A source that has no parts is one partition."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.changed = asyncio.Event()  # set when the run has something to react to
        self.sources: dict[str, Source] = {}  # by name; a repeated name gets a number
        for number, source in enumerate(sources, 1):
            self.sources[f"{source.name} ({number})" if source.name in self.sources else source.name] = source
        self._owners: dict[str, Source] = {}  # the source of every partition so far
        self._queues: dict[str, asyncio.Queue[Batch | None]] = {}  # of the partitions that have not ended
        self._new: list[tuple[str, Batch]] = []  # an empty batch for each partition that the run has yet to see
        self._started: set[str] = set()
        self._tasks: list[asyncio.Task[None]] = []
        # The first error of any source. All reading then stops, but what is queued can still be taken.
        self.failure: BaseException | None = None

    def __bool__(self) -> bool:
        """Tell whether the run must go on: some partition has not ended, or a failure is yet to be raised."""
        return bool(self._queues or self.failure)

    async def start(self, positions: dict[str, Any], resumed: bool, may_skip: bool) -> None:
        """Begin to read each partition from its entry in `positions`, and keep looking for new partitions.

        `resumed` says that a checkpoint was found. `may_skip` lets a source give up a position that is no longer valid.
        """
        for name, source in self.sources.items():
            context_of(source).positions = positions
            context_of(source).may_skip = may_skip
            await self._discover(name, source, positions, resumed)
            if type(source).partitions is not Source.partitions:
                self._spawn(self._keep_discovering(name, source, positions))

    def take(self, may_take: Callable[[str], bool]) -> Iterator[tuple[str, Batch | None]]:
        """Yield (partition, batch) for the queued batches of each partition that `may_take` allows.

        A batch of None marks the end of its partition. If there are new partitions, yield only an empty batch for each,
        so that the watermark waits for them before they have sent anything.
        """
        self.changed.clear()
        if self._new:
            new = self._new
            self._new = []
            yield from new
            return
        for name, queue in list(self._queues.items()):
            while not queue.empty() and (self.failure or may_take(name)):
                batch = queue.get_nowait()
                if batch is None:
                    del self._queues[name]
                yield name, batch

    async def commit(self, positions: dict[str, Any]) -> None:
        """Tell each source which positions of its partitions a checkpoint now holds."""
        for source in self.sources.values():
            await source.commit({name: at for name, at in positions.items() if self._owners.get(name) is source})

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for source in self.sources.values():
            await source.close()

    async def _discover(self, name: str, source: Source, positions: dict[str, Any], resumed: bool) -> None:
        """Start reading those partitions of a source that are not being read yet."""
        for part in await source.partitions(resumed):
            partition = name if part is source else part.name
            if self._owners.setdefault(partition, source) is not source:
                raise UsageError(f"{partition} would be read twice. Name each topic once.")
            if partition not in self._started:
                self._started.add(partition)
                self._queues[partition] = asyncio.Queue(_QUEUED_BATCHES)
                pinned = (
                    part.first_position()
                    if isinstance(part, PinnedStartSource) and partition not in positions
                    else None
                )
                self._new.append((partition, Batch(position=pinned)))
                self._spawn(self._read(self._queues[partition], part, positions.get(partition)))
                self.changed.set()

    async def _keep_discovering(self, name: str, source: Source, positions: dict[str, Any]) -> None:
        while True:
            await asyncio.sleep(_DISCOVERY_SECONDS)
            await self._discover(name, source, positions, resumed=True)

    async def _read(self, queue: asyncio.Queue[Batch | None], source: Source, position: Any) -> None:
        async for batch in source.read(position):
            await queue.put(batch)
            self.changed.set()
        await queue.put(None)
        self.changed.set()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Run `work` as a task. If it fails, record its error and cancel all the other tasks."""

        def note_failure(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and task.exception():
                self.failure = self.failure or task.exception()
                for other in self._tasks:
                    other.cancel()
                self.changed.set()

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(note_failure)
