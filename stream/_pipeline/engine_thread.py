"""This module provides the one thread on which a run's state is read and changed."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

Result = TypeVar("Result")


class EngineThread:
    def __init__(self, lock: AbstractContextManager[object]) -> None:
        """Create the thread. All its work holds `lock`, which keeps out the other threads that use the watches."""
        self.batch_lock = asyncio.Lock()  # held while events are between the buffer and the engine
        self._lock = lock
        self._executor = ThreadPoolExecutor(1, "timereach-engine")

    async def do(self, work: Callable[[], Result]) -> Result:
        """Run `work` on the thread, even in the middle of a batch, and return its result."""
        return await asyncio.get_running_loop().run_in_executor(self._executor, self._locked, work)

    async def between_batches(self, work: Callable[[], Result]) -> Result:
        """Run `work` on the thread once no batch is under way, and return its result."""
        async with self.batch_lock:
            return await self.do(work)

    def close(self) -> None:
        """Wait for the work that is under way, and end the thread."""
        self._executor.shutdown()

    def _locked(self, work: Callable[[], Result]) -> Result:
        with self._lock:
            return work()
