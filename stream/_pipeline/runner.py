"""This module is a run's loop: from the partitions, through the intake and the engine, to sinks and checkpoints."""

from __future__ import annotations

import asyncio
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path

from ...operators._analyses import Answer
from ...operators._base import UsageError, setting
from ...operators._live import Engine
from .._base import Sink, Source
from .._sinks import JsonLinesSink, sink_for
from .._storage import FILE_EVENTS
from .alerting import Alerting
from .buffer import BUFFERED_BYTES
from .destinations import destinations_of
from .engine_thread import EngineThread, Result
from .intake import Intake, Records
from .options import RunOptions
from .ordering import Orderer
from .outputs import Outputs
from .partitions import Partitions
from .persistence import Persistence
from .splitting import BatchSplitter, PartitionBatches
from .status import RunListeners, RunStatus
from .upstream import RunUpstream

_READ_AHEAD = 250_000  # with so many events buffered, only the partitions that hold the watermark back are read
_SNAPSHOTS_AT_ONCE = 64
_IDLE_SECONDS = 5


class Run:
    """Drives an engine from some sources. Its state is touched from one thread, on which `inspect` lets others read."""

    def __init__(self, engine: Engine, sources: Sequence[Source], sinks: Sequence[Sink], options: RunOptions) -> None:
        if not sources:
            raise UsageError("A pipeline needs a source. Give at least one.")
        rejects = _rejects_sink(options)
        orderer = Orderer(options.lateness, options.max_jump, engine.keeper, late_ones_vote=not options.keep_late)
        self.engine = engine
        self.status = RunStatus(endless=any(source.endless for source in sources))
        self.listeners = RunListeners()
        self.partitions = Partitions(sources)
        self.intake = Intake(
            orderer,
            engine,
            keep_records=rejects is not None,
            keep_late=options.keep_late,
            is_endless=self.status.endless,
        )
        self.persistence = Persistence(engine, self.intake, self.partitions.sources, options)
        self.alerting = Alerting(engine.watches, destinations_of(options.alerts))
        self._options = options
        self._outputs = Outputs(sinks, rejects, lambda: self.status.stopping)
        self._splitter = BatchSplitter()
        self._thread = EngineThread(engine.watches.lock)
        if options.keep_late:
            engine.keep_late()
        engine.limit_snapshots = not self.status.endless  # a service must get through a long gap
        engine.past.upstream = RunUpstream(self.intake, self.persistence.archiver)

    @property
    def orderer(self) -> Orderer:
        return self.intake.orderer

    async def to_end(self) -> Answer:
        """Run until all sources end or `stop` is called, and return the last answer."""
        status = self.status
        async with AsyncExitStack() as stack:
            await self._begin(stack)
            status.running = True
            while self.partitions and not status.stopping and not self.alerting.fatal_error:
                await self._step()
            status.running = False
            await self._archive(at_least=1)
            await self._checkpoint()  # of the state before the end, so that a longer input can go on from it
            if self.alerting.fatal_error:
                raise self.alerting.fatal_error
            async with self._thread.batch_lock:
                if self.persistence.folder and status.stopping:
                    return await self._thread.do(lambda: self.engine.answers.now(self.orderer.pending()))
                return await self._finish()

    def stop(self) -> None:
        self.status.stopping = True
        self.partitions.changed.set()

    async def inspect(self, look: Callable[[], Result]) -> Result:
        """Run a function on the engine's thread, between two batches."""
        return await self._thread.between_batches(look)

    async def _begin(self, stack: AsyncExitStack) -> None:
        """Lock the state folder, resume from it, and start the sinks, alerts and sources. `stack` undoes all that."""
        persistence = self.persistence
        if persistence.folder:
            stack.enter_context(persistence.folder.locked())
        stack.callback(self._thread.close)  # so that no work outlives the lock
        resumed = await self.inspect(persistence.resume)
        stack.callback(self.intake.report, now=True)
        await self._outputs.open(resumed, stack)
        if resumed.changed:
            # No snapshot sink is touched yet, so the old checkpoint holds until the new one is durable.
            await self._outputs.reject(list(resumed.rejects))
            await self.inspect(partial(persistence.save, await self._outputs.commit_rejects()))
        if persistence.archiver:
            persistence.archiver.start()
        await self.inspect(partial(persistence.resume_watches, resumed, stack))
        is_durable = persistence.folder is not None
        alerting = self.alerting.running(is_durable, self.partitions.changed.set, lambda: self.status.stopping)
        await stack.enter_async_context(alerting)
        stack.push_async_callback(self.partitions.close)
        await self.partitions.start(self.intake.positions, resumed.found, may_skip=self._options.rebuild)
        persistence.timer.has_unsaved = self._options.rebuild  # a source may have given up a position

    async def _step(self) -> None:
        """Process the queued batches, or wait for some. Then report, checkpoint and archive, where that is due."""
        timer = self.persistence.timer
        if taken := list(self.partitions.take(self._has_room_for)):
            known_partitions = len(self.intake.positions)
            await self._process(taken)
            if len(self.intake.positions) > known_partitions:  # where a source began must not be decided a second time
                timer.make_due()
        elif self.partitions.failure:  # what was read before it may not be there to read again
            await self._checkpoint()
            raise self.partitions.failure
        else:
            wait = timer.seconds_left if self.persistence.folder and timer.has_unsaved else _IDLE_SECONDS
            with suppress(TimeoutError):
                await asyncio.wait_for(self.partitions.changed.wait(), wait)
        self.intake.report()
        if timer.seconds_left <= 0:
            await self._checkpoint()
        await self._archive(FILE_EVENTS)

    def _has_room_for(self, partition: str) -> bool:
        return self.orderer.buffered + len(self.engine.late) < _READ_AHEAD or self.orderer.holds_back(partition)

    async def _process(self, taken: PartitionBatches) -> None:
        """Ingest the batches. If others inspect the run, do it in pieces, so that they can look in between."""
        began = time.monotonic()
        self.status.ingesting = True
        for piece in self._splitter.split(taken) if self.status.inspected else [taken]:
            async with self._thread.batch_lock:
                before = self._progress()
                await self._ingest(partial(self.intake.take, piece), is_last=False)
                self.engine.question.workers.admit(
                    self.orderer.buffered * BUFFERED_BYTES,
                    "Holding events for reordering",
                    ", or lower " + setting("lateness"),
                )
                if self._progress() != before:
                    self.status.steps += 1
                    self.persistence.timer.has_unsaved = True
        self.status.ingesting = False
        self.listeners.on_timing("batch", time.monotonic() - began)

    async def _ingest(self, admit: Callable[[], Records], is_last: bool) -> None:
        """Admit events, give the engine its batch, and write the rejects and the snapshots.

        The first two are one job on the engine's thread, so the watches count every post that has been answered.
        """

        def work() -> tuple[Records, Iterator[Answer]]:
            rejects = admit()
            batch = self.intake.next_batch(everything=is_last)
            self.listeners.on_release(batch.ordered)
            return rejects, self.engine.ingest(batch)

        rejects, answers = await self._thread.do(work)
        await self._outputs.reject(rejects)
        await self._publish(answers)

    def _progress(self) -> object:
        """Return a value that changes whenever there is something new to save."""
        return dict(self.intake.positions), self.intake.received, self.orderer.watermark

    async def _publish(self, answers: Iterator[Answer]) -> None:
        def next_snapshots() -> Records:
            return [answer.snapshot() for answer in islice(answers, _SNAPSHOTS_AT_ONCE)]

        while snapshots := await self._thread.do(next_snapshots):
            await self._outputs.publish(snapshots)

    async def _archive(self, at_least: int) -> None:
        """Write the evicted events to an archive, if so many have gathered."""
        folder = self.persistence.folder
        archiver = self.persistence.archiver
        if archiver is None or len(archiver.staged) < at_least:
            return
        if folder and folder.saved_at is None:  # a restart must know which files are this run's
            await self._checkpoint()
        await self.inspect(archiver.flush)
        self.persistence.timer.has_unsaved = True

    async def _checkpoint(self) -> None:
        timer = self.persistence.timer
        if self.persistence.folder is None or not timer.has_unsaved:
            return
        began = time.monotonic()
        # 1. Make the output durable. 2. Save the state that says so. 3. Only then tell the sources.
        sinks = await self._outputs.commit()
        await self.inspect(partial(self.persistence.save, sinks))
        await self.partitions.commit(dict(self.intake.positions))
        seconds = time.monotonic() - began
        self.listeners.on_timing("checkpoint", seconds)
        timer.note_saved(seconds)

    async def _finish(self) -> Answer:
        """Ingest all that is still held or buffered, publish the final snapshot, and return its answer."""
        await self._ingest(partial(self.intake.finish, cut_short=self.status.stopping), is_last=True)
        if not self.status.endless:
            self.intake.check_usable(", ".join(self.partitions.sources))
        answer = await self._thread.do(lambda: self.engine.answers.now(final=True))
        await self._publish(iter([answer]))
        await self._outputs.commit()
        if not self.persistence.folder:  # nothing else would keep the rest of the history
            await self._thread.do(self.persistence.archive_history)
        return answer


def _rejects_sink(options: RunOptions) -> Sink | None:
    if isinstance(options.rejects, str | os.PathLike):
        return sink_for(os.fspath(options.rejects))
    if options.rejects is None and options.state is not None:
        return JsonLinesSink(Path(options.state, "rejects.jsonl"))
    return options.rejects
