"""Sources, ordering, reach, sinks and checkpoints, joined by bounded queues."""

from __future__ import annotations

import asyncio
import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from ...operators._analyses import Reach
from ...operators._base import TimereachError, UsageError
from ...operators._live import ReachTracker
from ...operators._time import Clock, Duration, Span
from .._base import Batch, Sink, Source
from .._sinks import JsonLinesSink
from .._storage import FILE_EVENTS, Archiver, StateFolder
from .intake import Intake, Records
from .lanes import Lanes
from .ordering import BUFFERED_BYTES, Orderer

Result = TypeVar("Result")
log = logging.getLogger("timereach")
_READ_AHEAD = 250_000  # with so many events buffered, only the lanes that hold the watermark back are read
_SNAPSHOTS_AT_ONCE = 64
_GRACE_SECONDS = 4
_WORK_PER_CHECKPOINT = 12  # times the last one's duration passes before the next


class Pipeline:
    """Feeds a tracker from sources, merged by event time, and writes its snapshots to sinks.

    `lateness` is how far a source may step back in time, and `max_jump` how far it may leap ahead unconfirmed.
    What is set aside goes to `rejects`. With a `state` folder, the run saves a checkpoint every `checkpoint_every`
    seconds and resumes from the latest. History that is evicted is packed into the folder `archive`.
    """

    def __init__(
        self,
        tracker: ReachTracker,
        sources: Sequence[Source],
        sinks: Sequence[Sink] = (),
        *,
        lateness: Any = 0,
        max_jump: Any = "1d",
        rejects: Sink | None = None,
        state: str | os.PathLike[str] | None = None,
        checkpoint_every: Any = 30,
        archive: str | os.PathLike[str] | None = None,
    ) -> None:
        if not sources:
            raise UsageError("A pipeline needs a source. Give at least one.")
        self._engine, self._lanes = tracker._engine, Lanes(sources)
        self._folder = None if state is None else StateFolder(Path(state))
        self._archiver = None if archive is None else Archiver(Path(archive), self._engine.question.rule.directed)
        self._sinks = list(sinks)
        self._rejects = JsonLinesSink(Path(state, "rejects.jsonl")) if state and rejects is None else rejects
        self._endless = any(source.endless for source in sources)
        self._engine.limit_snapshots = not self._endless  # a service must get through a long gap
        limits = Duration.parse(lateness, "lateness", zero=True), Duration.parse(max_jump, "max_jump")
        orderer = Orderer(*limits, self._engine.question.clock_for)
        self._intake = Intake(orderer, keep_records=self._rejects is not None)
        self._interval = float(Clock().length(Duration.parse(checkpoint_every, "checkpoint_every")))
        self._checkpoint_due, self._unsaved = time.monotonic() + self._interval, False
        self._thread = ThreadPoolExecutor(1, "timereach-engine")  # all state is touched from here alone
        self._consistent = asyncio.Lock()  # held while events are between the buffer and the engine
        self._observe: Callable[[str, float], None] = lambda what, seconds: None
        self._sink_positions: dict[str, Any] = {}  # as restored: a sink that is left out for one run keeps its place
        self._steps, self._running, self._stopping = 0, False, False

    async def run(self) -> Reach:
        """Run until all sources end or `stop` is called, and return the result."""
        async with AsyncExitStack() as stack:
            positions = await self._resume(stack)
            if self._archiver:
                self._archiver.start()
                self._engine.history.on_evict = self._archiver.stage
            stack.callback(self._intake.report, now=True)
            self._sink_positions = positions or {}
            for name, sink in self._outputs().items():
                stack.push_async_callback(sink.close)
                await sink.open(self._sink_positions.get(name))
            stack.push_async_callback(self._lanes.close)
            await self._lanes.start(self._intake.positions, resumed=positions is not None)
            self._running = True
            while self._lanes and not self._stopping:
                await self._step()
            self._running = False
            await self._archive(at_least=1)
            await self._checkpoint()  # of the state before the end, so that a longer input can go on from it
            async with self._consistent:
                if self._folder and self._stopping:
                    return await self._off_loop(lambda: self._engine.result(self._intake.orderer.pending()))
                return await self._finish()

    def stop(self) -> None:
        """End the run: with a checkpoint if there is a state folder, or else as if the sources had ended here."""
        self._stopping = True
        self._lanes.changed.set()

    async def _inspect(self, look: Callable[[], Result]) -> Result:
        """Run a function between two batches."""
        async with self._consistent:
            return await self._off_loop(look)

    def _outputs(self) -> dict[str, Sink]:
        kinds = [type(sink).__name__ for sink in self._sinks]
        named = {f"{kinds[at]} {kinds[: at + 1].count(kinds[at])}": sink for at, sink in enumerate(self._sinks)}
        return named | ({f"rejects to {type(self._rejects).__name__}": self._rejects} if self._rejects else {})

    def _settings(self) -> dict[str, Any]:
        settings = self._engine.question.settings() | self._intake.orderer.settings()
        settings |= {"archive": "given"} if self._archiver else {}
        return settings | {f"the source {name}": source.settings() for name, source in self._lanes.sources.items()}

    async def _resume(self, stack: AsyncExitStack) -> dict[str, Any] | None:
        """Restore the latest checkpoint, if there is one, and return the positions of the sinks."""
        folder = self._folder
        if folder is not None:
            stack.enter_context(folder.locked())
        stack.callback(self._thread.shutdown)  # so that no work outlives the lock
        if folder is None:
            return None
        return await self._inspect(lambda: folder.restore(self._settings(), self._engine, self._intake, self._archiver))

    async def _step(self) -> None:
        orderer = self._intake.orderer
        taken = list(self._lanes.take(lambda lane: orderer.buffered < _READ_AHEAD or orderer.holds_back(lane)))
        if taken:
            known, began = len(self._intake.positions), time.monotonic()
            async with self._consistent:
                await self._process(taken)
            self._observe("batch", time.monotonic() - began)
            if len(self._intake.positions) > known:  # where a source began must not be decided a second time
                self._checkpoint_due = 0
        else:
            wait = self._checkpoint_due - time.monotonic() if self._folder and self._unsaved else 5
            with suppress(TimeoutError):
                await asyncio.wait_for(self._lanes.changed.wait(), wait)
        self._intake.report()
        if time.monotonic() >= self._checkpoint_due:
            await self._checkpoint()
        await self._archive(FILE_EVENTS)

    async def _archive(self, at_least: int) -> None:
        if (archiver := self._archiver) and len(archiver.staged) >= at_least:
            if self._folder and self._folder.saved_at is None:  # a restart must know which files are this run's
                await self._checkpoint()
            await self._inspect(archiver.flush)
            self._unsaved = True

    async def _process(self, taken: list[tuple[str, Batch | None]]) -> None:
        intake, workers = self._intake, self._engine.question.workers
        before = dict(intake.positions), intake.received, intake.orderer.watermark
        await self._reject(await self._off_loop(lambda: intake.take(taken)))
        await self._publish(self._advance(everything=False))
        workers.admit(
            intake.orderer.buffered * BUFFERED_BYTES, "Holding events for reordering", ", or lower --lateness"
        )
        if before != (intake.positions, intake.received, intake.orderer.watermark):
            self._steps, self._unsaved = self._steps + 1, True

    async def _checkpoint(self) -> None:
        if (folder := self._folder) is None or not self._unsaved:
            return
        began = time.monotonic()
        # 1. Make the output durable. 2. Save the state that says so. 3. Only then tell the sources.
        sinks = self._sink_positions | {name: await sink.commit() for name, sink in self._outputs().items()}
        await self._inspect(lambda: folder.save(self._settings(), self._engine, self._intake, self._archiver, sinks))
        await self._lanes.commit(dict(self._intake.positions))
        seconds = time.monotonic() - began
        self._observe("checkpoint", seconds)
        self._checkpoint_due = time.monotonic() + max(self._interval, _WORK_PER_CHECKPOINT * seconds)
        self._unsaved = False

    async def _finish(self) -> Reach:
        await self._reject(await self._off_loop(lambda: self._intake.finish(cut_short=self._stopping)))
        await self._publish(self._advance(everything=True))
        if not self._endless:
            self._intake.check_usable(", ".join(self._lanes.sources))
        result = await self._off_loop(lambda: self._engine.result(final=True))
        await self._publish(iter([result]))
        for sink in self._outputs().values():
            await sink.commit()
        if (archiver := self._archiver) and not self._folder:  # nothing else would keep the rest of the history
            await self._off_loop(lambda: (archiver.stage(self._engine.history.store._select(Span())), archiver.flush()))
        return result

    def _advance(self, everything: bool) -> Iterator[Reach]:
        orderer = self._intake.orderer
        yield from self._engine.feed(orderer.release(everything), orderer.watermark)

    async def _publish(self, results: Iterator[Reach]) -> None:
        while snapshots := await self._off_loop(lambda: [r.snapshot() for r in islice(results, _SNAPSHOTS_AT_ONCE)]):
            for sink in self._sinks:
                await self._write(sink, snapshots)

    async def _reject(self, records: Records) -> None:
        if records and self._rejects:
            await self._write(self._rejects, records)

    async def _write(self, sink: Sink, records: Records) -> None:
        """A sink may hold the run up for ever, but not its stopping."""
        writing = asyncio.ensure_future(sink.write(records))
        try:
            while not writing.done():
                stopping = self._stopping
                if not (await asyncio.wait([writing], timeout=_GRACE_SECONDS))[0] and stopping:
                    raise TimereachError(
                        "Stopped while an output took no records. A restart repeats them from its checkpoint."
                    )
            writing.result()
        finally:
            writing.cancel()

    async def _off_loop(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)
