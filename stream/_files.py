"""A log file, a pipe or standard input as a source."""

from __future__ import annotations

import asyncio
import os
from bisect import bisect_right
from collections.abc import AsyncIterator, Callable
from numbers import Real
from time import monotonic
from typing import Any

from ..operators._core.errors import UsageError
from ._contracts import Batch, Source
from ._follow import POLL, Tail
from ._pace import Pace
from ._reading.containers import input_name
from ._reading.decoder import Decoded
from ._reading.options import Column, ReadOptions


class FileSource(Source):
    """Delimited text or JSON Lines, plain or gzip, from a path or from `"-"`, which is standard input.

    `follow` waits at the end for more, also across rotation. After `idle` silent seconds the source stops holding
    others back. `speed` releases events at so many times real time. Columns are given as to `read_events`.
    Set `note` to a function to hear how the log is read.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        follow: bool = False,
        speed: float | None = None,
        idle: float = 5.0,
        source: Column | None = None,
        target: Column | None = None,
        time: Column | None = None,
        end: Column | None = None,
        duration: Column | None = None,
        strict: bool = False,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise UsageError(f"The path is {path!r}. Give one path, or '-' for standard input.")
        if not (isinstance(idle, Real) and idle >= 0):
            raise UsageError(f"The idle time is {idle!r}. Give a number of seconds, from 0.")
        self._path = os.fsdecode(path)
        self._options = ReadOptions(source, target, time, end, duration, strict)
        self._pace, self._idle = None if speed is None else Pace(speed), idle
        self.name, self.endless = input_name(self._path), follow
        self.note: Callable[[str], None] = lambda _: None

    def settings(self) -> dict[str, Any]:
        return self._options.settings()

    async def read(self, position: Any = None) -> AsyncIterator[Batch]:
        tail = Tail(self._path, self._options, self.endless, position)
        last_heard, resting, noted = monotonic(), False, False
        try:
            while not tail.ended:
                silent = monotonic() - last_heard >= self._idle and not tail.heard
                step = await asyncio.to_thread(tail.step, silent and self._idle > 0)
                if not noted and (how := tail.decoder.describe()):
                    noted = True
                    self.note(f"Reading {self.name}: {how}.")
                if step:
                    resting = False
                    async for batch in _release(tail, *step, self._pace):
                        position = batch.position
                        yield batch
                if step or tail.heard:
                    last_heard = monotonic()
                elif silent and not resting:
                    resting = True
                    yield Batch(position=position, idle=True)
                elif not tail.waits_by_itself:
                    await asyncio.sleep(POLL)
        finally:
            tail.close()


async def _release(tail: Tail, chunk: bytes, decoded: Decoded, pace: Pace | None) -> AsyncIterator[Batch]:
    events = decoded.events
    if pace is None or not len(events):
        yield Batch(events, await asyncio.to_thread(tail.advance, chunk), decoded.rejects, decoded.origin)
        return
    offset = rejected = 0
    async for first, last in pace.stretches(events):
        stop = len(chunk) if last == len(events) else int(decoded.stops[last - 1])
        rejects = decoded.rejects[rejected : bisect_right(decoded.reject_stops, stop)]
        position = tail.advance(chunk[offset:stop])
        yield Batch(events[first:last], position, rejects, lambda i, first=first: decoded.origin(first + i))
        offset, rejected = stop, rejected + len(rejects)
