"""This module holds the layout tgcsa: a compressed suffix array of the events."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime import concatenated_ranges, isin_sorted
from .integers import CodedIntegers
from .ranked import QueryBox, RankedEvents
from .words import Words, WordWriter


class SuffixArray:
    """A layout that reads each event as the cycle source, target, start, end.

    The suffixes that begin at each of the four fields form a section of their own, so building takes no more than
    sorting. The successor of a suffix is the next rotation of the same event, and it rises within one symbol. So with m
    events, `symbol * m + successor` rises throughout a section, and one gap-coded sequence serves as both the successor
    array and the symbol bitmap. Here a symbol is the rank of a node or a time, and the fields are numbered 0 to 3.
    """

    def __init__(self, words: Words, description: Any) -> None:
        self._sections = [CodedIntegers(words, part) for part in description]
        self._count = max(self._sections[0].count, 1)

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        orders = [np.lexsort([ranked[(field + k) % 4] for k in (3, 2, 1, 0)]) for field in range(4)]
        successors = [np.argsort(orders[(field + 1) % 4])[orders[field]] for field in range(4)]
        keys = (ranked[field][orders[field]] * len(ranked.start) + successors[field] for field in range(4))
        return [CodedIntegers.write(writer, section, gaps=True) for section in keys]

    def candidates(self, box: QueryBox) -> RankedEvents:
        symbols = {2: (np.array([box.least_start]), np.array([max(box.stop, box.least_start)]))}
        symbols |= {field: (ids, ids + 1) for field, ids in enumerate((box.sources, box.targets)) if ids is not None}
        ranges = {
            field: [self._sections[field].count_below(bound * self._count) for bound in bounds]
            for field, bounds in symbols.items()
        }
        ranges[3] = [self._sections[3].count_below([box.least_end * self._count]), np.array([self._sections[3].count])]
        narrowest = min(ranges, key=lambda field: (ranges[field][1] - ranges[field][0]).sum())
        positions = concatenated_ranges(*ranges[narrowest])
        columns = {}
        for field in np.roll(range(4), -narrowest).tolist():
            columns[field], positions = np.divmod(self._sections[field][positions], self._count)
            if field < 2 and (ids := (box.sources, box.targets)[field]) is not None:
                kept = isin_sorted(columns[field], ids)
                positions = positions[kept]
                columns = {key: column[kept] for key, column in columns.items()}
        return RankedEvents(*(columns[field] for field in range(4)))
