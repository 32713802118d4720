"""The columns of a time-varying graph."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import MemoryLimitError
from .._model import Nodes
from .._time import Clock

MOST_EDGES = 50_000_000  # in an expanded form
MOST_OBJECTS = 5_000_000  # nodes and edges in NetworkX, at some 500 bytes each


def refuse_beyond(limit: int, size: int, what: str, remedy: str) -> None:
    if size > limit:
        raise MemoryLimitError(f"That would make {size:,} {what}, and the limit is {limit:,}. {remedy}")


@dataclass(frozen=True)
class Edges:
    """Edge `i` leads from `source[i]` at `instants[departure[i]]` to `target[i]` at `instants[arrival[i]]`."""

    source: np.ndarray
    departure: np.ndarray
    target: np.ndarray
    arrival: np.ndarray
    weight: np.ndarray | None
    nodes: Nodes
    instants: np.ndarray  # rising ticks
    clock: Clock

    def __len__(self) -> int:
        return len(self.source)

    def take(self, rows: Any) -> Edges:
        columns = self.source[rows], self.departure[rows], self.target[rows], self.arrival[rows]
        return Edges(
            *columns, None if self.weight is None else self.weight[rows], self.nodes, self.instants, self.clock
        )

    def plus(self, source: np.ndarray, departure: np.ndarray, target: np.ndarray, arrival: np.ndarray) -> Edges:
        """With more edges, which weigh 1 where there are weights."""
        more = {"source": source, "departure": departure, "target": target, "arrival": arrival}
        weight = None if self.weight is None else np.append(self.weight, np.ones(len(source)))
        return replace(self, weight=weight, **{name: np.append(getattr(self, name), new) for name, new in more.items()})

    def ends(self) -> np.ndarray:
        """Both ends of each edge as temporal nodes, numbered by instant and then by node: shape (2, edges)."""
        return np.array([self.departure, self.arrival], np.int64) * len(self.nodes) + [self.source, self.target]

    def used(self) -> tuple[np.ndarray, np.ndarray]:
        """The temporal nodes that have an edge, and `ends` as positions among them."""
        used, ends = np.unique(self.ends(), return_inverse=True)
        return used, ends.reshape(2, -1)

    def is_temporal(self) -> np.ndarray:
        return (self.source == self.target) & (self.departure != self.arrival)

    def with_waiting(self, cyclic: bool = False) -> Edges:
        """With a temporal edge from each instant at which a node has an edge to its next, unless there is one."""
        count = len(self.instants)
        stops = np.unique(np.concatenate([self.source * count + self.departure, self.target * count + self.arrival]))
        node, instant = np.divmod(stops, max(count, 1))
        following = np.arange(1, len(stops) + 1)
        lasts = np.flatnonzero(np.diff(node, append=-1))
        following[lasts] = np.flatnonzero(np.diff(node, prepend=-1)) if cyclic else lasts
        present = self.take(self.is_temporal())
        known = stops.searchsorted(present.source * count + present.departure)
        known = known[instant[following[known]] == present.arrival]
        new = np.setdiff1d(np.flatnonzero(following != np.arange(len(stops))), known)
        return self.plus(node[new], instant[new], node[new], instant[following[new]])
