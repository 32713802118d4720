"""Exact columns for a uniform sample of the nodes: those with the smallest hashes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._matrix import Seeds, Workers, component, count_some
from .._model import Events, Rule
from .._runtime import LINE_BITS
from .._schedule import schedule
from .base import Live, LiveMatrix, Lookup, Method, Sizes, blocks_for, check_range
from .hashing import MOST_SEED, keys_of

_FREE, _STALE = -1, -2  # columns without a node: empty, or still holding the bits of one that left the sample


@dataclass(frozen=True)
class Sampled(Method):
    """The exact reach of `sample` nodes, and from it the distribution with 95% confidence bounds."""

    sample: int = 1024
    seed: int = 0

    _name = "sampled"

    def __post_init__(self) -> None:
        check_range("sample", self.sample, 2, 2**20)
        check_range("seed", self.seed, 0, MOST_SEED)

    def _solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        plan = schedule(events, rule, workers.budget, until)
        chosen = _smallest(keys_of(events.nodes.texts(), self.seed), self.sample)
        reach, _ = count_some(plan, chosen, workers)
        return _sizes(len(events.nodes), chosen, reach, partial(component, plan, workers=workers))

    def _start(self, rule: Rule, workers: Workers) -> Live:
        return _LiveSample(self, rule, workers)


def _smallest(keys: np.ndarray, count: int) -> np.ndarray:
    return np.arange(len(keys)) if len(keys) <= count else np.argpartition(keys, count)[:count]


def _sizes(nodes: int, chosen: np.ndarray, reach: np.ndarray, members: Lookup) -> Sizes:
    count, values = len(reach), reach.tolist()
    mean, margin, band = sum(values) / max(count, 1), 0.0, 0.0
    if count < nodes:
        variance = (count * sum(value * value for value in values) - sum(values) ** 2) / (count * (count - 1))
        margin = 1.96 * math.sqrt(variance / count * (1 - count / nodes))
        band = math.sqrt(math.log(2 / 0.05) / (2 * count))  # Dvoretzky, Kiefer and Wolfowitz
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
    """A node can enter the sample only as it first appears, so its column is exact. A spare block takes newcomers,
    and the columns of those that left are cleared together when it is used up."""

    what, ways_out = "The sampled matrix", ", or lower --sample"
    saved = "nodes", "columns", "keys"

    def __init__(self, method: Sampled, rule: Rule, workers: Workers) -> None:
        super().__init__(rule, workers, "counted")
        self._method = method
        self.columns = np.full((blocks_for(method.sample) + 1) * LINE_BITS, _FREE)  # each column's node
        self.keys = np.zeros(len(self.columns), np.uint64)

    def width(self, nodes: int) -> int:
        return len(self.columns) // LINE_BITS

    def push(self, events: Events, until: int) -> None:
        new = np.arange(self.nodes, len(events.nodes))
        self.workers.admit_matrix(self.bytes_for(len(events.nodes)), self.what, self.ways_out)
        seeds, cleared = (
            self._admit(new, keys_of(events.nodes.texts(new), self._method.seed)) if len(new) else (None, None)
        )
        self.advance(events, len(events.nodes), until, seeds, cleared)

    def sizes(self, full: bool) -> Sizes:
        used = np.flatnonzero(self.columns >= 0)
        return _sizes(self.nodes, self.columns[used], self.matrix.column_counts().ravel()[used], self._members)

    def _members(self, node: int, outward: bool) -> np.ndarray | None:
        column = np.flatnonzero(self.columns == node)
        return self.matrix.read_column(int(column[0])) if outward and len(column) else None

    def _admit(self, new: np.ndarray, keys: np.ndarray) -> tuple[Seeds, np.ndarray | None]:
        used = np.flatnonzero(self.columns >= 0)
        chosen = _smallest(np.concatenate([self.keys[used], keys]), self._method.sample)
        entering, columns, cleared = chosen[chosen >= len(used)] - len(used), self.columns.copy(), None
        columns[np.delete(used, chosen[chosen < len(used)])] = _STALE
        if (lacking := len(entering) - np.count_nonzero(columns == _FREE)) > 0:
            if self.on_trial:  # clearing could not be undone
                columns = np.concatenate([columns, np.full(blocks_for(int(lacking)) * LINE_BITS, _FREE)])
            else:
                cleared = np.flatnonzero(columns == _STALE)
                columns[cleared] = _FREE
        places = np.flatnonzero(columns == _FREE)[: len(entering)]
        self.columns, self.keys = columns, np.resize(self.keys, len(columns))
        self.columns[places], self.keys[places] = new[entering], keys[entering]
        return Seeds.bits(new[entering], places), cleared
