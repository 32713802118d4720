"""Read each source into a short queue of its own, so that a slow pipeline slows its sources."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator
from typing import Any

from ._contracts import Batch, Source

_QUEUED_BATCHES = 2


class Lanes:
    def __init__(self) -> None:
        self.changed = asyncio.Event()
        self._queues: dict[str, asyncio.Queue[Batch | Exception | None]] = {}
        self._tasks: list[asyncio.Task[None]] = []

    def __bool__(self) -> bool:
        """Whether some source has not ended."""
        return bool(self._queues)

    def start(self, name: str, source: Source, position: Any) -> None:
        self._queues[name] = asyncio.Queue(_QUEUED_BATCHES)
        self._tasks.append(asyncio.create_task(self._read(self._queues[name], source, position)))

    def take(self, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Batch | None]]:
        """The waiting batches of the wanted lanes. None marks a lane's end; a source's failure is raised here."""
        for name, queue in list(self._queues.items()):
            if not queue.empty() and wanted(name):
                batch = queue.get_nowait()
                if isinstance(batch, Exception):
                    raise batch
                if batch is None:
                    del self._queues[name]
                yield name, batch

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _read(self, queue: asyncio.Queue[Batch | Exception | None], source: Source, position: Any) -> None:
        outcome = None
        try:
            async for batch in source.read(position):
                await queue.put(batch)
                self.changed.set()
        except Exception as error:
            outcome = error
        await queue.put(outcome)
        self.changed.set()
