"""This module holds the layouts edgelog and evelog, which keep gap-coded lists for each source."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime import isin_sorted
from .integers import CodedIntegers, PackedIntegers, SortedLists
from .ranked import QueryBox, RankedEvents, from_changes, to_changes
from .words import Words, WordWriter


class EdgeLog:
    """A layout with a list of targets for each source, and for each edge a list of starts with their lengths."""

    def __init__(self, words: Words, description: Any) -> None:
        self._targets = SortedLists(words, description[0])
        self._starts = SortedLists(words, description[1])
        self._lengths = description[2] and CodedIntegers(words, description[2])

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        source, target, start, end = ranked.take(np.lexsort((ranked.start, ranked.source << 32 | ranked.target)))
        new = np.diff(source << 32 | target, prepend=-1) > 0
        return [
            SortedLists.write(writer, source[new], target[new], nodes),
            SortedLists.write(writer, np.cumsum(new) - 1, start, int(new.sum())),
            CodedIntegers.write(writer, end - start) if (end > start).any() else None,
        ]

    def candidates(self, box: QueryBox) -> RankedEvents:
        source, edges, target = self._targets.read(box.sources)
        source = source if box.sources is None else box.sources[source]
        if box.targets is not None:
            source, edges, target = (column[isin_sorted(target, box.targets)] for column in (source, edges, target))
        edge, positions, start = self._starts.read(edges, box.least_start, box.stop)
        return RankedEvents(
            source[edge], target[edge], start, start + self._lengths[positions] if self._lengths else start
        )


class EveLog:
    """A layout with a list, for each source, of the times at which its edges change.

    Beside each time is a symbol for the change's target and track. Frequent symbols have short codes.
    """

    def __init__(self, words: Words, description: Any) -> None:
        self._times = SortedLists(words, description[0])
        self._codes = CodedIntegers(words, description[1])
        self._symbols = PackedIntegers(words, description[2])
        self._tracks = int(description[3])

    @staticmethod
    def write(writer: WordWriter, ranked: RankedEvents, nodes: int, times: int) -> Any:
        changes = to_changes(ranked)
        track, source, target, time = changes[:, np.argsort(changes[1] << 32 | changes[3], kind="stable")]
        tracks = int(track.max(initial=0)) + 1
        symbols, inverse, counts = np.unique(target * tracks + track, return_inverse=True, return_counts=True)
        frequent = np.argsort(-counts, kind="stable")
        codes = CodedIntegers.write(writer, np.argsort(frequent)[inverse])
        return [
            SortedLists.write(writer, source, time, nodes),
            codes,
            PackedIntegers.write(writer, symbols[frequent]),
            tracks,
        ]

    def candidates(self, box: QueryBox) -> RankedEvents:
        # Pairing the changes of intervals needs whole lists. If all are impulses, the box's time range is enough.
        source, positions, time = self._times.read(
            box.sources, *((box.least_end, box.stop) if self._tracks == 1 else ())
        )
        source = source if box.sources is None else box.sources[source]
        target, track = np.divmod(self._symbols[self._codes[positions]], self._tracks)
        kept = slice(None) if box.targets is None else isin_sorted(target, box.targets)
        return from_changes(track[kept], source[kept], target[kept], time[kept])
