"""Count what a live run sets aside, and say so without flooding the log."""

from __future__ import annotations

import logging
import time
from collections.abc import Sequence

from ._contracts import Reject
from ._reading.skipped import Skipped

log = logging.getLogger("timereach")
_QUIET_SECONDS = 60


class Losses:
    def __init__(self) -> None:
        self.skipped = Skipped()
        self.late = 0
        self._first_late = ""
        self._needed: tuple[float, str] = (0, "")  # the lateness that would have kept them all: in units, and spelled
        self._reported, self._reported_at = (0, 0), -float("inf")

    def add_rejects(self, rejects: Sequence[Reject]) -> None:
        self.skipped.add(rejects)

    def add_late(self, count: int, first: str, needed: float, spelled: str) -> None:
        self.late += count
        self._first_late = self._first_late or first
        self._needed = max(self._needed, (needed, spelled))

    def report(self, now: bool = False) -> None:
        """Warn of the totals if they have grown: at most once a minute, unless `now`."""
        if not now and time.monotonic() < self._reported_at + _QUIET_SECONDS:
            return
        if self.skipped.total > self._reported[0]:
            for warning in self.skipped.warnings():
                log.warning("%s", warning)
        if self.late > self._reported[1]:
            log.warning(
                "%s late %s left out%s (the first: %s). --lateness %s would have kept %s.",
                *(f"{self.late:,}", "event was" if self.late == 1 else "events were", "" if now else " so far"),
                *(self._first_late, self._needed[1], "it" if self.late == 1 else "them all"),
            )
        if self._reported != (self.skipped.total, self.late):
            self._reported, self._reported_at = (self.skipped.total, self.late), time.monotonic()
