"""This module lets a run's engine see the events that it does not hold: buffered, held and archived ones."""

from __future__ import annotations

from collections.abc import Sequence

from ...operators._history import Index
from ...operators._live import Upstream
from ...operators._model import Events, no_events
from ...operators._time import Clock, Rescaling
from .._storage import Archiver
from .intake import Intake


class RunUpstream(Upstream):
    def __init__(self, intake: Intake, archiver: Archiver | None) -> None:
        self._intake = intake
        self._orderer = intake.orderer
        self._archiver = archiver

    def watermark(self, clock: Clock) -> int:
        return Rescaling.between(self._orderer.clock, clock).ticks(self._orderer.watermark)

    def buffered(self) -> Events:
        return self._orderer.buffered_events()

    def held(self) -> Events:
        return self._orderer.merged_with_held(no_events())

    def undecided(self) -> set[tuple[str, str]]:
        return {(held["source"], held["target"]) for held in self._intake.held}

    def caveats(self) -> list[str]:
        return self._intake.caveats()

    def archives(self) -> Sequence[Index]:
        return self._archiver.archives if self._archiver else ()

    def with_staged(self, history: Index) -> Index:
        return self._archiver.with_staged(history) if self._archiver else history
