"""This module holds the edges of a time-varying graph as columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import MemoryLimitError
from .._model import Nodes
from .._time import Clock

MOST_EDGES = 50_000_000  # the most edges or temporal nodes that a conversion may make
MOST_OBJECTS = 5_000_000  # the most nodes and edges to put in NetworkX, where each takes some 500 bytes


def check_size(limit: int, size: int, what: str, remedy: str) -> None:
    """Raise `MemoryLimitError` if `size` passes `limit`. `what` names the things counted, in the plural."""
    if size > limit:
        raise MemoryLimitError(f"That would make {size:,} {what}, and the limit is {limit:,}. {remedy}")


@dataclass(frozen=True)
class Edges:
    """The edges of a graph, with its nodes and instants.

    Edge `i` leads from `source[i]` at `instants[departure[i]]` to `target[i]` at `instants[arrival[i]]`.
    """

    source: np.ndarray
    departure: np.ndarray
    target: np.ndarray
    arrival: np.ndarray
    weight: np.ndarray | None
    nodes: Nodes
    instants: np.ndarray  # in ticks, rising
    clock: Clock

    def __len__(self) -> int:
        return len(self.source)

    def take(self, rows: Any) -> Edges:
        columns = self.source[rows], self.departure[rows], self.target[rows], self.arrival[rows]
        return Edges(
            *columns, None if self.weight is None else self.weight[rows], self.nodes, self.instants, self.clock
        )

    def with_edges(self, source: np.ndarray, departure: np.ndarray, target: np.ndarray, arrival: np.ndarray) -> Edges:
        """Return these edges and some more. If there are weights, the new edges weigh 1."""
        more = {"source": source, "departure": departure, "target": target, "arrival": arrival}
        weight = None if self.weight is None else np.append(self.weight, np.ones(len(source)))
        return replace(self, weight=weight, **{name: np.append(getattr(self, name), new) for name, new in more.items()})

    def ends(self) -> np.ndarray:
        """Return each edge's ends, of shape (2, edges), as temporal nodes numbered by instant and then by node."""
        return np.array([self.departure, self.arrival], np.int64) * len(self.nodes) + [self.source, self.target]

    def used(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the temporal nodes that have an edge, and `ends()` as positions among those."""
        used, ends = np.unique(self.ends(), return_inverse=True)
        return used, ends.reshape(2, -1)

    def is_temporal(self) -> np.ndarray:
        return (self.source == self.target) & (self.departure != self.arrival)

    def with_waiting(self, cyclic: bool = False) -> Edges:
        """Return these edges, and temporal ones that join each node's consecutive instants with an edge.

        An edge that exists already is not added again. `cyclic` also joins each node's last such instant to its first.
        """
        count = len(self.instants)
        visits = np.unique(np.concatenate([self.source * count + self.departure, self.target * count + self.arrival]))
        node, instant = np.divmod(visits, max(count, 1))
        following = np.arange(1, len(visits) + 1)
        lasts = np.flatnonzero(np.diff(node, append=-1))
        following[lasts] = np.flatnonzero(np.diff(node, prepend=-1)) if cyclic else lasts
        present = self.take(self.is_temporal())
        known = visits.searchsorted(present.source * count + present.departure)
        known = known[instant[following[known]] == present.arrival]
        new = np.setdiff1d(np.flatnonzero(following != np.arange(len(visits))), known)
        return self.with_edges(node[new], instant[new], node[new], instant[following[new]])
