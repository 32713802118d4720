"""Sources, ordering, reach and sinks, joined by bounded queues."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from itertools import islice
from typing import Any, TypeVar

from ..operators._core.durations import Duration
from ..operators._core.errors import InputError, UsageError
from ..operators._core.events import as_events
from ..operators._result import Reach
from ..operators._tracker import ReachTracker
from ._contracts import Batch, Sink, Source
from ._lanes import Lanes
from ._losses import Losses
from ._ordering import Orderer

Result = TypeVar("Result")
_READ_AHEAD = 250_000  # with so many events buffered, only the lanes that hold the watermark back are read
_BUFFERED_BYTES = 64
_SNAPSHOTS_AT_ONCE = 64


class Pipeline:
    """Feeds a tracker from sources, merged by event time, and writes its snapshots to sinks.

    `lateness` is how far a source may step back in time. Late and unreadable records go to `rejects`.
    """

    def __init__(
        self,
        tracker: ReachTracker,
        sources: Sequence[Source],
        sinks: Sequence[Sink] = (),
        *,
        lateness: Any = 0,
        rejects: Sink | None = None,
    ) -> None:
        if not sources:
            raise UsageError("A pipeline needs a source. Give at least one.")
        self._engine, self._sinks, self._rejects = tracker._engine, list(sinks), rejects
        self._sources = _named(sources)
        self._endless = any(source.endless for source in sources)
        self._engine.limit_snapshots = not self._endless  # a service must get through a long gap
        self._orderer = Orderer(Duration.parse(lateness, "lateness", zero=True))
        self._losses, self._lanes = Losses(), Lanes()
        self._thread = ThreadPoolExecutor(1, "timereach-engine")  # all state is touched from here alone
        self._stopping = False
        self._taken = 0

    async def run(self) -> Reach:
        """Run until all sources end or `stop` is called, and return the final result."""
        outputs = [*self._sinks, *([self._rejects] if self._rejects else [])]
        async with AsyncExitStack() as stack:
            stack.callback(self._thread.shutdown, wait=False)
            stack.callback(self._losses.report, now=True)
            for sink in outputs:
                stack.push_async_callback(sink.close)
                await sink.open(None)
            stack.push_async_callback(self._lanes.close)
            for name, source in self._sources.items():
                self._orderer.wait_for(name, True)
                self._lanes.start(name, source, None)
            while self._lanes and not self._stopping:
                await self._step()
            result = await self._finish()
            for sink in outputs:
                await sink.commit()
        return result

    def stop(self) -> None:
        """End the run as if the sources had ended here. Call it on the event loop."""
        self._stopping = True
        self._lanes.changed.set()

    async def _step(self) -> None:
        self._lanes.changed.clear()
        orderer = self._orderer
        taken = list(self._lanes.take(lambda lane: orderer.buffered < _READ_AHEAD or orderer.holds_back(lane)))
        if not taken:
            await self._lanes.changed.wait()
            return
        rejects = await self._off_loop(lambda: [r for lane, batch in taken for r in self._admit(lane, batch)])
        if rejects and self._rejects:
            await self._rejects.write(rejects)
        self._losses.report()
        await self._publish(self._advance(everything=False))

    async def _finish(self) -> Reach:
        await self._publish(self._advance(everything=True))
        events, skipped = self._taken, self._losses.skipped.total
        if not self._endless and (not events or skipped > events + self._losses.late):
            cause = (
                f"{skipped:,} of {skipped + events + self._losses.late:,} rows are bad" if skipped else "it is empty"
            )
            raise InputError(
                f"Cannot use {', '.join(self._sources)}: {cause}. "
                "Check the input, and name its columns with --source, --target and --time."
            )
        result = await self._off_loop(lambda: self._engine.result(final=True))
        await self._publish(iter([result]))
        return result

    def _admit(self, lane: str, batch: Batch | None) -> list[dict[str, Any]]:
        """Buffer a batch, and return the records of what is set aside."""
        if batch is None or batch.idle:
            self._orderer.wait_for(lane, False)
        if batch is None:
            return []
        self._losses.add_rejects(batch.rejects)
        records = [vars(reject) for reject in batch.rejects]
        events = as_events(batch.events)
        if not len(events):
            return records
        late, needed = self._orderer.add(lane, events)
        self._taken += len(events) - len(late)
        size = self._orderer.buffered * _BUFFERED_BYTES
        self._engine.question.workers.admit(size, "Holding events for reordering", ", or lower --lateness")
        if len(late) and (clock := self._orderer.clock):
            origin = batch.origin or (lambda _: lane)
            self._losses.add_late(len(late), origin(late[0]), needed / 10**clock.decimals, clock.spell_length(needed))
            if self._rejects:
                rows = zip(late.tolist(), events[late].table().to_dicts(), strict=True)
                records += [{"origin": origin(at), "reason": "late", **row} for at, row in rows]
        return records

    def _advance(self, everything: bool) -> Iterator[Reach]:
        yield from self._engine.feed(self._orderer.release(everything), self._orderer.watermark)

    async def _publish(self, results: Iterator[Reach]) -> None:
        while snapshots := await self._off_loop(lambda: [r.snapshot() for r in islice(results, _SNAPSHOTS_AT_ONCE)]):
            for sink in self._sinks:
                await sink.write(snapshots)

    async def _off_loop(self, work: Callable[[], Result]) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)


def _named(sources: Sequence[Source]) -> dict[str, Source]:
    named: dict[str, Source] = {}
    for number, source in enumerate(sources, 1):
        named[f"{source.name} ({number})" if source.name in named else source.name] = source
    return named
