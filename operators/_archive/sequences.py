"""This module holds the layouts cas and cet, which keep all changes as one sequence in a wavelet matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from .bitvectors import BitVector, UnaryGroups
from .integers import PackedIntegers
from .ranked import QueryBox, RankedEvents, from_changes, to_changes
from .wavelets import SOURCE, TARGET, TRACK, WaveletMatrix
from .words import Words, WordWriter


class AdjacencySequence:
    """The layout cas, whose changes are sorted by source and then by time.

    Each source has a block of time symbols, and each time is followed by its targets. The wavelet's top level, which
    tells times from targets, is stored apart as `_new_time`. The times are sorted within a block and are read only by
    position, so they are packed plainly.
    """

    def __init__(self, words: Words, description: Any) -> None:
        self._blocks = UnaryGroups(words, description[0])
        self._new_time = BitVector(words, description[1])
        self._times = PackedIntegers(words, description[2])
        self._targets = WaveletMatrix(words, description[3])
        self._nodes, self._lasting = description[4:]

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        changes = to_changes(ranked)
        track, source, target, time = changes[:, np.argsort(changes[1] << 32 | changes[3], kind="stable")]
        new = np.diff(source << 32 | time, prepend=-1) > 0
        blocks = UnaryGroups.write(writer, source[new], nodes)
        new_time = BitVector.write(writer, np.append(new, True))
        targets = WaveletMatrix.write(writer, np.array([track, 0 * source, target]))
        return [blocks, new_time, PackedIntegers.write(writer, time[new]), targets, nodes, bool(track.any())]

    def candidates(self, box: QueryBox) -> RankedEvents:
        count = self._targets.count
        if box.sources is None and box.targets is not None:  # search the whole sequence for the targets
            ranges = np.array([[0, 0, count]])
        else:
            sources = np.arange(self._nodes) if box.sources is None else box.sources
            low = self._blocks.first_entry(sources)
            high = self._blocks.first_entry(sources + 1)
            bounds = low, self._first_from(box.least_end, low, high), self._first_from(box.stop, low, high)
            ranges = np.column_stack([self._new_time.select(times, 1) for times in bounds])
        whole = (ranges[:, 2] - ranges[:, 1]).sum() == count
        if box.targets is None and (whole or not self._lasting):
            positions, fields = self._targets.read(ranges[:, 1], np.maximum(ranges[:, 1], ranges[:, 2]))
        else:
            positions, fields = self._targets.search(ranges, None, box.targets)
        times = self._new_time.rank(positions + 1) - 1
        return from_changes(fields[TRACK], self._blocks.owner(times), fields[TARGET], self._times[times])

    def _first_from(self, time: int, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return, for each block `[low, high)` of time symbols, the first whose time is at least `time`."""
        low = low.copy()
        high = high.copy()
        while len(unsettled := np.flatnonzero(low < high)):
            middle = (low[unsettled] + high[unsettled]) >> 1
            less = self._times[middle] < time
            low[unsettled[less]] = middle[less] + 1
            high[unsettled[~less]] = middle[~less]
        return low


class EventsByTime:
    """The layout cet, whose changes are sorted by time.

    The wavelet matrix interleaves the bits of source and target, so both are searched alike.
    """

    def __init__(self, words: Words, description: Any) -> None:
        self._times = UnaryGroups(words, description[0])
        self._edges = WaveletMatrix(words, description[1])
        self._lasting = description[2]

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        changes = to_changes(ranked)
        changes = changes[:, np.argsort(changes[3], kind="stable")]
        return [
            UnaryGroups.write(writer, changes[3], times),
            WaveletMatrix.write(writer, changes[:3]),
            bool(changes[0].any()),
        ]

    def candidates(self, box: QueryBox) -> RankedEvents:
        first, stop = self._times.first_entry(np.array([box.least_end, box.stop])).tolist()
        if box.sources is None and box.targets is None and (not self._lasting or stop - first == self._edges.count):
            positions, fields = self._edges.read(np.array([first]), np.array([max(first, stop)]))
        else:
            positions, fields = self._edges.search(np.array([[0, min(first, stop), stop]]), box.sources, box.targets)
        return from_changes(fields[TRACK], fields[SOURCE], fields[TARGET], self._times.owner(positions))
