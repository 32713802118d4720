"""Run long batches on a thread of their own."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .following import News

MOST_BEHIND = 8  # batches, so that one with many alerts does not hold the caller up
GATHERING_SECONDS = 0.02
_ENOUGH_EVENTS = 20_000


class Backlog:
    """For one caller at a time. Batches that come close together run as one, since each run contends for the GIL."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "timereach-watches")
        self._changed = threading.Condition()
        self._waiting: list[News] = []
        self._behind = 0  # the batches that wait or run
        self._is_awaited = False
        self._last: News | None = None

    @property
    def last(self) -> News | None:
        """The latest news, without its events, unless all have run."""
        return self._last if self._behind else None

    def add(self, news: News, run: Callable[[News], None]) -> None:
        """`run` must see to its own failures."""
        with self._changed:
            if not self._waiting:
                self._thread.submit(self._work, run)
            self._waiting.append(news)
            self._behind += 1
            self._last = news._replace(events=[])
            if self._is_ripe():
                self._changed.notify_all()

    def wait(self, leaving: int = 0) -> None:
        with self._changed:
            if self._behind > leaving:
                self._is_awaited = True
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._behind <= leaving)
                self._is_awaited = False

    def _is_ripe(self) -> bool:
        events = sum(len(part) for news in self._waiting for part in news.events)
        return self._is_awaited or events >= _ENOUGH_EVENTS or 2 * len(self._waiting) >= MOST_BEHIND

    def _work(self, run: Callable[[News], None]) -> None:
        with self._changed:
            self._changed.wait_for(self._is_ripe, GATHERING_SECONDS)
            taken = self._waiting
            self._waiting = []
        try:
            run(taken[-1]._replace(events=[part for news in taken for part in news.events]))
        finally:
            with self._changed:
                self._behind -= len(taken)
                self._changed.notify_all()
