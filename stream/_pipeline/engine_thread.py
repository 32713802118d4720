"""The one thread on which a run's state is touched."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

Result = TypeVar("Result")


class EngineThread:
    def __init__(self, lock: AbstractContextManager[object]) -> None:
        """All work holds `lock`, which keeps out the threads that use the watches."""
        self.consistent = asyncio.Lock()  # held while events are between the buffer and the engine
        self._lock = lock
        self._executor = ThreadPoolExecutor(1, "timereach-engine")

    async def do(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._executor, self._locked, work)

    async def between_batches(self, work: Callable[[], Result]) -> Result:
        async with self.consistent:
            return await self.do(work)

    def close(self) -> None:
        """Waits for the work in hand."""
        self._executor.shutdown()

    def _locked(self, work: Callable[[], Result]) -> Result:
        with self._lock:
            return work()
