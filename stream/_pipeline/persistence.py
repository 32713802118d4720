"""This module decides when a run's state folder and archives are written, and resumes a run from them."""

from __future__ import annotations

import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

from ...operators._live import Engine
from ...operators._runtime import Texts
from ...operators._time import Clock, Span
from .._base import Source
from .._storage import Archiver, SqliteLedger, StateFolder
from .intake import Intake
from .options import RunOptions
from .outputs import Positions
from .resuming import Resumer, ResumeResult
from .settings import run_settings

_WORK_PER_CHECKPOINT = 12  # the next checkpoint waits for at least so many times the duration of the last


class CheckpointTimer:
    """Says when the next checkpoint is due."""

    def __init__(self, interval: float) -> None:
        self.has_unsaved = False  # whether the state differs from the last checkpoint
        self._interval = interval
        self._due = time.monotonic() + interval

    @property
    def seconds_left(self) -> float:
        return self._due - time.monotonic()

    def make_due(self) -> None:
        self._due = 0

    def note_saved(self, seconds: float) -> None:
        """Start anew after a checkpoint that took so long."""
        self._due = time.monotonic() + max(self._interval, _WORK_PER_CHECKPOINT * seconds)
        self.has_unsaved = False


class Persistence:
    """Saves and restores the engine and the intake. Its methods must run on the engine's thread."""

    def __init__(self, engine: Engine, intake: Intake, sources: dict[str, Source], options: RunOptions) -> None:
        self.folder = None if options.state is None else StateFolder(Path(options.state))
        directed = engine.question.rule.directed
        self.archiver = None if options.archive is None else Archiver(Path(options.archive), directed)
        self.timer = CheckpointTimer(float(Clock().length(options.checkpoint_every)))
        self._engine = engine
        self._intake = intake
        self._sources = sources
        self._options = options

    def resume(self) -> ResumeResult:
        """Restore the latest checkpoint, if there is one. The watches follow in `resume_watches`."""
        if self.archiver:
            self._engine.history.on_evict = self.archiver.stage
        if self.folder is None:
            return ResumeResult()
        self._engine.watches.is_restoring = True
        options = self._options
        after = None if options.forget_after is None else Texts.of([options.forget_after])[0]
        sources = list(self._sources.values())
        resumer = Resumer(self.folder, self._engine, self._intake, self.archiver, sources, options.rebuild, after)
        resumed = resumer.resume(self._settings())
        self._engine.history.on_late = self.folder.note_late
        return resumed

    def resume_watches(self, resumed: ResumeResult, stack: AsyncExitStack) -> None:
        """Open the ledger, which `stack` closes, and bring its watches up to date."""
        watches = self._engine.watches
        ledger = SqliteLedger(self.folder.path) if self.folder else watches.ledger
        if isinstance(ledger, SqliteLedger):
            stack.callback(ledger.close)
        watches.resume(ledger)
        if resumed.forgot_after is not None:
            watches.forget_after(resumed.forgot_after)

    def save(self, sinks: Positions) -> None:
        """Write a checkpoint, with the positions up to which the sinks are durable."""
        if self.folder:
            self.folder.save(self._settings(), sinks, self._engine, self._intake.state(), self.archiver)

    def archive_history(self) -> None:
        """Archive the events that were never evicted, too."""
        if self.archiver:
            self.archiver.stage(self._engine.history.store.select(Span()))
            self.archiver.flush()

    def _settings(self) -> dict[str, Any]:
        return run_settings(self._engine, self._options, self._sources)
