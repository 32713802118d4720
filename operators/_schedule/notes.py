"""What the scheduling kernels share about events and nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._runtime import with_room


class Timing(NamedTuple):
    carried: int  # the first so many events began in an earlier batch, and have not ended
    ending: np.ndarray  # all events that last, by their end
    until: int


class NodeNotes(NamedTuple):
    """Two nodes with the same label above 0 have equal rows, so an event between them needs no operation."""

    labels: np.ndarray
    next_label: int
    marks: np.ndarray  # a few for each node, which a kernel leaves zeroed

    @classmethod
    def none(cls, marks: int) -> NodeNotes:
        return cls(np.zeros(0, np.int64), 1, np.zeros((0, marks), np.int32))

    def with_room(self, nodes: int) -> NodeNotes:
        return NodeNotes(with_room(self.labels, nodes), self.next_label, with_room(self.marks, nodes))

    def after(self, events: int) -> NodeNotes:
        """Past the labels that so many events can have used."""
        return NodeNotes(self.labels, self.next_label + 3 * events + 1, self.marks)
