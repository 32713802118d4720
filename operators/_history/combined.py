"""This module shows several indexes as one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .._model import Events, Stays, concatenate, in_time_order, no_events, on_clock
from .._runtime import Texts
from .._time import NEVER, Rescaling, Span, common_clock
from .index import Ids, Index


class Combined(Index):
    """An index over parts that hold different events, and that are all directed or all undirected."""

    def __init__(self, parts: Sequence[Index], directed: bool) -> None:
        self.directed = directed
        self._parts = [part for part in parts if len(part) or part.lost_through > -NEVER]
        self.clock = common_clock(part.clock for part in self._parts)
        lost = (Rescaling.between(part.clock, self.clock).ticks(part.lost_through) for part in self._parts)
        self.lost_through = max(lost, default=-NEVER)

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def __repr__(self) -> str:
        return f"<{len(self):,} events in {len(self._parts):,} parts>"

    def stays(self) -> Stays | None:
        return next((stays for part in self._parts if (stays := part.stays()) is not None), None)

    def extent(self) -> tuple[int, int] | None:
        starts = [
            Rescaling.between(part.clock, self.clock).ticks(start)
            for part in self._parts
            for start in part.extent() or ()
        ]
        return (min(starts), max(starts)) if starts else None

    def knows(self, ids: Texts) -> np.ndarray:
        return reduce(np.logical_or, (part.knows(ids) for part in self._parts), np.zeros(len(ids), bool))

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        found = [part.select(span.rescaled(self.clock, part.clock), sources, targets) for part in self._parts]
        if not any(found):
            return no_events(self.clock)
        events = in_time_order(concatenate(found))
        return on_clock(events, common_clock([self.clock, events.clock]))
