"""Cut what the lanes have brought into portions, so that whoever waits for a look at the run never waits long."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ...operators._model import Events
from .._base import Batch, Signalling

Taken = list[tuple[str, Batch | None]]
_SECONDS = 0.02  # of work in a portion
_FEWEST_EVENTS = 2000  # or a portion's fixed cost would slow the run
_SMOOTHING = 0.3


class BatchSplitter:
    def __init__(self) -> None:
        self._events = _FEWEST_EVENTS

    def split(self, taken: Taken) -> Iterator[Taken]:
        """A batch's position comes with its last events, so no checkpoint may be made between portions."""
        portion: Taken = [(lane, Batch()) for lane, _ in taken]  # none of these lanes is idle before it has been heard
        room = self._events
        for lane, batch in taken:
            while batch is not None and _is_divisible(batch) and len(batch.events) > room:
                head, batch = _divided(batch, room)
                began = time.monotonic()
                yield [*portion, (lane, head)]
                self._learn(time.monotonic() - began)
                portion = []
                room = self._events
            portion.append((lane, batch))
            room = max(room - (len(batch.events) if batch else 0), 0)
        yield portion

    def _learn(self, seconds: float) -> None:
        fitting = self._events * min(_SECONDS / max(seconds, 1e-6), 4)
        self._events = max(int(self._events + _SMOOTHING * (fitting - self._events)), _FEWEST_EVENTS)


def _is_divisible(batch: Batch) -> bool:
    """A post is taken whole, as its answer says what became of all its events."""
    return isinstance(batch.events, Events) and not (isinstance(batch, Signalling) and batch.admitted)


def _divided(batch: Batch, count: int) -> tuple[Batch, Batch]:
    origin = batch.origin
    head = replace(batch, events=batch.events[:count], position=None, rejects=(), idle=False)
    head = replace(head, tally={}) if isinstance(head, Signalling) else head
    return head, replace(batch, events=batch.events[count:], origin=origin and partial(_shifted, origin, count))


def _shifted(origin: Callable[[int], str], count: int, position: int) -> str:
    return origin(position + count)
