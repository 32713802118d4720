"""A state folder: the two latest checkpoints, and the sealed stretches of history that they name."""

from __future__ import annotations

import fcntl
import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...operators._base import InputError, TimereachError, UsageError
from ...operators._history import Combined, TemporalIndex, TemporalStore
from ...operators._live import Engine
from ...operators._model import Events, State, clock_from, concatenate, events_from, events_state, on_clock
from ...operators._time import NEVER, Clock, Span, clamp
from .._pipeline import Intake
from .archiver import Archiver
from .container import Damaged, read_state, write_state

log = logging.getLogger("timereach")
_SEALED_EVENTS = 20_000  # less history than this travels inside the checkpoint, so that files stay few


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._segments: list[State] = []  # each a file's name, its latest end, and the end through which it was evicted
        self._sealed, self._decimals = -NEVER, 0  # events that start before this are in segments
        self._in_use: set[str] = set()  # the files of the latest good checkpoint
        self._number = 0
        self.saved_at: float | None = None

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.path.mkdir(parents=True, exist_ok=True)
        with open(self.path / "lock", "a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"Another process is using {self.path}. Stop it, or give another --state.") from None
            yield

    def restore(self, settings: State, engine: Engine, intake: Intake, archiver: Archiver | None) -> State | None:
        """Returns the positions of the sinks, or None if there is no checkpoint yet."""
        if not (found := self._latest()):
            return None
        state, history = found
        try:
            self._check_settings(state["settings"], json.loads(json.dumps(settings)))
        except UsageError:
            if state["intake"]["received"]:
                raise
            return None  # no event was ever read, perhaps for a mistyped flag
        engine.restore(state["engine"], history)
        intake.restore(state["intake"])
        if archiver:
            archiver.restore(state["archive"])
        log.info("Resuming from %s, after %s events.", self.path, f"{engine.events + intake.orderer.buffered:,}")
        return state["sinks"]

    def save(self, settings: State, engine: Engine, intake: Intake, archiver: Archiver | None, sinks: State) -> None:
        self._number += 1
        name = f"checkpoint-{self._number:010d}.zip"
        try:
            history = self._seal(engine)
            parts = {
                "engine": engine.state(),
                "intake": intake.state(),
                "history": history,
                "archive": archiver and archiver.state(self.path),
            }
            write_state(self.path / name, {"settings": settings, "sinks": sinks, **parts})
        except OSError as error:
            raise TimereachError(
                f"Cannot write a checkpoint in {self.path}: {error.strerror}. The last one is still good; "
                "make room and start again."
            ) from None
        self.saved_at = time.time()
        engine.saved_as(lambda: read_state(self.path / name)["engine"])
        previous, self._in_use = self._in_use, {name, *(segment["name"] for segment in self._segments)}
        for pattern in ("checkpoint-*.zip", "history-*.zip", ".*.zip.*.tmp"):
            for path in self.path.glob(pattern):
                if path.name not in previous | self._in_use:
                    path.unlink()

    def history(self, directed: bool) -> TemporalIndex:
        """All events of the latest checkpoint, with those that were archived. Needs no lock."""
        try:
            found = self._latest()
        except InputError:  # a running process may just have removed a file
            found = self._latest()
        if not found:
            raise InputError(f"{self.path} holds no checkpoint.")
        state, history = found
        order = state["intake"]["orderer"]
        waiting = [events_from(order["buffer"]), *(events_from(lane["held"]) for lane in order["lanes"].values())]
        store = TemporalStore(directed=directed)
        if clock := clock_from(state["engine"]["clock"]):
            store._use_clock(clock)
        store._lost_through = state["engine"]["lost_through"]
        store.add(concatenate([*history, *waiting]))
        if not (archived := state.get("archive")):
            return store
        archiver = Archiver(self.path / archived["folder"], directed)
        archiver.restore(archived)
        return Combined([*archiver.opened(), archiver.around(store)], directed)

    def _seal(self, engine: Engine) -> State:
        """Move history that can no longer change into a file of its own, once there is enough of it."""
        history, decimals = engine.history, (engine.clock or Clock()).decimals
        factor, self._decimals = 10 ** max(decimals - self._decimals, 0), decimals
        segments = [
            {**old, "end": old["end"] * factor, "gone": max(clamp(old["gone"] * factor), history.evicted_through)}
            for old in self._segments
        ]
        self._segments, history.evicted_through = [kept for kept in segments if kept["end"] > kept["gone"]], -NEVER
        self._sealed = clamp(self._sealed * factor)
        recent = history.store._select(Span(self._sealed).by_start())
        if (settled := int(recent.start.searchsorted(engine.time))) >= _SEALED_EVENTS:
            sealed, recent, name = recent[:settled], recent[settled:], f"history-{self._number:010d}.zip"
            write_state(self.path / name, events_state(sealed))
            self._segments.append({"name": name, "end": int(sealed.end.max()), "gone": -NEVER})
            self._sealed = engine.time
        return {
            "segments": self._segments,
            "sealed": self._sealed,
            "decimals": decimals,
            "recent": events_state(recent),
        }

    def _latest(self) -> tuple[State, list[Events]] | None:
        paths, damage = sorted(self.path.glob("checkpoint-" + "[0-9]" * 10 + ".zip"), reverse=True), []
        for path in paths:
            try:
                state = read_state(path)
                history = self._read_history(state)
            except Damaged as error:
                damage.append(str(error))
                continue
            if damage:
                log.warning("%s. Using the checkpoint before it.", damage[0])
            self.saved_at = path.stat().st_mtime
            self._number = int(paths[0].stem.partition("-")[2])
            self._segments, self._sealed, self._decimals = (
                state["history"][key] for key in ("segments", "sealed", "decimals")
            )
            self._in_use = {path.name, *(segment["name"] for segment in self._segments)}
            return state, history
        if damage:
            raise InputError(f"No checkpoint can be used: {'; '.join(damage)}. Restore a backup, or use a new folder.")
        return None

    def _read_history(self, state: State) -> list[Events]:
        clock, saved = clock_from(state["engine"]["clock"]) or Clock(), state["history"]
        sealed = [
            (on_clock(events_from(read_state(self.path / s["name"])), clock), s["gone"]) for s in saved["segments"]
        ]
        return [*(events[events.end > gone] for events, gone in sealed), on_clock(events_from(saved["recent"]), clock)]

    def _check_settings(self, saved: State, now: State) -> None:
        def spell(name: str, value: Any) -> str:
            return ("absent" if value is None else f"read with {value or 'no options'}") if " " in name else str(value)

        saved, now = (
            {name: value for name, value in side.items() if name != "the source HTTP"} for side in (saved, now)
        )
        changes = [
            f"{'--' * (' ' not in name)}{name} was {spell(name, saved.get(name))} and is {spell(name, now.get(name))}"
            for name in {**saved, **now}
            if saved.get(name) != now.get(name)
        ]
        if changes:
            raise UsageError(
                f"The state in {self.path} was made with other settings: {'; '.join(changes)}. "
                "Use the same ones, or a new --state folder."
            )
