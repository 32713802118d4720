"""This module packs the events that a live run evicts into a folder of archives."""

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
from .archives import open_file, open_files, pack, raise_open_file_limit

log = logging.getLogger("timereach")
FILE_EVENTS = 250_000  # a run writes an archive file once so many events are staged


class Archiver:
    """The writer of a run's archive files, which archives each evicted event exactly once.

    Evicted events are staged until they fill a file. A checkpoint holds the staged events and the number of files.
    After a restart, files beyond that number are ignored and then removed, because their events are evicted again.
    """

    def __init__(self, folder: Path, directed: bool) -> None:
        self.folder = folder
        self.staged = Store(directed)
        self.archives: list[Archive] = []
        self._run_id = secrets.token_hex(4)  # the prefix of this run's file names
        self._file_count = 0
        self._replaced_run_ids: list[str] = []  # the earlier runs whose events this one took over

    def open_archives(self) -> list[Archive]:
        """Open every archive in the folder that is not stale, including those of other runs."""
        return open_files(self._files(), self.staged.directed)

    def start(self) -> None:
        """Delete the files of replaced runs, and open the rest.

        Call this only once the run's state is durable, as an older checkpoint may need the deleted files.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        for run_id in self._replaced_run_ids:
            for path in self.folder.glob(f"{run_id}-*.tra"):
                path.unlink()
        self.archives = self.open_archives()
        if not self._file_count and not self._replaced_run_ids and self.archives:
            log.warning("%s has archives of another run already. Queries will count their events too.", self.folder)

    def stage(self, events: Events) -> None:
        self.staged.add(events)

    def own_events(self) -> Index | None:
        """Return an index of all that this run has evicted, or None if one of its files is missing."""
        files = [path for path in self._files() if path.name.startswith(self._run_id)]
        directed = self.staged.directed
        if len(files) != self._file_count:
            return None
        return Combined([*open_files(files, directed), self.staged], directed)

    def begin_again(self) -> None:
        """Start an empty series of files, for a run that has reloaded its archived events and will evict them anew.

        The old files are deleted at the next `start`.
        """
        self._replaced_run_ids = [*self._replaced_run_ids, self._run_id]
        self._run_id = secrets.token_hex(4)
        self._file_count = 0
        self.staged = Store(self.staged.directed)

    def flush(self) -> None:
        """Write any staged events to this run's next file, after deleting the run's stale and temporary files."""
        if not len(self.staged):
            return
        for stale in self.folder.glob(f"*{self._run_id}-*"):
            if stale.suffix == ".tmp" or self._is_stale(stale):
                stale.unlink()
        path = self.folder / f"{self._run_id}-{self._file_count + 1:08d}.tra"
        pack(self.staged.select(Span()), path)
        raise_open_file_limit(len(self.archives) + 1)
        self.archives = [*self.archives, open_file(path, self.staged.directed)]
        self.staged = Store(self.staged.directed)
        self._file_count = self._file_count + 1

    def with_staged(self, live: Index) -> Index:
        """Return the staged events and the `live` ones as one index.

        The index reports no lost history, because whatever else was evicted is in the archives.
        """
        index = Combined([self.staged, live], live.directed)
        index.lost_through = -NEVER
        return index

    def state(self, state_folder: Path) -> StoredArchiver:
        """Return what a checkpoint stores. The folder is given relative to `state_folder`, so both can move."""
        staged = events_state(self.staged.select(Span()))
        state: StoredArchiver = {
            "folder": os.path.relpath(self.folder.resolve(), state_folder.resolve()),
            "run": self._run_id,
            "count": self._file_count,
            "staged": staged,
        }
        return {**state, "replaces": self._replaced_run_ids} if self._replaced_run_ids else state

    def restore(self, state: StoredArchiver) -> None:
        self._run_id = state["run"]
        self._file_count = state["count"]
        self._replaced_run_ids = state.get("replaces", [])
        self.staged.add(events_from(state["staged"]))
        if missing := self._file_count - sum(path.name.startswith(self._run_id) for path in self._files()):
            log.warning(
                "%d of the run's archives are no longer in %s, so answers lack their events.", missing, self.folder
            )

    def _files(self) -> list[Path]:
        return [path for path in archive_files(self.folder) if not self._is_stale(path)] if self.folder.is_dir() else []

    def _is_stale(self, path: Path) -> bool:
        """Return whether a file belongs to a replaced run, or was written after the restored checkpoint."""
        run_id, _, number = path.stem.partition("-")
        if run_id in self._replaced_run_ids:
            return True
        return run_id == self._run_id and number.isdecimal() and int(number) > self._file_count
