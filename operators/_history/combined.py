"""Several indexes as one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .._model import Events, concatenate, in_time_order, no_events, on_clock
from .._runtime import Texts
from .._time import NEVER, Clock, Span, clamp
from .index import Ids, TemporalIndex


class Combined(TemporalIndex):
    """The parts hold different events, and have the same direction."""

    def __init__(self, parts: Sequence[TemporalIndex], directed: bool) -> None:
        self.directed, self._parts = directed, [part for part in parts if len(part) or part._lost_through > -NEVER]
        self._clock = reduce(Clock.shared_with, [part._clock for part in self._parts] or [Clock()])
        lost = (part._lost_through * 10 ** (self._clock.decimals - part._clock.decimals) for part in self._parts)
        self._lost_through = clamp(max(lost, default=-NEVER))

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def _knows(self, ids: Texts) -> np.ndarray:
        return reduce(np.logical_or, (part._knows(ids) for part in self._parts), np.zeros(len(ids), bool))

    def _select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        found = [part._select(span.rescaled(self._clock, part._clock), sources, targets) for part in self._parts]
        events = in_time_order(concatenate(found)) if any(found) else no_events(self._clock)
        return on_clock(events, self._clock.shared_with(events.clock))
