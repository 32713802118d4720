"""This module runs long batches on a thread of their own, so that the engine need not wait for the watches."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .updater import WatchBatch

MOST_BEHIND = 8  # batches that may wait or run, so that one with many alerts does not hold the caller up
BATCHING_SECONDS = 0.02  # how long a batch waits for others to run with
_ENOUGH_EVENTS = 20_000  # so many run at once, without waiting for more


class Backlog:
    """The queue of batches that the watches have not run yet. Only one caller may use it at a time.

    Batches that come close together are run as one, since each run contends for the GIL.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "timereach-watches")
        self._changed = threading.Condition()
        self._waiting: list[WatchBatch] = []
        self._behind = 0  # the batches that wait or run
        self._is_awaited = False
        self._last: WatchBatch | None = None

    @property
    def last(self) -> WatchBatch | None:
        """The latest batch, without its events; or None if all batches have run."""
        return self._last if self._behind else None

    def add(self, batch: WatchBatch, run: Callable[[WatchBatch], None]) -> None:
        """Queue a batch for `run`. An error that `run` raises is dropped, so `run` must record its own failures."""
        with self._changed:
            if not self._waiting:
                self._thread.submit(self._work, run)
            self._waiting.append(batch)
            self._behind += 1
            self._last = batch._replace(events=[])
            if self._should_run():
                self._changed.notify_all()

    def wait(self, leaving: int = 0) -> None:
        """Block until at most `leaving` batches are waiting or running."""
        with self._changed:
            if self._behind > leaving:
                self._is_awaited = True
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._behind <= leaving)
                self._is_awaited = False

    def _should_run(self) -> bool:
        events = sum(len(part) for batch in self._waiting for part in batch.events)
        return self._is_awaited or events >= _ENOUGH_EVENTS or 2 * len(self._waiting) >= MOST_BEHIND

    def _work(self, run: Callable[[WatchBatch], None]) -> None:
        with self._changed:
            self._changed.wait_for(self._should_run, BATCHING_SECONDS)
            taken = self._waiting
            self._waiting = []
        try:
            run(taken[-1]._replace(events=[part for batch in taken for part in batch.events]))
        finally:
            with self._changed:
                self._behind -= len(taken)
                self._changed.notify_all()
