"""A state folder: the two latest checkpoints, and the sealed stretches of history that they name."""

from __future__ import annotations

import fcntl
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...operators._base import InputError, TimereachError
from ...operators._history import Combined, Index, Store
from ...operators._live import Engine
from ...operators._matrix import StateMoved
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
from ...operators._time import NEVER, Clock, Rescaling, Span, Timekeeper, largest_ticks
from .._base import Checkpoint, StoredHistory, StoredIntake, StoredSegment
from .archiver import Archiver
from .container import SEGMENT_VERSION, Damaged, read_state, version_of, write_state
from .held import beside_held, held_events

log = logging.getLogger("timereach")
_SEALED_EVENTS = 20_000  # less history than this travels inside the checkpoint, so that files stay few


class Saved(NamedTuple):
    checkpoint: Checkpoint
    history: list[Events]  # on the engine's clock
    version: int

    def late(self) -> Events:
        """The late events that count in no snapshot yet, and so are not in the history."""
        late = self.checkpoint["engine"].get("late")
        return events_from(late["waiting"]) if late else no_events()

    def clock(self) -> Clock | None:
        """The run's. The engine's is never the finer one."""
        clock = self.checkpoint["intake"]["orderer"]["clock"] or self.checkpoint["engine"]["clock"]
        return clock and clock_from(clock)

    def accepted(self) -> list[Events]:
        """All that counts and is kept, but for archives."""
        parts = [*self.history, self.late(), events_from(self.checkpoint["intake"]["orderer"]["buffer"])]
        clock = self.clock()
        return [on_clock(part, clock) for part in parts if clock and len(part)]


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.saved_at: float | None = None
        self._segments: list[StoredSegment] = []
        self._sealed = -NEVER  # events that start before this are in segments
        self._decimals = 0  # of those ticks
        self._late: list[Events] = []  # those that came after their time may have been sealed
        self._in_use: set[str] = set()  # the files of the latest good checkpoint
        self._number = 0

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        with open(self.path / "lock", "a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"Another process is using {self.path}. Stop it, or give another --state.") from None
            yield

    def latest(self) -> Saved | None:
        """The latest checkpoint that is whole. Later ones are saved after it."""
        paths = sorted(self.path.glob("checkpoint-" + "[0-9]" * 10 + ".zip"), reverse=True)
        damage = []
        for path in paths:
            try:
                checkpoint: Checkpoint = read_state(path)
                history = self._read_history(checkpoint)
            except Damaged as error:
                damage.append(str(error))
                continue
            if damage:
                log.warning("%s. Using the checkpoint before it.", damage[0])
            self.saved_at = path.stat().st_mtime
            self._number = int(paths[0].stem.partition("-")[2])
            self._segments = checkpoint["history"]["segments"]
            self._sealed = checkpoint["history"]["sealed"]
            self._decimals = checkpoint["history"]["decimals"]
            self._in_use = {path.name, *(segment["name"] for segment in self._segments)}
            self._late = [history[-1][history[-1].start < self._sealed]]
            return Saved(checkpoint, history, version_of(path))
        if damage:
            raise InputError(
                f"No checkpoint can be used: {'; '.join(damage)}. Restore a backup, or use a new --state folder."
            )
        return None

    def note_late(self, events: Events) -> None:
        """Hear of events that joined the history out of their order."""
        self._late.append(compacted(events))

    def forget_history(self) -> None:
        """Have the next checkpoint write all history anew."""
        self._segments = []
        self._sealed = -NEVER
        self._late = []

    def save(
        self,
        settings: dict[str, Any],
        sinks: dict[str, Any],
        engine: Engine,
        intake: StoredIntake,
        archiver: Archiver | None,
    ) -> None:
        self._number += 1
        name = f"checkpoint-{self._number:010d}.zip"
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
                except StateMoved:  # a worker was lost meanwhile
                    checkpoint["engine"] = engine.state()
        except OSError as error:
            raise TimereachError(
                f"Cannot write a checkpoint in {self.path}: {error.strerror}. The last one is still good; "
                "make room and start again."
            ) from None
        self.saved_at = time.time()
        engine.saved_as(lambda: read_state(self.path / name)["engine"])
        previous = self._in_use
        self._in_use = {name, *(segment["name"] for segment in self._segments)}
        for pattern in ("checkpoint-*.zip", "history-*.zip", ".*.zip.*.tmp"):
            for path in self.path.glob(pattern):
                if path.name not in previous | self._in_use:
                    path.unlink()

    def history(self, directed: bool) -> Index:
        """All events of the latest checkpoint, with those that were archived. Needs no lock."""
        try:
            found = self.latest()
        except InputError:  # a running process may just have removed a file
            found = self.latest()
        if not found:
            raise InputError(f"{self.path} holds no checkpoint.")
        checkpoint = found.checkpoint
        accepted = concatenate(found.accepted())
        keeper = Timekeeper()
        keeper.restore(found.clock(), largest_ticks(accepted), len(accepted))
        held = [event for lane in checkpoint["intake"]["orderer"]["lanes"].values() for event in held_events(lane)]
        store = Store(directed)
        store.follow(_engine_clock(checkpoint))
        store.lost_through = checkpoint["engine"]["lost_through"]
        store.add(beside_held(accepted, held, keeper))
        if not (archived := checkpoint.get("archive")):
            return store
        archiver = Archiver(self.path / archived["folder"], directed)
        archiver.restore(archived)
        return Combined([*archiver.opened(), archiver.around(store)], directed)

    def _seal(self, engine: Engine) -> StoredHistory:
        """Move history that can no longer change into a file of its own, once there is enough of it."""
        history = engine.history
        rescaling = Rescaling.between(Clock(self._decimals), engine.clock or Clock())
        self._decimals = rescaling.clock.decimals
        self._sealed = rescaling.ticks(self._sealed)
        for segment in self._segments:
            segment["end"] = rescaling.ticks(segment["end"])
            segment["gone"] = max(rescaling.ticks(segment["gone"]), history.evicted_through)
        self._segments = [segment for segment in self._segments if segment["end"] > segment["gone"]]
        late = concatenate([on_clock(events, rescaling.clock) for events in self._late])
        late = late[(late.start < self._sealed) & (late.end > history.evicted_through)]
        history.evicted_through = -NEVER
        recent = concatenate([history.store.select(Span(self._sealed).by_start()), late])
        recent = in_time_order(recent)
        settled = int(recent.start.searchsorted(engine.time))
        self._late = [late]
        if settled >= _SEALED_EVENTS:
            name = f"history-{self._number:010d}.zip"
            write_state(self.path / name, events_state(recent[:settled]), SEGMENT_VERSION)
            self._segments.append(StoredSegment(name=name, end=int(recent.end[:settled].max()), gone=-NEVER))
            self._sealed = engine.time
            self._late = []
            recent = recent[settled:]
        return StoredHistory(
            segments=self._segments, sealed=self._sealed, decimals=self._decimals, recent=events_state(recent)
        )

    def _read_history(self, checkpoint: Checkpoint) -> list[Events]:
        clock = _engine_clock(checkpoint)
        parts = []
        for segment in checkpoint["history"]["segments"]:
            events = on_clock(events_from(read_state(self.path / segment["name"])), clock)
            parts.append(events[events.end > segment["gone"]])
        return [*parts, on_clock(events_from(checkpoint["history"]["recent"]), clock)]


def _engine_clock(checkpoint: Checkpoint) -> Clock:
    saved = checkpoint["engine"]["clock"]
    return Clock() if saved is None else clock_from(saved)
