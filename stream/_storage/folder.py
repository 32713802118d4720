"""This module manages a state folder: the two latest checkpoints, and the segments of history that they refer to."""

from __future__ import annotations

import fcntl
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...operators._base import InputError, TimereachError, phrase, setting
from ...operators._live import Engine
from ...operators._matrix import StaleState
from ...operators._model import (
    Events,
    clock_from,
    compacted,
    concatenate,
    events_from,
    events_state,
    in_time_order,
    no_events,
    on_clock,
)
from ...operators._time import NEVER, Clock, Rescaling, Span
from .._base import Checkpoint, StoredHistory, StoredIntake, StoredSegment
from .archiver import Archiver
from .container import SEGMENT_VERSION, DamagedStateFile, read_state, version_of, write_state

log = logging.getLogger("timereach")
_SEALED_EVENTS = 20_000  # fewer events than this are stored in the checkpoint itself, so that there are few files


class LoadedCheckpoint(NamedTuple):
    """A checkpoint that has been read from a state folder, with its retained history."""

    checkpoint: Checkpoint
    history: list[Events]  # each segment's events, then the recent ones, on the engine's clock
    version: int  # the version of the checkpoint's format

    def late(self) -> Events:
        """Return the late events that count in no snapshot yet, and so are not in the history."""
        late = self.checkpoint["engine"].get("late")
        return events_from(late["waiting"]) if late else no_events()

    def clock(self) -> Clock | None:
        """Return the run's clock, if it has one. The orderer's is preferred, as the engine's is never finer."""
        clock = self.checkpoint["intake"]["orderer"]["clock"] or self.checkpoint["engine"]["clock"]
        return clock and clock_from(clock)

    def accepted(self) -> list[Events]:
        """Return all accepted events that the checkpoint has, in parts on the run's clock. Archives are left out.

        These are the history, the late events that wait, and the events that are buffered for the watermark.
        """
        parts = [*self.history, self.late(), events_from(self.checkpoint["intake"]["orderer"]["buffer"])]
        clock = self.clock()
        return [on_clock(part, clock) for part in parts if clock and len(part)]


class StateFolder:
    """The folder in which a run saves its checkpoints.

    The checkpoint before the latest is kept, with its segments, in case the latest turns out to be damaged.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.saved_at: float | None = None  # the Unix time of the latest checkpoint
        self._segments: list[StoredSegment] = []
        self._sealed_before = -NEVER  # events that start before this are in segments
        self._decimals = 0  # the decimals of the ticks in `_sealed_before` and `_segments`
        self._late: list[Events] = []  # late events in no segment, though they may start before `_sealed_before`
        self._in_use: set[str] = set()  # the files of the latest good checkpoint
        self._checkpoint_number = 0

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder, and hold its lock for the block. Raise if another process holds it."""
        self.path.mkdir(parents=True, exist_ok=True)
        with open(self.path / "lock", "a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    phrase("Another process is using {}. Stop it, or give another {}.", self.path, setting("state"))
                ) from None
            yield

    def latest(self) -> LoadedCheckpoint | None:
        """Load the latest intact checkpoint, and prepare to save the next one after it.

        Return None if the folder has no checkpoint. Raise if all of its checkpoints are damaged.
        """
        paths = sorted(self.path.glob("checkpoint-" + "[0-9]" * 10 + ".zip"), reverse=True)
        damage = []
        for path in paths:
            try:
                checkpoint: Checkpoint = read_state(path)
                history = self._read_history(checkpoint)
            except DamagedStateFile as error:
                damage.append(str(error))
                continue
            if damage:
                log.warning("%s. Using the checkpoint before it.", damage[0])
            self.saved_at = path.stat().st_mtime
            self._checkpoint_number = int(paths[0].stem.partition("-")[2])
            self._segments = checkpoint["history"]["segments"]
            self._sealed_before = checkpoint["history"]["sealed"]
            self._decimals = checkpoint["history"]["decimals"]
            self._in_use = {path.name, *(segment["name"] for segment in self._segments)}
            self._late = [history[-1][history[-1].start < self._sealed_before]]
            return LoadedCheckpoint(checkpoint, history, version_of(path))
        if damage:
            remedy = phrase("Restore a backup, or use a new {} folder.", setting("state"))
            raise InputError(f"No checkpoint can be used: {'; '.join(damage)}. " + remedy)
        return None

    def note_late(self, events: Events) -> None:
        """Remember events that joined the history out of time order, so that the next checkpoint includes them."""
        self._late.append(compacted(events))

    def forget_history(self) -> None:
        """Drop all references to segments, so that the next checkpoint writes the whole history anew."""
        self._segments = []
        self._sealed_before = -NEVER
        self._late = []

    def save(
        self,
        settings: dict[str, Any],
        sinks: dict[str, Any],
        engine: Engine,
        intake: StoredIntake,
        archiver: Archiver | None,
    ) -> None:
        """Write the next checkpoint, and delete the files that neither it nor the one before it needs.

        `sinks` holds the position of each sink.
        """
        self._checkpoint_number += 1
        name = f"checkpoint-{self._checkpoint_number:010d}.zip"
        try:
            checkpoint = Checkpoint(
                settings=settings,
                sinks=sinks,
                engine=engine.state(),
                intake=intake,
                history=self._seal(engine),
                archive=archiver and archiver.state(self.path),
            )
            while True:
                try:
                    write_state(self.path / name, checkpoint)
                    break
                except StaleState:  # a cluster worker was lost while its part was being read
                    checkpoint["engine"] = engine.state()
        except OSError as error:
            raise TimereachError(
                f"Cannot write a checkpoint in {self.path}: {error.strerror}. The last one is still good; "
                "make room and start again."
            ) from None
        self.saved_at = time.time()
        engine.checkpoint_saved(lambda: read_state(self.path / name)["engine"])
        previous = self._in_use
        self._in_use = {name, *(segment["name"] for segment in self._segments)}
        for pattern in ("checkpoint-*.zip", "history-*.zip", ".*.zip.*.tmp"):
            for path in self.path.glob(pattern):
                if path.name not in previous | self._in_use:
                    path.unlink()

    def _seal(self, engine: Engine) -> StoredHistory:
        """Return the history to store in a checkpoint, and drop the segments whose events have all been evicted.

        Events before the engine's time can no longer change. Once there are enough of them, they go to a new segment.
        """
        history = engine.history
        rescaling = Rescaling.between(Clock(self._decimals), engine.clock or Clock())
        self._decimals = rescaling.clock.decimals
        self._sealed_before = rescaling.ticks(self._sealed_before)
        for segment in self._segments:
            segment["end"] = rescaling.ticks(segment["end"])
            segment["gone"] = max(rescaling.ticks(segment["gone"]), history.evicted_through)
        self._segments = [segment for segment in self._segments if segment["end"] > segment["gone"]]
        late = concatenate([on_clock(events, rescaling.clock) for events in self._late])
        late = late[(late.start < self._sealed_before) & (late.end > history.evicted_through)]
        history.evicted_through = -NEVER
        recent = concatenate([history.store.select(Span(self._sealed_before).by_start()), late])
        recent = in_time_order(recent)
        settled = int(recent.start.searchsorted(engine.time))
        self._late = [late]
        if settled >= _SEALED_EVENTS:
            name = f"history-{self._checkpoint_number:010d}.zip"
            write_state(self.path / name, events_state(recent[:settled]), SEGMENT_VERSION)
            self._segments.append(StoredSegment(name=name, end=int(recent.end[:settled].max()), gone=-NEVER))
            self._sealed_before = engine.time
            self._late = []
            recent = recent[settled:]
        return StoredHistory(
            segments=self._segments, sealed=self._sealed_before, decimals=self._decimals, recent=events_state(recent)
        )

    def _read_history(self, checkpoint: Checkpoint) -> list[Events]:
        """Return the events of each segment that are not evicted, and last the recent ones, on the engine's clock."""
        clock = engine_clock(checkpoint)
        parts = []
        for segment in checkpoint["history"]["segments"]:
            events = on_clock(events_from(read_state(self.path / segment["name"])), clock)
            parts.append(events[events.end > segment["gone"]])
        return [*parts, on_clock(events_from(checkpoint["history"]["recent"]), clock)]


def engine_clock(checkpoint: Checkpoint) -> Clock:
    saved = checkpoint["engine"]["clock"]
    return Clock() if saved is None else clock_from(saved)
