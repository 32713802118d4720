"""This module defines the arguments that the scheduling kernels share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._runtime import with_room


class BatchTiming(NamedTuple):
    """When the events of a batch begin and end, as far as their order by start does not say.

    Attributes:
        carried: the first so many events began in an earlier batch, and have not ended.
        by_end: int64, the positions of all events that last, sorted by their end.
        until: the batch's operations cover all that happens before this time.
    """

    carried: int
    by_end: np.ndarray
    until: int


class NodeWorkspace(NamedTuple):
    """The kernels' memory for each node. It is kept between batches, so that a small batch need not allocate it.

    Attributes:
        labels: int64 (nodes,). Two nodes with the same label above 0 have equal rows, so an event between them needs no
            operation.
        next_label: the first label that no node has had yet.
        per_node: int32 (nodes, columns). Each kernel names the columns for its own use, and leaves them zeroed.
    """

    labels: np.ndarray
    next_label: int
    per_node: np.ndarray

    @classmethod
    def empty(cls, columns: int) -> NodeWorkspace:
        return cls(np.zeros(0, np.int64), 1, np.zeros((0, columns), np.int32))

    def with_room(self, nodes: int) -> NodeWorkspace:
        return NodeWorkspace(with_room(self.labels, nodes), self.next_label, with_room(self.per_node, nodes))

    def after(self, events: int) -> NodeWorkspace:
        """Return the workspace with `next_label` past all the labels that a batch of so many events can have used."""
        return NodeWorkspace(self.labels, self.next_label + 3 * events + 1, self.per_node)
