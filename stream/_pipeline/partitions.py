"""Read each partition of each source into a short queue of its own, so that a slow pipeline slows its sources."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine, Iterator, Sequence
from typing import Any

from ...operators._base import UsageError
from .._base import Anchored, Batch, Source, link_of

_QUEUED_BATCHES = 2
_DISCOVERY_SECONDS = 2


class Partitions:
    def __init__(self, sources: Sequence[Source]) -> None:
        self.changed = asyncio.Event()
        self.sources: dict[str, Source] = {}
        for number, source in enumerate(sources, 1):
            self.sources[f"{source.name} ({number})" if source.name in self.sources else source.name] = source
        self._owners: dict[str, Source] = {}  # of every lane so far
        self._queues: dict[str, asyncio.Queue[Batch | None]] = {}  # of those that have not ended
        self._new: list[tuple[str, Batch]] = []
        self._started: set[str] = set()
        self._tasks: list[asyncio.Task[None]] = []
        self.failure: BaseException | None = None  # of a source: all then cease, and what they had queued is left

    def __bool__(self) -> bool:
        return bool(self._queues or self.failure)

    async def start(self, positions: dict[str, Any], resumed: bool, may_skip: bool) -> None:
        for name, source in self.sources.items():
            link_of(source).positions = positions
            link_of(source).may_skip = may_skip
            await self._discover(name, source, positions, resumed)
            if type(source).partitions is not Source.partitions:
                self._spawn(self._keep_discovering(name, source, positions))

    def take(self, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Batch | None]]:
        """An empty batch for each new lane, so that it counts before it has spoken; else the waiting batches of the
        wanted lanes, where None marks an end."""
        self.changed.clear()
        if self._new:
            new = self._new
            self._new = []
            yield from new
            return
        for name, queue in list(self._queues.items()):
            while not queue.empty() and (self.failure or wanted(name)):
                batch = queue.get_nowait()
                if batch is None:
                    del self._queues[name]
                yield name, batch

    async def commit(self, positions: dict[str, Any]) -> None:
        for source in self.sources.values():
            await source.commit({lane: at for lane, at in positions.items() if self._owners.get(lane) is source})

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for source in self.sources.values():
            await source.close()

    async def _discover(self, name: str, source: Source, positions: dict[str, Any], resumed: bool) -> None:
        for part in await source.partitions(resumed):
            lane = name if part is source else part.name
            if self._owners.setdefault(lane, source) is not source:
                raise UsageError(f"{lane} would be read twice. Name each topic once.")
            if lane not in self._started:
                self._started.add(lane)
                self._queues[lane] = asyncio.Queue(_QUEUED_BATCHES)
                anchor = part.first_position() if isinstance(part, Anchored) and lane not in positions else None
                self._new.append((lane, Batch(position=anchor)))
                self._spawn(self._read(self._queues[lane], part, positions.get(lane)))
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
        def note_failure(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and task.exception():
                self.failure = self.failure or task.exception()
                for other in self._tasks:
                    other.cancel()
                self.changed.set()

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(note_failure)
