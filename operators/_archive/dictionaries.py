"""This module stores an archive's node ids and its distinct times. Both are sorted, so a code is a rank."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime import Ranges, Texts, concatenated_ranges, kernel
from .integers import CodedIntegers, PackedIntegers, PackedLocation, packed_at
from .words import CorruptArchive, Words, WordWriter


class IdDictionary:
    """The node ids in the order of their bytes, stored as one run of bytes and the offset of each id in it."""

    def __init__(self, words: Words, description: Any) -> None:
        self._offsets, self._bytes = (PackedIntegers(words, part) for part in description)

    @staticmethod
    def write(writer: WordWriter, ids: Texts) -> list[Any]:
        data, offsets = ids.packed()
        return [PackedIntegers.write(writer, offsets), PackedIntegers.write(writer, data)]

    def __len__(self) -> int:
        return self._offsets.location.length - 1

    def find(self, ids: Texts) -> np.ndarray:
        """Return the code of each id, or -1 if it is not here. O(log n) each."""
        return _find(self._bytes.words, self._offsets.location, self._bytes.location, ids.ranges())

    def texts(self, codes: np.ndarray) -> Texts:
        firsts = self._offsets[codes]
        stops = self._offsets[codes + 1]
        if (stops - firsts).sum() > self._bytes.location.length:
            raise CorruptArchive
        ends = np.cumsum(stops - firsts)
        return Texts(self._bytes[concatenated_ranges(firsts, stops)].astype(np.uint8), ends - (stops - firsts), ends)


@kernel
def _find(words: Words, offsets: PackedLocation, octets: PackedLocation, ids: Ranges) -> np.ndarray:
    """Return the code of each of `ids`, or -1, by binary search.

    Id `k` of the dictionary is `octets[offsets[k] : offsets[k + 1]]`. If the id that is sought is there at all, its
    code lies in `[low, high)`.
    """
    data, begin, end = ids
    codes = np.full(len(begin), -1)
    for i in range(len(begin)):
        low = 0
        high = offsets.length - 1
        while low < high and codes[i] < 0:
            middle = (low + high) >> 1
            first = np.int64(packed_at(words, offsets, middle))
            length = packed_at(words, offsets, middle + 1) - first
            order = length - (end[i] - begin[i])
            for k in range(min(length, end[i] - begin[i])):
                differ = packed_at(words, octets, first + k) - np.int64(data[begin[i] + k])
                if differ != 0:
                    order = differ
                    break
            codes[i] = middle if order == 0 else -1
            low, high = (middle + 1, high) if order < 0 else (low, middle)
    return codes


class TimeDictionary:
    """The distinct times in rising order, gap-coded as multiples of their common step.

    Differences wrap round as unsigned numbers, so any span of 64-bit times fits.
    """

    def __init__(self, words: Words, description: Any) -> None:
        self.first, self.last, self._step = map(int, description[:3])
        self._steps = CodedIntegers(words, description[3])

    @staticmethod
    def write(writer: WordWriter, times: np.ndarray) -> list[Any]:
        first, last = times[[0, -1]].tolist() if len(times) else (0, -1)
        offsets = (times - first).view(np.uint64)
        step = max(int(np.gcd.reduce(offsets)), 1)
        return [first, last, step, CodedIntegers.write(writer, offsets // np.uint64(step), gaps=True)]

    def count_before(self, time: int) -> int:
        """Return how many of the times are less than `time`."""
        if not self.first < time <= self.last:
            return 0 if time <= self.first else self._steps.count
        return int(self._steps.count_below(np.array([-((self.first - time) // self._step)], np.uint64))[0])

    def __getitem__(self, ranks: np.ndarray) -> np.ndarray:
        return (self._steps[ranks].view(np.uint64) * np.uint64(self._step)).view(np.int64) + self.first
