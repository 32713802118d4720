"""Consistent looks at a running pipeline. Only the copying happens between batches; long work runs beside them."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...operators._analyses import Reach, replay, used_by
from ...operators._history import Combined, Ids, TemporalIndex, TemporalStore
from ...operators._model import Events, concatenate, in_time_order, no_events, on_clock
from ...operators._runtime import Texts
from ...operators._time import NEVER, Clock, Span
from .._pipeline import Pipeline
from .._sources import Busy, Posts

Result = TypeVar("Result")
_FRESH_SECONDS = 0.25
_MOST_QUERIES = 16


class View:
    def __init__(self, pipeline: Pipeline, posts: Posts) -> None:
        self.pipeline, self.engine, self.intake, self._posts = pipeline, pipeline._engine, pipeline._intake, posts
        self._threads = ThreadPoolExecutor(2, "timereach-query")
        self._queries = 0
        self._making = asyncio.Lock()
        self._cached: tuple[Reach, int, int, float] | None = None  # with the step, the post and the time that it is of

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def now(self) -> Reach:
        """Counts every post that has been answered, and all else but the last quarter of a second."""
        asked, posted = time.monotonic(), self._posts.last_admitted
        async with self._making:
            if self._cached:
                result, step, post, made = self._cached
                if post >= posted and (step == self.pipeline._steps or made > asked - _FRESH_SECONDS):
                    return result

            def prepare() -> tuple[Callable[[], Reach], int, int, float]:
                finish = self.engine.prepare(self.intake.orderer.pending())
                return finish, self.pipeline._steps, self._posts.last_admitted, time.monotonic()

            finish, step, post, made = await self.pipeline._inspect(prepare)
            self._cached = await asyncio.to_thread(finish), step, post, made
            return self._cached[0]

    async def component(self, node: str, outward: bool) -> tuple[Reach, np.ndarray]:
        """The current result, and the codes of a component in it."""

        def from_matrix() -> tuple[Reach, np.ndarray]:
            result = self.engine.prepare(self.intake.orderer.pending())()
            return result, result._members(node, outward)

        result = await self.now()
        if result._sizes.detached:
            return result, await self.beside(lambda: result._members(node, outward))
        return await self.pipeline._inspect(from_matrix)

    async def in_interval(self, start: Any, stop: Any) -> tuple[Reach, bool]:
        question = replace(self.engine.question, every=None, window=None, start=start, stop=stop)
        return await self.on_history(lambda history: next(replay(history, question)))

    async def on_history(self, ask: Callable[[LiveHistory], Result]) -> tuple[Result, bool]:
        """The answer, and whether all history that it rests on is still kept."""
        loop = asyncio.get_running_loop()

        def inspect(look: Callable[[], Any]) -> Any:
            return asyncio.run_coroutine_threadsafe(self.pipeline._inspect(look), loop).result(600)

        def work() -> tuple[Result, bool]:
            history = LiveHistory(self, inspect)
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


class LiveHistory(TemporalIndex):
    """The store with the events that still wait for the watermark. A query makes one `_select`, and so sees one
    state. With `windowed`, a query without bounds covers the window."""

    def __init__(self, view: View, inspect: Callable[[Callable[[], Any]], Any]) -> None:
        self.directed, self.complete, self.windowed = view.engine.question.rule.directed, True, False
        self._view, self._inspect = view, inspect
        live = inspect(lambda: view.engine.clock or view.intake.orderer.clock)
        self._clock = live or Combined(self._archives(), self.directed)._clock

    def __len__(self) -> int:
        return self._inspect(lambda: len(self._index()) + sum(map(len, self._archives())))

    def _span(self, start: Any, stop: Any, at: Any) -> Span:
        return Span.of(self._clock, start, stop, at) if self._view.intake.orderer.clock or self._archives() else Span()

    def _knows(self, ids: Texts) -> np.ndarray:
        live = self._inspect(lambda: self._index()._knows(ids) | (self._view.engine._recode.nodes.find(ids) >= 0))
        return live if live.all() else live | Combined(self._archives(), self.directed)._knows(ids)

    def _select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        def select_live() -> tuple[Events, Span, Clock, Combined]:
            engine, index = self._view.engine, self._index()
            clock = index._clock.shared_with(self._clock) if len(index) else self._clock
            wanted = span.rescaled(self._clock, clock)
            if self.windowed and engine.question.window:
                window = used_by(engine.question.rule, engine.latest_span(self._view.intake.orderer.pending()))
                wanted &= window.rescaled(engine.clock or clock, clock)
            own = wanted.rescaled(clock, index._clock)
            self.complete = not own.first <= index._lost_through > -NEVER
            return index._select(own, sources, targets), wanted, clock, Combined(self._archives(), self.directed)

        events, wanted, clock, archives = self._inspect(select_live)
        if len(archives):  # they never change, so they are read beside the pipeline
            events = in_time_order(
                concatenate([archives._select(wanted.rescaled(clock, archives._clock), sources, targets), events])
            )
        return on_clock(events, clock.shared_with(events.clock)) if len(events) else no_events(clock)

    def _archives(self) -> Sequence[TemporalIndex]:
        return archiver.archives if (archiver := self._view.pipeline._archiver) else []

    def _index(self) -> TemporalIndex:
        store, archiver = self._view.engine.history.store, self._view.pipeline._archiver
        waiting = TemporalStore(self._view.intake.orderer.pending(), directed=self.directed)
        return Combined([archiver.around(store) if archiver else store, waiting], self.directed)
