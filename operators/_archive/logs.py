"""EdgeLog and EveLog: gap-coded lists for each source."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime import among
from .contacts import Box, Contacts, from_changes, to_changes
from .integers import Coded, Lists, Packed
from .words import Words, Writer


class EdgeLog:
    """Each source has a list of targets, and each edge a list of starts, with their lengths beside."""

    def __init__(self, words: Words, described: Any) -> None:
        self._targets = Lists(words, described[0])
        self._starts = Lists(words, described[1])
        self._lengths = described[2] and Coded(words, described[2])

    @staticmethod
    def write(writer: Writer, contacts: Contacts, nodes: int, times: int) -> Any:
        source, target, start, end = contacts.take(
            np.lexsort((contacts.start, contacts.source << 32 | contacts.target))
        )
        new = np.diff(source << 32 | target, prepend=-1) > 0
        return [
            Lists.write(writer, source[new], target[new], nodes),
            Lists.write(writer, np.cumsum(new) - 1, start, int(new.sum())),
            Coded.write(writer, end - start) if (end > start).any() else None,
        ]

    def candidates(self, box: Box) -> Contacts:
        source, edges, target = self._targets.read(box.sources)
        source = source if box.sources is None else box.sources[source]
        if box.targets is not None:
            source, edges, target = (column[among(target, box.targets)] for column in (source, edges, target))
        edge, positions, start = self._starts.read(edges, box.earliest, box.stop)
        return Contacts(source[edge], target[edge], start, start + self._lengths[positions] if self._lengths else start)


class EveLog:
    """Each source has a list of the times at which its edges change, and beside it a symbol for the target and lane.
    Frequent symbols have short codes."""

    def __init__(self, words: Words, described: Any) -> None:
        self._times = Lists(words, described[0])
        self._codes = Coded(words, described[1])
        self._symbols = Packed(words, described[2])
        self._lanes = int(described[3])

    @staticmethod
    def write(writer: Writer, contacts: Contacts, nodes: int, times: int) -> Any:
        changes = to_changes(contacts)
        lane, source, target, time = changes[:, np.argsort(changes[1] << 32 | changes[3], kind="stable")]
        lanes = int(lane.max(initial=0)) + 1
        symbols, inverse, counts = np.unique(target * lanes + lane, return_inverse=True, return_counts=True)
        frequent = np.argsort(-counts, kind="stable")
        codes = Coded.write(writer, np.argsort(frequent)[inverse])
        return [Lists.write(writer, source, time, nodes), codes, Packed.write(writer, symbols[frequent]), lanes]

    def candidates(self, box: Box) -> Contacts:
        # Parity needs whole lists, but impulses do not.
        source, positions, time = self._times.read(box.sources, *((box.reaching, box.stop) if self._lanes == 1 else ()))
        source = source if box.sources is None else box.sources[source]
        target, lane = np.divmod(self._symbols[self._codes[positions]], self._lanes)
        kept = slice(None) if box.targets is None else among(target, box.targets)
        return from_changes(lane[kept], source[kept], target[kept], time[kept])
