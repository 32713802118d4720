"""CAS and CET: the changes of all edges as one sequence in a wavelet matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from .bitvectors import Bits, Groups
from .contacts import Box, Contacts, from_changes, to_changes
from .integers import Packed
from .wavelets import LANE, SOURCE, TARGET, Wavelet
from .words import Words, Writer


class AdjacencySequence:
    """CAS: changes by source, then by time. Each source has a block of time symbols, and each time its targets.

    The wavelet's top level, which tells times from targets, is `new_time`. Its branch of times is sorted within a
    block and read only by position, so it is packed plainly.
    """

    def __init__(self, words: Words, described: Any) -> None:
        self._blocks = Groups(words, described[0])
        self._new_time = Bits(words, described[1])
        self._times = Packed(words, described[2])
        self._targets = Wavelet(words, described[3])
        self._nodes, self._lasting = described[4:]

    @staticmethod
    def write(writer: Writer, contacts: Contacts, nodes: int, times: int) -> Any:
        changes = to_changes(contacts)
        lane, source, target, time = changes[:, np.argsort(changes[1] << 32 | changes[3], kind="stable")]
        new = np.diff(source << 32 | time, prepend=-1) > 0
        blocks = Groups.write(writer, source[new], nodes)
        new_time = Bits.write(writer, np.append(new, True))
        targets = Wavelet.write(writer, np.array([lane, 0 * source, target]))
        return [blocks, new_time, Packed.write(writer, time[new]), targets, nodes, bool(lane.any())]

    def candidates(self, box: Box) -> Contacts:
        count = self._targets.count
        if box.sources is None and box.targets is not None:  # a target's symbols, wherever they are
            stretches = np.array([[0, 0, count]])
        else:
            sources = np.arange(self._nodes) if box.sources is None else box.sources
            low = self._blocks.first_entry(sources)
            high = self._blocks.first_entry(sources + 1)
            bounds = low, self._first_from(box.reaching, low, high), self._first_from(box.stop, low, high)
            stretches = np.column_stack([self._new_time.select(times, 1) for times in bounds])
        whole = (stretches[:, 2] - stretches[:, 1]).sum() == count
        if box.targets is None and (whole or not self._lasting):
            positions, fields = self._targets.read(stretches[:, 1], np.maximum(stretches[:, 1], stretches[:, 2]))
        else:
            positions, fields = self._targets.search(stretches, None, box.targets)
        times = self._new_time.rank(positions + 1) - 1
        return from_changes(fields[LANE], self._blocks.owner(times), fields[TARGET], self._times[times])

    def _first_from(self, time: int, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """In each block, the first time symbol that is at least `time`."""
        low = low.copy()
        high = high.copy()
        while len(unsettled := np.flatnonzero(low < high)):
            middle = (low[unsettled] + high[unsettled]) >> 1
            less = self._times[middle] < time
            low[unsettled[less]] = middle[less] + 1
            high[unsettled[~less]] = middle[~less]
        return low


class EventsByTime:
    """CET: changes by time. The wavelet interleaves the bits of source and target, so both are searched alike."""

    def __init__(self, words: Words, described: Any) -> None:
        self._times = Groups(words, described[0])
        self._edges = Wavelet(words, described[1])
        self._lasting = described[2]

    @staticmethod
    def write(writer: Writer, contacts: Contacts, nodes: int, times: int) -> Any:
        changes = to_changes(contacts)
        changes = changes[:, np.argsort(changes[3], kind="stable")]
        return [Groups.write(writer, changes[3], times), Wavelet.write(writer, changes[:3]), bool(changes[0].any())]

    def candidates(self, box: Box) -> Contacts:
        first, stop = self._times.first_entry(np.array([box.reaching, box.stop])).tolist()
        if box.sources is None and box.targets is None and (not self._lasting or stop - first == self._edges.count):
            positions, fields = self._edges.read(np.array([first]), np.array([max(first, stop)]))
        else:
            positions, fields = self._edges.search(np.array([[0, min(first, stop), stop]]), box.sources, box.targets)
        return from_changes(fields[LANE], fields[SOURCE], fields[TARGET], self._times.owner(positions))
