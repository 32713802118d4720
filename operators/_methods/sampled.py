"""The sampled method keeps exact columns for a uniform sample of the nodes: those with the smallest hashes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base import setting
from .._links import Links
from .._matrix import RowSeeds, Workers, component, count_some
from .._model import StoredLive
from .._runtime import LINE_BITS
from .._schedule import schedule
from .base import LiveMatrix, LiveMethodState, Method, NodeLookup, Sizes, blocks_for
from .hashing import keys_of
from .settings import Sampled

_FREE = -1  # a column without a node
_STALE = -2  # a column that still holds the bits of a node that left the sample


@dataclass(frozen=True)
class SampledMethod(Method):
    settings: Sampled

    name = "sampled"

    def solve(self, links: Links, workers: Workers) -> Sizes:
        plan = schedule(links, workers.budget)
        chosen = _smallest(keys_of(links.nodes.texts(), self.settings.seed), self.settings.sample)
        reach, _ = count_some(plan, chosen, workers)
        return _sample_sizes(len(links.nodes), chosen, reach, partial(component, plan, workers=workers))

    def start(self, workers: Workers) -> LiveMethodState:
        return _LiveSample(self.settings, workers)


def _smallest(keys: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the `count` smallest keys, in any order."""
    return np.arange(len(keys)) if len(keys) <= count else np.argpartition(keys, count)[:count]


def _sample_sizes(nodes: int, chosen: np.ndarray, reach: np.ndarray, members: NodeLookup) -> Sizes:
    """Return the sizes of the `chosen` nodes, with 95% bounds on the mean and the distribution of all nodes' reach."""
    count = len(reach)
    values = reach.tolist()
    mean = sum(values) / max(count, 1)
    margin = 0.0
    band = 0.0
    if count < nodes:
        variance = (count * sum(value * value for value in values) - sum(values) ** 2) / (count * (count - 1))
        margin = 1.96 * math.sqrt(variance / count * (1 - count / nodes))
        band = math.sqrt(math.log(2 / 0.05) / (2 * count))  # the Dvoretzky-Kiefer-Wolfowitz bound
    estimate = {
        "kind": "sample",
        "sample": count,
        "confidence": 0.95,
        "mean_low": max(mean - margin, min(nodes, 1)),
        "mean_high": min(mean + margin, nodes),
        "cdf_error": band,
        "of_the_sample": ["max", "top", "histogram"],
    }
    return Sizes(nodes, reach, listed=chosen, estimate=estimate, members=members)


class _LiveSample(LiveMatrix):
    """The sampled method on a stream.

    A node can enter the sample only when it first appears, so its column is exact. A spare block takes the newcomers.
    When that is used up, the columns of the nodes that have left the sample are cleared together.
    """

    description = "The sampled matrix"
    remedies = ", or lower " + setting("sample")

    def __init__(self, settings: Sampled, workers: Workers) -> None:
        super().__init__(workers, "counted")
        self._settings = settings
        self.columns = np.full((blocks_for(settings.sample) + 1) * LINE_BITS, _FREE)  # each column's node
        self.keys = np.zeros(len(self.columns), np.uint64)  # the key of each column's node

    def width(self, nodes: int) -> int:
        return len(self.columns) // LINE_BITS

    def push(self, links: Links, until: int) -> None:
        new = np.arange(self.nodes, len(links.nodes))
        self.workers.admit_matrix(self.bytes_for(len(links.nodes)), self.description, self.remedies)
        seeds = cleared = None
        if len(new):
            seeds, cleared = self._update_sample(new, keys_of(links.nodes.texts(new), self._settings.seed))
        self.advance(links, len(links.nodes), until, seeds, cleared)

    def sizes(self, full: bool) -> Sizes:
        used = np.flatnonzero(self.columns >= 0)
        return _sample_sizes(self.nodes, self.columns[used], self.matrix.column_counts().ravel()[used], self._members)

    def state(self) -> StoredLive:
        return {**super().state(), "columns": self.columns, "keys": self.keys}

    def restore(self, state: StoredLive) -> None:
        assert "columns" in state and "keys" in state
        self.columns = state["columns"]
        self.keys = state["keys"]
        super().restore(state)

    def _members(self, node: int, outward: bool) -> np.ndarray | None:
        column = np.flatnonzero(self.columns == node)
        return self.matrix.read_column(int(column[0])) if outward and len(column) else None

    def _update_sample(self, new: np.ndarray, keys: np.ndarray) -> tuple[RowSeeds, np.ndarray | None]:
        """Give a column to each of the `new` nodes whose key is small enough, and drop the nodes that they displace.

        Return the seeds of the nodes that enter, and the columns that must be cleared first, if any.
        """
        used = np.flatnonzero(self.columns >= 0)
        chosen = _smallest(np.concatenate([self.keys[used], keys]), self._settings.sample)
        entering = chosen[chosen >= len(used)] - len(used)
        columns = self.columns.copy()
        cleared = None
        columns[np.delete(used, chosen[chosen < len(used)])] = _STALE
        if (lacking := len(entering) - np.count_nonzero(columns == _FREE)) > 0:
            if self.on_trial:  # a trial could not undo the clearing, so it adds blocks instead
                columns = np.concatenate([columns, np.full(blocks_for(int(lacking)) * LINE_BITS, _FREE)])
            else:
                cleared = np.flatnonzero(columns == _STALE)
                columns[cleared] = _FREE
        new_columns = np.flatnonzero(columns == _FREE)[: len(entering)]
        self.columns = columns
        self.keys = np.resize(self.keys, len(columns))
        self.columns[new_columns] = new[entering]
        self.keys[new_columns] = keys[entering]
        return RowSeeds.bits(new[entering], new_columns), cleared
