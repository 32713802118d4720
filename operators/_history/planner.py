"""This module learns whether a slice by nodes and time is quicker nodes first or time first.

The method is that of Hilsabeck et al.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._time import NEVER, Span

_TRAINING_SLICES = 50
_BINS = 100


class TrainingEvents(NamedTuple):
    """The columns of the events that a store now holds, from which the features' statistics are taken."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    end: np.ndarray
    nodes: int


class LearnedPlanner:
    """A model of which order is quicker: a linear regression of each order's time, or one logistic regression.

    Feature set 1 is the slice's share of the nodes and its share of the time. Set 2 adds the nodes' degrees and
    lifespans. Set 3 adds the least, most and mean events in the slice's bins, where 100 bins divide the time.
    All are shares, so the model holds as the store grows. The store trains a new one when it has doubled or halved.
    """

    def __init__(
        self,
        training: TrainingEvents,
        logistic: bool,
        features: int,
        run_slice: Callable[[Span, np.ndarray, bool], object],
    ) -> None:
        """Train on random slices, each of which is timed with `run_slice(span, nodes, nodes_first)`."""
        self.events = len(training.start)
        self._features = features
        first = int(training.start.min())
        last = int(training.end.max()) + 1
        endpoints = np.concatenate([training.source, training.target])
        times = np.tile(training.start, 2).astype(float)
        self._degrees = np.bincount(endpoints, minlength=training.nodes) / len(endpoints)
        born = np.full(training.nodes, float(last))
        gone = np.full(training.nodes, float(first))
        np.minimum.at(born, endpoints, times)
        np.maximum.at(gone, endpoints, times)
        self._lifespans = np.maximum(gone - born, 0) / (last - first) / training.nodes
        bins = np.minimum((training.start - float(first)) / (last - first) * _BINS, _BINS - 1).astype(int)
        self._bins = np.bincount(np.maximum(bins, 0), minlength=_BINS) / self.events
        random = np.random.default_rng(0)
        rows = []
        seconds = []
        for _ in range(_TRAINING_SLICES):
            nodes = random.choice(training.nodes, 1 + int(random.random() * training.nodes / 2), False).astype(np.int32)
            length = 1 + int(random.random() * (last - first) / 2)
            begin = first + int(random.random() * (last - first - length))
            span = Span(begin, begin, min(begin + length, NEVER))
            rows.append(self._features_of(span, nodes, training.nodes, (first, last)))
            seconds.append([min(_timed(run_slice, span, nodes, way) for _ in range(2)) for way in (True, False)])
        self._weights = _fit(np.array(rows), np.array(seconds), logistic)

    def nodes_first(self, span: Span, nodes: np.ndarray, node_count: int, extent: tuple[int, int]) -> bool:
        """Return whether nodes first should be quicker. `node_count` and `extent` describe the whole store now."""
        return bool(self._features_of(span, nodes, node_count, extent) @ self._weights > 0)

    def _features_of(self, span: Span, nodes: np.ndarray, node_count: int, extent: tuple[int, int]) -> np.ndarray:
        low, high = (min(max((t - extent[0]) / max(extent[1] - extent[0], 1), 0), 1) for t in (span.first, span.stop))
        row = [1, len(nodes) / node_count, high - low]
        if self._features >= 2:
            known = nodes[nodes < len(self._degrees)]
            row += [self._degrees[known].sum(), self._lifespans[known].sum()]
        if self._features >= 3:
            begin = min(int(low * _BINS), _BINS - 1)
            bins = self._bins[begin : max(int(high * _BINS), begin) + 1]
            row += [bins.min(), bins.max(), bins.mean()]
        return np.array(row)


def _timed(
    run_slice: Callable[[Span, np.ndarray, bool], object], span: Span, nodes: np.ndarray, nodes_first: bool
) -> float:
    began = time.perf_counter()
    run_slice(span, nodes, nodes_first)
    return time.perf_counter() - began


def _fit(rows: np.ndarray, seconds: np.ndarray, logistic: bool) -> np.ndarray:
    """Return weights whose product with a slice's features is positive where nodes first is quicker.

    `rows` has the features of each slice. `seconds` has its two times: nodes first, and time first.
    """
    if not logistic:
        by_nodes, by_time = np.linalg.lstsq(rows, seconds, rcond=None)[0].T
        return by_time - by_nodes
    quicker = seconds[:, 0] < seconds[:, 1]
    weights = np.zeros(rows.shape[1])
    ridge = 1e-3 * np.eye(rows.shape[1])
    for _ in range(25):  # Newton's method; the ridge keeps it finite when the classes separate
        chance = 0.5 + 0.5 * np.tanh(rows @ weights / 2)
        curvature = rows.T * (chance * (1 - chance)) @ rows + ridge
        weights += np.linalg.solve(curvature, rows.T @ (quicker - chance) - ridge @ weights)
    return weights
