"""Consistent looks at a running pipeline. Only the copying happens between batches; long work runs beside them."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...operators._analyses import Answer, replay
from .._pipeline import Run
from .._sources import Busy, Posts
from .history import LiveHistory

Result = TypeVar("Result")
_FRESH_SECONDS = 0.25
_RECENT_SECONDS = 2
_PATIENCE_SECONDS = 0.04
_MOST_QUERIES = 16


class _Moment(NamedTuple):
    step: int
    post: int
    time: float


class View:
    def __init__(self, run: Run, posts: Posts) -> None:
        self.run = run
        self.engine = run.engine
        self._posts = posts
        self._threads = ThreadPoolExecutor(2, "timereach-query")
        self._queries = 0
        self._refreshing: set[asyncio.Future[Answer]] = set()
        self._making = asyncio.Lock()
        self._cached: tuple[Answer, _Moment] | None = None

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def now(self) -> Answer:
        """Counts every post that has been answered, and all else but the last quarter of a second."""
        asked = time.monotonic()
        posted = self._posts.last_admitted
        async with self._making:
            if self._cached:
                result, (step, post, made) = self._cached
                if post >= posted and (step == self.run.status.steps or made > asked - _FRESH_SECONDS):
                    return result

            def prepare() -> tuple[Callable[[], Answer], _Moment]:
                finish = self.engine.answers.prepare(self.run.orderer.pending())
                return finish, _Moment(self.run.status.steps, self._posts.last_admitted, time.monotonic())

            finish, moment = await self.run.inspect(prepare)
            self._cached = await asyncio.to_thread(finish), moment
            return self._cached[0]

    async def soon(self) -> Answer:
        """`now`; or if a long batch keeps that waiting, the last answer, as long as it is recent and has every post."""
        last = self._cached
        if (
            last is None
            or last[1].post < self._posts.last_admitted
            or last[1].time < time.monotonic() - _RECENT_SECONDS
        ):
            return await self.now()
        fresh = asyncio.ensure_future(self.now())
        self._refreshing.add(fresh)
        fresh.add_done_callback(self._refreshed)
        await asyncio.wait([fresh], timeout=_PATIENCE_SECONDS)
        return last[0] if self.run.status.ingesting and not fresh.done() else await fresh

    def _refreshed(self, task: asyncio.Future[Answer]) -> None:
        self._refreshing.discard(task)
        if not task.cancelled():
            task.exception()  # if nobody waited for it, the next to ask meets it again

    async def component(self, node: str, outward: bool) -> tuple[Answer, np.ndarray]:
        """The current result, and the codes of a component in it."""

        def from_matrix() -> tuple[Answer, np.ndarray]:
            result = self.engine.answers.prepare(self.run.orderer.pending())()
            return result, result.members(node, outward)

        result = await self.now()
        if result.sizes.detached:
            return result, await self.beside(lambda: result.members(node, outward))
        return await self.run.inspect(from_matrix)

    async def in_interval(self, start: Any, stop: Any) -> tuple[Answer, bool]:
        question = replace(self.engine.question, every=None, window=None, start=start, stop=stop)
        return await self.on_history(lambda history: next(replay(history, question)))

    async def on_history(self, ask: Callable[[LiveHistory], Result]) -> tuple[Result, bool]:
        """The answer, and whether all history that it rests on is still kept."""
        loop = asyncio.get_running_loop()

        def inspect(look: Callable[[], Any]) -> Any:
            return asyncio.run_coroutine_threadsafe(self.run.inspect(look), loop).result(600)

        def work() -> tuple[Result, bool]:
            history = LiveHistory(self.run, inspect)
            return ask(history), history.complete

        return await self.beside(work)

    async def beside(self, work: Callable[[], Result]) -> Result:
        if self._queries >= _MOST_QUERIES:
            raise Busy("Too many queries are waiting. Ask again in a second.")
        self._queries += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._queries -= 1
