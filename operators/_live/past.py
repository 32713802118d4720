"""This module gives an engine's watches all the events so far, wherever those are kept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._history import Index
from .._model import Events, no_events
from .._runtime import Texts
from .._time import NEVER, Clock, Rescaling
from .._watches import Past
from .late import LateEvents
from .progress import Progress
from .retention import Retention


class Upstream:
    """What lies outside the engine: the buffer before it, and the archives after it. A lone tracker has neither."""

    def watermark(self, clock: Clock) -> int:
        """Return the time up to which events have left the buffer."""
        return -NEVER

    def buffered(self) -> Events:
        """Return the events that are accepted, and still wait for the watermark."""
        return no_events()

    def held(self) -> Events:
        """Return the events that count for now, and may yet be rejected."""
        return no_events()

    def undecided(self) -> set[tuple[str, str]]:
        """Return the two ids of each held event, whether it counts for now or not."""
        return set()

    def caveats(self) -> list[str]:
        """Return a sentence for each kind of event that was kept from the engine."""
        return []

    def archives(self) -> Sequence[Index]:
        return ()

    def with_staged(self, history: Index) -> Index:
        """Return the history together with the evicted events that are not in an archive yet."""
        return history


class EnginePast(Past):
    """The history, the late events that wait, the current batch, and whatever is upstream."""

    def __init__(self, history: Retention, late: LateEvents) -> None:
        self.upstream = Upstream()
        self.progress: Progress | None = None  # the engine's live method
        self.current_batch = no_events()  # the batch that is on its way into the history
        self._history = history
        self._late = late
        self._watermark = -NEVER
        self._clock: Clock | None = None  # the clock that the watermark is on

    def advance(self, watermark: int, clock: Clock) -> None:
        """Move the engine's own watermark forward. An earlier time than it has changes nothing."""
        if clock is not self._clock:
            self._watermark = Rescaling.between(self._clock, clock).ticks(self._watermark)
        self._watermark = max(watermark, self._watermark)
        self._clock = clock

    def watermark(self, clock: Clock) -> int:
        return max(Rescaling.between(self._clock, clock).ticks(self._watermark), self.upstream.watermark(clock))

    def kept(self) -> Index:
        return self.upstream.with_staged(self._history.store)

    def waiting(self) -> Sequence[Events]:
        return self._late.all_waiting().events, self.current_batch, self.upstream.buffered()

    def archives(self) -> Sequence[Index]:
        return self.upstream.archives()

    def held(self) -> Events:
        return self.upstream.held()

    def undecided(self) -> set[tuple[str, str]]:
        return self.upstream.undecided()

    def caveats(self) -> list[str]:
        return self.upstream.caveats()

    def method_knows(self, ids: Texts) -> np.ndarray:
        return super().method_knows(ids) if self.progress is None else self.progress.nodes.find(ids) >= 0
