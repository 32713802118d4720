"""This module writes a run's snapshots and rejects to their sinks, and tracks the sinks' positions for checkpoints."""

from __future__ import annotations

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from typing import Any

from ...operators._base import TimereachError
from .._base import Sink, rejects_key, rewound_position, sink_key, stored_name
from .intake import Records
from .resuming import ResumeResult

_GRACE_SECONDS = 4  # how long a run that is stopping waits for a sink
Positions = dict[str, Any]  # the position of each sink, under its key in a checkpoint


class Outputs:
    def __init__(self, sinks: Sequence[Sink], rejects: Sink | None, is_stopping: Callable[[], bool]) -> None:
        self._sinks = list(sinks)
        self._rejects = rejects
        self._is_stopping = is_stopping
        self._restored: Positions = {}  # from the checkpoint; a sink that this run lacks keeps its position

    async def open(self, resumed: ResumeResult, stack: AsyncExitStack) -> None:
        """Open each sink at its saved position, or before any snapshots that were taken back. `stack` closes them."""
        self._restored = dict(resumed.sinks)
        for key, sink in self._by_key().items():
            if resumed.is_kept and sink is not self._rejects:
                self._restored[key] = rewound_position(sink, self._restored.get(key), resumed.is_kept)
            stack.push_async_callback(sink.close)
            await sink.open(self._restored.get(key))

    async def publish(self, snapshots: Records) -> None:
        for sink in self._sinks:
            await self._write(sink, snapshots)

    async def reject(self, records: Records) -> None:
        if records and self._rejects:
            await self._write(self._rejects, records)

    async def commit(self) -> Positions:
        """Make all sinks durable, and return their positions."""
        return self._restored | {key: await sink.commit() for key, sink in self._by_key().items()}

    async def commit_rejects(self) -> Positions:
        """Make only the rejects durable, and return all positions. The other sinks keep their restored ones."""
        for key, sink in self._by_key().items():
            if sink is self._rejects:
                self._restored[key] = await sink.commit()
        return self._restored

    def _by_key(self) -> dict[str, Sink]:
        """Return the sinks, with that of the rejects, under their keys in a checkpoint."""
        outputs = {}
        seen: Counter[str] = Counter()
        for sink in self._sinks:
            name = stored_name(sink)
            seen[name] += 1
            outputs[sink_key(name, seen[name])] = sink
        if self._rejects:
            outputs[rejects_key(stored_name(self._rejects))] = self._rejects
        return outputs

    async def _write(self, sink: Sink, records: Records) -> None:
        """Write records to a sink. Wait for as long as that takes, but raise after a grace period if the run stops."""
        writing = asyncio.ensure_future(sink.write(records))
        try:
            while not writing.done():
                was_stopping = self._is_stopping()
                await asyncio.wait([writing], timeout=_GRACE_SECONDS)
                if was_stopping and not writing.done():
                    raise TimereachError(
                        "Stopped while an output took no records. A restart repeats them from its checkpoint."
                    )
            writing.result()
        finally:
            writing.cancel()
