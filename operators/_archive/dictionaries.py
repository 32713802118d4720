"""An archive's node ids and distinct times, each sorted, so that a code is a rank."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime import Ranges, Texts, kernel, spread
from .integers import Coded, Packed, PackedPlace, packed_at
from .words import Corrupt, Words, Writer


class IdDictionary:
    def __init__(self, words: Words, described: Any) -> None:
        self._offsets, self._bytes = (Packed(words, part) for part in described)

    @staticmethod
    def write(writer: Writer, ids: Texts) -> list[Any]:
        data, offsets = ids.packed()
        return [Packed.write(writer, offsets), Packed.write(writer, data)]

    def __len__(self) -> int:
        return self._offsets.place.length - 1

    def find(self, ids: Texts) -> np.ndarray:
        """The code of each id, or -1. O(log n) each."""
        return _find(self._bytes.words, self._offsets.place, self._bytes.place, ids.ranges())

    def texts(self, codes: np.ndarray) -> Texts:
        firsts = self._offsets[codes]
        stops = self._offsets[codes + 1]
        if (stops - firsts).sum() > self._bytes.place.length:
            raise Corrupt
        ends = np.cumsum(stops - firsts)
        return Texts(self._bytes[spread(firsts, stops)].astype(np.uint8), ends - (stops - firsts), ends)


@kernel
def _find(words: Words, offsets: PackedPlace, octets: PackedPlace, ids: Ranges) -> np.ndarray:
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
    """Times are gap-coded as multiples of their common step. Differences wrap round, so any 64-bit span fits."""

    def __init__(self, words: Words, described: Any) -> None:
        self.first, self.last, self._step = map(int, described[:3])
        self._steps = Coded(words, described[3])

    @staticmethod
    def write(writer: Writer, times: np.ndarray) -> list[Any]:
        first, last = times[[0, -1]].tolist() if len(times) else (0, -1)
        offsets = (times - first).view(np.uint64)
        step = max(int(np.gcd.reduce(offsets)), 1)
        return [first, last, step, Coded.write(writer, offsets // np.uint64(step), gaps=True)]

    def count_before(self, time: int) -> int:
        if not self.first < time <= self.last:
            return 0 if time <= self.first else self._steps.count
        return int(self._steps.count_below(np.array([-((self.first - time) // self._step)], np.uint64))[0])

    def __getitem__(self, ranks: np.ndarray) -> np.ndarray:
        return (self._steps[ranks].view(np.uint64) * np.uint64(self._step)).view(np.int64) + self.first
