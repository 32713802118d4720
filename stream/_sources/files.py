"""This module makes a source of a log file, a pipe or standard input."""

from __future__ import annotations

import asyncio
import logging
import os
import zlib
from bisect import bisect_right
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from numbers import Real
from time import monotonic
from typing import Any, Unpack

import numpy as np

from ...operators._base import InputError, UsageError, phrase, setting
from ...operators._model import in_time_order
from .._base import Batch, BuiltinBatch, LoadedFilePosition, Pace, Source, SourceContext, due_ranges, is_archive
from .._reading import AmbiguousDates, DecodedChunk, DecompressedStream, ReadKeywords, ReadOptions, input_name
from .follow import POLL_SECONDS, FileTail, NotLines
from .logs import Loader

_EVENTS_AT_ONCE = 50_000


class FileSource(Source):
    """A log from a path, or from `"-"`, which is standard input.

    Set `note` to a function to hear how the log is read.

    Args:
        path: the file, or `"-"`.
        follow: wait at the end for more, also across rotation.
        speed: release events at so many times real time.
        idle: after so many silent seconds, the source stops holding others back.
        **reading: as for `read_events`.

    >>> import asyncio
    >>> from pathlib import Path
    >>> from timereach.operators import ReachTracker
    >>> from timereach.stream import Pipeline
    >>> _ = Path("calls.csv").write_text("caller,callee,at\\nann,bob,1\\nbob,eve,2\\n")
    >>> source = FileSource("calls.csv", source="caller", target="callee", time="at")
    >>> asyncio.run(Pipeline(ReachTracker(), [source]).run())["ann"]
    3
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        follow: bool = False,
        speed: float | None = None,
        idle: float = 5.0,
        **reading: Unpack[ReadKeywords],
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise UsageError(f"The path is {path!r}. Give one path, or '-' for standard input.")
        if not (isinstance(idle, Real) and idle >= 0):
            raise UsageError(f"The idle time is {idle!r}. Give a number of seconds, from 0.")
        self._path = os.fsdecode(path)
        self._options = ReadOptions(**reading)
        self._pace = None if speed is None else Pace(speed)
        self._idle = idle
        self._context = SourceContext(guesses_unit=self._options.time_unit is None, stays=self._options.stays)
        self.name = input_name(self._path)
        self.endless = follow
        self.note: Callable[[str], None] = lambda _: None

    def settings(self) -> dict[str, Any]:
        return self._options.settings()

    async def read(self, position: Any = None) -> AsyncIterator[Batch]:
        whole: Any = [self._path]
        try:
            if not os.path.isdir(self._path) and not is_archive(self._path) and not (position and "events" in position):
                async for batch in self._read_lines(position):
                    yield batch
                return
        except NotLines as found:
            whole = found.stream
        except AmbiguousDates:  # the rest of a finished file may tell day from month
            if self.endless or not os.path.isfile(self._path):
                raise
        try:
            async for batch in self._read_whole(whole, position):
                yield batch
        finally:
            if isinstance(whole, DecompressedStream):
                whole.raw.close()

    async def _read_whole(self, data: Any, position: Any) -> AsyncIterator[Batch]:
        """Load a log that cannot be read line by line, and yield its events in time order, from `position` on."""
        if self.endless:
            raise UsageError(
                phrase("{} is not lines of text, so it cannot be followed. Leave out {}.", self.name, setting("follow"))
            )
        warn = logging.getLogger("timereach").warning
        events = await asyncio.to_thread(lambda: in_time_order(Loader(self._options, warn, self.note).load(data)))
        checksum = zlib.crc32(np.concatenate([events.start, events.end, events.source, events.target]).data)
        if position and position["crc32"] != checksum:
            if not self._context.may_skip:
                raise InputError(
                    phrase(
                        "{} has changed since the checkpoint. Put it back; or give {}, which keeps the history and "
                        "reads the file from its beginning.",
                        self.name,
                        setting("rebuild", True),
                    )
                )
            warn("%s has changed since the checkpoint, so it is read from its beginning.", self.name)
            position = None
        done = position["events"] if position else 0
        for first in range(done, len(events), _EVENTS_AT_ONCE):
            some = events[first : first + _EVENTS_AT_ONCE]
            async for low, high in due_ranges(some, self._pace):
                yield Batch(some[low:high], LoadedFilePosition(events=first + high, crc32=checksum))

    async def _read_lines(self, position: Any) -> AsyncIterator[Batch]:
        """Yield batches as lines arrive, and one idle batch each time that the input falls silent."""
        tail = FileTail(self._path, self._options, self.endless, position, self._context.may_skip)
        last_input_at = monotonic()
        said_idle = False
        noted = False
        try:
            while not tail.ended:
                silent = monotonic() - last_input_at >= self._idle and not tail.got_bytes
                step = await asyncio.to_thread(tail.step, silent and self._idle > 0)
                if not noted and (how := tail.decoder.describe()):
                    noted = True
                    self.note(f"Reading {self.name}: {how}.")
                if step:
                    said_idle = False
                    async for batch in _paced_batches(tail, *step, self._pace):
                        position = batch.position
                        yield batch
                if step or tail.got_bytes:
                    last_input_at = monotonic()
                elif silent and not said_idle:
                    said_idle = True
                    yield Batch(position=position, idle=True)
                elif not tail.is_pipe:
                    await asyncio.sleep(POLL_SECONDS)
        finally:
            tail.close()


async def _paced_batches(
    tail: FileTail, chunk: bytes, decoded: DecodedChunk, pace: Pace | None
) -> AsyncIterator[Batch]:
    """Yield a decoded chunk as one batch, or as several at the `pace`, each with the position after its last record."""
    events = decoded.events
    if pace is None or not len(events):
        yield replace(decoded.batch(), position=await asyncio.to_thread(tail.advance, chunk))
        return
    offset = rejected = 0
    async for first, last in pace.due_ranges(events):
        stop = len(chunk) if last == len(events) else int(decoded.stops[last - 1])
        rejects = decoded.rejects[rejected : bisect_right(decoded.reject_stops, stop)]
        position = tail.advance(chunk[offset:stop])
        tally = {} if first else decoded.tally
        yield BuiltinBatch(
            events[first:last], position, rejects, lambda i, first=first: decoded.origin(first + i), tally=tally
        )
        offset = stop
        rejected = rejected + len(rejects)
