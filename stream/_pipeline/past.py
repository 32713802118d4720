"""A run's events so far, for its watches."""

from __future__ import annotations

from collections.abc import Sequence

from ...operators._history import Index
from ...operators._live import Engine
from ...operators._model import Events, no_events
from ...operators._time import Clock, Rescaling
from ...operators._watches import Past
from .._storage import Archiver
from .ordering import Orderer


class RunPast(Past):
    def __init__(self, engine: Engine, orderer: Orderer, archiver: Archiver | None) -> None:
        self.released = no_events()  # on their way from the buffer to the engine
        self._engine = engine
        self._orderer = orderer
        self._archiver = archiver

    def horizon(self, clock: Clock) -> int:
        return Rescaling.between(self._orderer.clock, clock).ticks(self._orderer.watermark)

    def kept(self) -> Index:
        store = self._engine.history.store
        return self._archiver.around(store) if self._archiver else store

    def waiting(self) -> Sequence[Events]:
        return self._engine.late.whole().events, self.released, self._orderer.waiting()

    def archives(self) -> Sequence[Index]:
        return self._archiver.archives if self._archiver else ()

    def held(self) -> Events:
        return self._orderer.beside_held(no_events())
