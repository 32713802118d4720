"""Sources, ordering, reach, sinks and checkpoints, joined by bounded queues."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from ...operators._analyses import Answer
from ...operators._base import UsageError, setting
from ...operators._live import Engine
from ...operators._model import Events, no_events
from ...operators._runtime import Texts
from ...operators._time import Clock, Duration, Span
from .._base import Sink, Source
from .._sinks import JsonLinesSink
from .._storage import FILE_EVENTS, Archiver, StateFolder, StoredLedger
from .alerting import Alerting
from .buffer import BUFFERED_BYTES
from .intake import Intake, Records
from .lanes import Lanes
from .ordering import Orderer
from .outputs import Outputs, Positions
from .past import RunPast
from .portions import Portions, Taken
from .resuming import Resumed, Resumption
from .settings import run_settings
from .terms import Terms
from .turns import EngineThread, Result

_READ_AHEAD = 250_000  # with so many events buffered, only the lanes that hold the watermark back are read
_SNAPSHOTS_AT_ONCE = 64
_WORK_PER_CHECKPOINT = 12  # times the last one's duration passes before the next


class Run:
    """All state is touched from one thread, and `inspect` gives others a turn on it."""

    def __init__(self, engine: Engine, sources: Sequence[Source], sinks: Sequence[Sink], terms: Terms) -> None:
        if not sources:
            raise UsageError("A pipeline needs a source. Give at least one.")
        terms.check()
        self.engine = engine
        self._terms = terms
        self.lanes = Lanes(sources)
        self.folder = None if terms.state is None else StateFolder(Path(terms.state))
        self.archiver = None if terms.archive is None else Archiver(Path(terms.archive), engine.question.rule.directed)
        rejects = terms.rejects
        if self.folder and rejects is None:
            rejects = JsonLinesSink(self.folder.path / "rejects.jsonl")
        self._outputs = Outputs(sinks, rejects, lambda: self.stopping)
        self.endless = any(source.endless for source in sources)
        engine.limit_snapshots = not self.endless  # a service must get through a long gap
        lateness = Duration.parse(terms.lateness, "lateness", zero=True)
        max_jump = Duration.parse(terms.max_jump, "max_jump")
        self.orderer = Orderer(lateness, max_jump, engine.keeper, late_ones_vote=not terms.keep_late)
        self.intake = Intake(self.orderer, rejects is not None, engine if terms.keep_late else None)
        self.intake.ends_matter = engine.question.rule.intervals != "start"
        if terms.keep_late:
            engine.keep_late()
        self._past = engine.watches.past = RunPast(engine, self.orderer, self.archiver)
        self.alerting = Alerting(engine.watches, terms.alert_sink())
        self.observe: Callable[[str, float], None] = lambda what, seconds: None
        self.on_release: Callable[[Events], None] = lambda events: None
        self.steps = 0  # that changed something
        self.running = False
        self.ingesting = False
        self.stopping = False
        self.inspected = False  # whether others look at it while it goes
        self._portions = Portions()
        self._interval = float(Clock().length(Duration.parse(terms.checkpoint_every, "checkpoint_every")))
        self._checkpoint_due = time.monotonic() + self._interval
        self._unsaved = False
        self._thread = EngineThread(engine.watches.lock)

    async def to_end(self) -> Answer:
        async with AsyncExitStack() as stack:
            await self._begin(stack)
            self.running = True
            while self.lanes and not self.stopping and not self.alerting.broken:
                await self._step()
            self.running = False
            await self._archive(at_least=1)
            await self._checkpoint()  # of the state before the end, so that a longer input can go on from it
            if self.alerting.broken:
                raise self.alerting.broken
            async with self._thread.consistent:
                if self.folder and self.stopping:
                    return await self._thread.do(lambda: self.engine.answer(self.orderer.pending()))
                return await self._finish()

    def stop(self) -> None:
        self.stopping = True
        self.lanes.changed.set()

    async def inspect(self, look: Callable[[], Result]) -> Result:
        """Run a function between two batches."""
        return await self._thread.between_batches(look)

    async def _begin(self, stack: AsyncExitStack) -> None:
        if self.folder:
            stack.enter_context(self.folder.locked())
        stack.callback(self._thread.close)  # so that no work outlives the lock
        if self.archiver:
            self.engine.history.on_evict = self.archiver.stage
        resumed = await self.inspect(self._resume)
        stack.callback(self.intake.report, now=True)
        await self._outputs.open(resumed, stack)
        if resumed.changed:
            await self._save_changed(resumed)
        if self.archiver:
            self.archiver.start()
        await self.inspect(lambda: self._resume_watches(resumed, stack))
        alerting = self.alerting.running(self.folder is not None, self.lanes.changed.set, lambda: self.stopping)
        await stack.enter_async_context(alerting)
        stack.push_async_callback(self.lanes.close)
        await self.lanes.start(self.intake.positions, resumed.found, may_skip=self._terms.rebuild)
        self._unsaved = self._terms.rebuild  # a source may have given up a position

    def _resume(self) -> Resumed:
        if self.folder is None:
            return Resumed()
        self.engine.watches.is_restoring = True
        after = None if self._terms.forget_after is None else Texts.of([self._terms.forget_after])[0]
        sources = list(self.lanes.sources.values())
        resumption = Resumption(
            self.folder, self.engine, self.intake, self.archiver, sources, self._terms.rebuild, after
        )
        resumed = resumption.resume(self._settings())
        self.engine.history.on_late = self.folder.note_late
        return resumed

    def _resume_watches(self, resumed: Resumed, stack: AsyncExitStack) -> None:
        watches = self.engine.watches
        ledger = StoredLedger(self.folder.path) if self.folder else watches.ledger
        if isinstance(ledger, StoredLedger):
            stack.callback(ledger.close)
        watches.resume(ledger)
        if resumed.forgot_after is not None:
            watches.forget_after(resumed.forgot_after)

    async def _save_changed(self, resumed: Resumed) -> None:
        """No snapshot sink is touched yet, so the old checkpoint holds until the new one is durable."""
        await self._outputs.reject(list(resumed.rejects))
        await self._save(await self._outputs.commit_rejects())

    async def _save(self, sinks: Positions) -> None:
        if (folder := self.folder) is not None:
            await self.inspect(
                lambda: folder.save(self._settings(), sinks, self.engine, self.intake.state(), self.archiver)
            )

    def _settings(self) -> dict[str, Any]:
        return run_settings(self.engine, self.orderer, self.lanes.sources, archived=self.archiver is not None)

    async def _step(self) -> None:
        taken = list(self.lanes.take(self._has_room_for))
        if taken:
            known_lanes = len(self.intake.positions)
            began = time.monotonic()
            self.ingesting = True
            for portion in self._portions.of(taken) if self.inspected else [taken]:
                async with self._thread.consistent:
                    await self._process(portion)
            self.ingesting = False
            self.observe("batch", time.monotonic() - began)
            if len(self.intake.positions) > known_lanes:  # where a source began must not be decided a second time
                self._checkpoint_due = 0
        elif self.lanes.failure:  # what was read before it may not be there to read again
            await self._checkpoint()
            raise self.lanes.failure
        else:
            wait = self._checkpoint_due - time.monotonic() if self.folder and self._unsaved else 5
            with suppress(TimeoutError):
                await asyncio.wait_for(self.lanes.changed.wait(), wait)
        self.intake.report()
        if time.monotonic() >= self._checkpoint_due:
            await self._checkpoint()
        await self._archive(FILE_EVENTS)

    def _has_room_for(self, lane: str) -> bool:
        return self.orderer.buffered + len(self.engine.late) < _READ_AHEAD or self.orderer.holds_back(lane)

    async def _archive(self, at_least: int) -> None:
        if self.archiver is None or len(self.archiver.staged) < at_least:
            return
        if self.folder and self.folder.saved_at is None:  # a restart must know which files are this run's
            await self._checkpoint()
        await self.inspect(self.archiver.flush)
        self._unsaved = True

    async def _process(self, taken: Taken) -> None:
        before = self._progress()
        await self._outputs.reject(await self._admit(lambda: self.intake.take(taken)))
        await self._publish(self._advance(everything=False))
        buffer_bytes = self.orderer.buffered * BUFFERED_BYTES
        self.engine.question.workers.admit(
            buffer_bytes, "Holding events for reordering", ", or lower " + setting("lateness")
        )
        if self._progress() != before:
            self.steps += 1
            self._unsaved = True

    async def _admit(self, take: Callable[[], Records]) -> Records:
        """The watches hear of events at once, so that they count every post that has been answered."""

        def work() -> Records:
            records = take()
            self.engine.watches.take(self.orderer.accepted)
            self.orderer.accepted = []
            return records

        return await self._thread.do(work)

    def _progress(self) -> object:
        return dict(self.intake.positions), self.intake.received, self.orderer.watermark

    async def _checkpoint(self) -> None:
        if self.folder is None or not self._unsaved:
            return
        began = time.monotonic()
        # 1. Make the output durable. 2. Save the state that says so. 3. Only then tell the sources.
        sinks = await self._outputs.commit()
        await self._save(sinks)
        await self.lanes.commit(dict(self.intake.positions))
        seconds = time.monotonic() - began
        self.observe("checkpoint", seconds)
        self._checkpoint_due = time.monotonic() + max(self._interval, _WORK_PER_CHECKPOINT * seconds)
        self._unsaved = False

    async def _finish(self) -> Answer:
        await self._outputs.reject(await self._admit(lambda: self.intake.finish(cut_short=self.stopping)))
        await self._publish(self._advance(everything=True))
        if not self.endless:
            self.intake.check_usable(", ".join(self.lanes.sources))
        answer = await self._thread.do(lambda: self.engine.answer(final=True))
        await self._publish(iter([answer]))
        await self._outputs.commit()
        if not self.folder:  # nothing else would keep the rest of the history
            await self._thread.do(self._archive_all)
        return answer

    def _archive_all(self) -> None:
        if self.archiver:
            self.archiver.stage(self.engine.history.store.select(Span()))
            self.archiver.flush()

    def _advance(self, everything: bool) -> Iterator[Answer]:
        released = self.orderer.release(everything)
        self.on_release(released)
        self._past.released = released
        self.engine.watches.advance()
        yield from self.engine.feed(released, self.orderer.watermark)
        self._past.released = no_events()

    async def _publish(self, answers: Iterator[Answer]) -> None:
        def next_snapshots() -> Records:
            return [answer.snapshot() for answer in islice(answers, _SNAPSHOTS_AT_ONCE)]

        while snapshots := await self._thread.do(next_snapshots):
            await self._outputs.publish(snapshots)
