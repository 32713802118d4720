"""Pack what a live run evicts into a folder of archives."""

from __future__ import annotations

import logging
import os
import secrets
from pathlib import Path

from ...operators._archive import Archive
from ...operators._history import Combined, Index, Store
from ...operators._model import Events, events_from, events_state
from ...operators._time import NEVER, Span
from .._base import StoredArchiver, archive_files
from .archives import allow_open, open_file, open_files, pack

log = logging.getLogger("timereach")
FILE_EVENTS = 250_000


class Archiver:
    """Evicted events are staged until they fill a file. A checkpoint holds the staged ones and the number of files,
    and files beyond that are removed at a restart, which evicts their events again. So each is archived once."""

    def __init__(self, folder: Path, directed: bool) -> None:
        self.folder = folder
        self.staged = Store(directed)
        self.archives: list[Archive] = []
        self._run = secrets.token_hex(4)
        self._count = 0
        self._replaces: list[str] = []  # earlier runs, whose events this one took over

    def opened(self) -> list[Archive]:
        return open_files(self._files(), self.staged.directed)

    def start(self) -> None:
        """The state must be durable by now."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for run in self._replaces:
            for path in self.folder.glob(f"{run}-*.tra"):
                path.unlink()
        self.archives = self.opened()
        if not self._count and not self._replaces and self.archives:
            log.warning("%s has archives of another run already. Queries will count their events too.", self.folder)

    def stage(self, events: Events) -> None:
        self.staged.add(events)

    def own(self) -> Index | None:
        """All that this run has evicted, unless some of it is gone."""
        files = [path for path in self._files() if path.name.startswith(self._run)]
        directed = self.staged.directed
        return Combined([*open_files(files, directed), self.staged], directed) if len(files) == self._count else None

    def begin_again(self) -> None:
        """For a run that has taken all that back, and will evict it anew. The old files go at the next `start`."""
        self._replaces = [*self._replaces, self._run]
        self._run = secrets.token_hex(4)
        self._count = 0
        self.staged = Store(self.staged.directed)

    def flush(self) -> None:
        if not len(self.staged):
            return
        for stale in self.folder.glob(f"*{self._run}-*"):
            if stale.suffix == ".tmp" or self._is_stale(stale):
                stale.unlink()
        path = self.folder / f"{self._run}-{self._count + 1:08d}.tra"
        pack(self.staged.select(Span()), path)
        allow_open(len(self.archives) + 1)
        self.archives = [*self.archives, open_file(path, self.staged.directed)]
        self.staged = Store(self.staged.directed)
        self._count = self._count + 1

    def around(self, live: Index) -> Index:
        """The staged events and the live ones as one index, of which nothing was lost."""
        index = Combined([self.staged, live], live.directed)
        index.lost_through = -NEVER
        return index

    def state(self, beside: Path) -> StoredArchiver:
        """The folder is named from the one `beside` it, so that both can move together."""
        staged = events_state(self.staged.select(Span()))
        state: StoredArchiver = {
            "folder": os.path.relpath(self.folder.resolve(), beside.resolve()),
            "run": self._run,
            "count": self._count,
            "staged": staged,
        }
        return {**state, "replaces": self._replaces} if self._replaces else state

    def restore(self, state: StoredArchiver) -> None:
        self._run = state["run"]
        self._count = state["count"]
        self._replaces = state.get("replaces", [])
        self.staged.add(events_from(state["staged"]))
        if missing := self._count - sum(path.name.startswith(self._run) for path in self._files()):
            log.warning(
                "%d of the run's archives are no longer in %s, so answers lack their events.", missing, self.folder
            )

    def _files(self) -> list[Path]:
        return [path for path in archive_files(self.folder) if not self._is_stale(path)] if self.folder.is_dir() else []

    def _is_stale(self, path: Path) -> bool:
        run, _, number = path.stem.partition("-")
        return run in self._replaces or (run == self._run and number.isdecimal() and int(number) > self._count)
