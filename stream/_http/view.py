"""This module reads a live run consistently.

Only the copying happens between two batches. Long work runs on other threads, while the run goes on.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...operators._analyses import Answer, replay
from ...operators._base import UnknownNodeError
from ...operators._time import NEVER
from .._pipeline import Run
from .._reading import as_bound, is_dated
from .._sources import Busy, PostSource
from .history import HistoryCoverage, LiveHistory

Result = TypeVar("Result")
_FRESH_SECONDS = 0.25  # `now` reuses an answer that is younger than this
_RECENT_SECONDS = 2  # `now_or_recent` may fall back on an answer that is younger than this
_PATIENCE_SECONDS = 0.04  # how long it first waits for a fresh one
_MOST_QUERIES = 16  # that run or wait at once


class _AnswerVersion(NamedTuple):
    """How far the run had come when an answer was prepared."""

    step: int  # the run's count of steps
    post: int  # the number of the last admitted post
    time: float  # on the monotonic clock


class RunView:
    """Gives requests the run's current answer, which they share, and runs their queries on its history."""

    def __init__(self, run: Run, posts: PostSource) -> None:
        self.run = run
        self.engine = run.engine
        self._posts = posts
        self._threads = ThreadPoolExecutor(2, "timereach-query")
        self._queries = 0
        self._refreshing: set[asyncio.Future[Answer]] = set()
        self._computing = asyncio.Lock()
        self._cached: tuple[Answer, _AnswerVersion] | None = None

    def as_bound(self, given: Any) -> Any:
        """Return a time from a request as the run's log means it: in its zone, and 20040701 as a day if that fits."""
        orderer = self.run.orderer
        timezone = self._posts.options.timezone
        if orderer.clock is None or orderer.highest == -NEVER:
            return as_bound(given, timezone, timezone is not None or orderer.newest_clock.dates)
        return as_bound(given, timezone, is_dated(orderer.clock, orderer.highest))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def now(self) -> Answer:
        """Return the current answer.

        It counts every post that has had its receipt, and all other events but those of the last quarter of a second.
        """
        asked_at = time.monotonic()
        posted = self._posts.last_admitted
        async with self._computing:
            if self._cached:
                result, (step, post, made) = self._cached
                if post >= posted and (step == self.run.status.steps or made > asked_at - _FRESH_SECONDS):
                    return result

            def prepare() -> tuple[Callable[[], Answer], _AnswerVersion]:
                finish = self.engine.answers.prepare(self.run.orderer.pending())
                return finish, _AnswerVersion(self.run.status.steps, self._posts.last_admitted, time.monotonic())

            finish, version = await self.run.inspect(prepare)
            self._cached = await asyncio.to_thread(finish), version
            return self._cached[0]

    async def now_or_recent(self) -> Answer:
        """Return what `now` does, or the last answer if a long batch keeps `now` waiting.

        The last answer serves only if it is recent, and counts every post that has had its receipt.
        """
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
            task.exception()  # mark any error as seen; if nobody waited, the next request meets it again

    async def component(self, node: str, outward: bool) -> tuple[Answer, np.ndarray]:
        """Return the current answer, and the codes in it of a node's out-component, or else its in-component."""

        def from_matrix() -> tuple[Answer, np.ndarray]:
            result = self.engine.answers.prepare(self.run.orderer.pending())()
            return result, result.members(node, outward)

        result = await self.now()
        if result.sizes.detached:
            return result, await self.on_query_thread(lambda: result.members(node, outward))
        return await self.run.inspect(from_matrix)

    async def in_interval(self, start: Any, stop: Any) -> tuple[Answer, HistoryCoverage]:
        """Replay the history in [start, stop). Return the answer, and what it may lack."""
        question = replace(self.engine.question, every=None, window=None, start=start, stop=stop)
        return await self.on_history(lambda history: next(replay(history, question)))

    async def on_history(self, ask: Callable[[LiveHistory], Result]) -> tuple[Result, HistoryCoverage]:
        """Call `ask` on a query thread. Return its result, and what that may lack."""
        loop = asyncio.get_running_loop()

        def inspect(look: Callable[[], Any]) -> Any:
            return asyncio.run_coroutine_threadsafe(self.run.inspect(look), loop).result(600)

        def work() -> tuple[Result, HistoryCoverage]:
            history = LiveHistory(self.run, inspect)
            try:
                return ask(history), history.coverage()
            except UnknownNodeError as error:  # its text searches the history for a near id, as only this thread may
                raise UnknownNodeError(str(error)) from None

        return await self.on_query_thread(work)

    async def on_query_thread(self, work: Callable[[], Result]) -> Result:
        """Run `work` on a query thread, while the run goes on. Raise `Busy` if too many queries are waiting."""
        if self._queries >= _MOST_QUERIES:
            raise Busy("Too many queries are waiting. Ask again in a second.")
        self._queries += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._queries -= 1
