"""This module cuts batches into pieces. Queries run between two pieces, so they never wait long."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ...operators._model import Events
from .._base import Batch, BuiltinBatch

PartitionBatches = list[tuple[str, Batch | None]]  # (partition, batch), where None marks the partition's end
_PIECE_SECONDS = 0.02  # how long the work on one piece should take
_FEWEST_EVENTS = 2000  # in a piece; with fewer, the fixed cost of each piece would slow the run
_SMOOTHING = 0.3  # the weight of the latest measurement


class BatchSplitter:
    def __init__(self) -> None:
        self._piece_events = _FEWEST_EVENTS

    def split(self, taken: PartitionBatches) -> Iterator[PartitionBatches]:
        """Yield the batches in pieces, and adapt the size of a piece to how long the caller takes over each.

        A batch's position comes with its last events, so no checkpoint may be made between two pieces.
        """
        # These empty batches make the watermark wait for each partition whose own batch comes in a later piece.
        piece: PartitionBatches = [(partition, Batch()) for partition, _ in taken]
        room = self._piece_events
        for partition, batch in taken:
            while batch is not None and _is_divisible(batch) and len(batch.events) > room:
                head, batch = _split_batch(batch, room)
                began = time.monotonic()
                yield [*piece, (partition, head)]
                self._adapt_size(time.monotonic() - began)
                piece = []
                room = self._piece_events
            piece.append((partition, batch))
            room = max(room - (len(batch.events) if batch else 0), 0)
        yield piece

    def _adapt_size(self, seconds: float) -> None:
        """Move the size of a piece towards the ideal one, given that the last piece took so many seconds."""
        fitting = self._piece_events * min(_PIECE_SECONDS / max(seconds, 1e-6), 4)
        self._piece_events = max(int(self._piece_events + _SMOOTHING * (fitting - self._piece_events)), _FEWEST_EVENTS)


def _is_divisible(batch: Batch) -> bool:
    """Tell whether a batch may be cut. A post may not, as its receipt says what became of all its events."""
    return isinstance(batch.events, Events) and not (isinstance(batch, BuiltinBatch) and batch.on_admitted)


def _split_batch(batch: Batch, count: int) -> tuple[Batch, Batch]:
    """Return a batch's first `count` events, and the rest. The position, rejects and tally go with the rest."""
    origin = batch.origin
    head = replace(batch, events=batch.events[:count], position=None, rejects=(), idle=False)
    head = replace(head, tally={}) if isinstance(head, BuiltinBatch) else head
    return head, replace(batch, events=batch.events[count:], origin=origin and partial(_shifted_origin, origin, count))


def _shifted_origin(origin: Callable[[int], str], count: int, row: int) -> str:
    return origin(row + count)
