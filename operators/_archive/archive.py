"""This module packs events into an archive, and answers queries from one through its layout and dictionaries."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

import numpy as np

from .._base import InputError, UsageError
from .._history import Ids, Index
from .._model import Events, Nodes, Stays, StoredClock, clock_from, clock_state, compacted, no_events
from .._runtime import Texts, distinct, is_sorted, isin_sorted
from .._time import Span
from .dictionaries import IdDictionary, TimeDictionary
from .kdtree import KdTree
from .logs import EdgeLog, EveLog
from .ranked import ArchiveLayout, QueryBox, RankedEvents
from .sequences import AdjacencySequence, EventsByTime
from .suffixes import SuffixArray
from .words import CorruptArchive, Words, WordWriter

LAYOUTS: dict[str, type[ArchiveLayout]] = {
    "edgelog": EdgeLog,
    "evelog": EveLog,
    "cas": AdjacencySequence,
    "cet": EventsByTime,
    "tgcsa": SuffixArray,
    "ckd": KdTree,
}
_MOST_EVENTS = 2**30


class ArchiveDescription(TypedDict):
    """The keys of an archive's description. Users' files hold them, so none may ever change."""

    layout: str
    events: int
    longest: int  # the greatest length of an event, in ranks of time
    clock: StoredClock
    ids: list[Any]  # the description of the `IdDictionary`
    times: Any  # the description of the `TimeDictionary`
    indexes: list[Any]  # the layout's description, and with a reverse index that of the transposed events too


def check_layout(layout: str, reverse_index: bool) -> None:
    """Raise `UsageError` unless this layout exists, and has a use for a reverse index if one is asked for."""
    if layout not in LAYOUTS:
        raise UsageError(f"The layout is {layout!r}. Choose one of {', '.join(LAYOUTS)}.")
    if reverse_index and layout not in ("edgelog", "evelog"):
        raise UsageError(f"{layout} finds targets without a reverse index. Leave that out, or use edgelog or evelog.")


def compress(events: Events, layout: str, reverse_index: bool) -> tuple[ArchiveDescription, np.ndarray, np.ndarray]:
    """Return the description, the words and the checksums of an archive of these events."""
    check_layout(layout, reverse_index)
    if len(events) > _MOST_EVENTS:
        raise InputError(f"An archive holds at most {_MOST_EVENTS:,} events. Pack the log in parts, into one folder.")
    events = compacted(events)
    writer = WordWriter()
    ids = events.nodes.texts().to_bytes()
    order = np.array(sorted(range(len(ids)), key=ids.__getitem__), np.int64)
    times, ranks = np.unique(np.concatenate([events.start, events.end]), return_inverse=True)
    codes = np.argsort(order)
    ranked = RankedEvents(codes[events.source], codes[events.target], *ranks.reshape(2, -1))
    directions = [ranked, ranked.transposed()] if reverse_index else [ranked]
    description: ArchiveDescription = {
        "layout": layout,
        "events": len(events),
        "longest": int((ranked.end - ranked.start).max(initial=0)),
        "clock": clock_state(events.clock),
        "ids": IdDictionary.write(writer, events.nodes.texts(order)),
        "times": TimeDictionary.write(writer, times),
        "indexes": [LAYOUTS[layout].write(writer, direction, len(ids), len(times)) for direction in directions],
    }
    return description, *writer.finish()


class Archive(Index):
    """An index of the events in one archive. Opening it reads only its description.

    `name` is used in messages.
    """

    def __init__(self, name: str, description: ArchiveDescription, words: Words, directed: bool) -> None:
        self.name = name
        self.directed = directed
        with self._reporting_damage():
            self._layout = description["layout"]
            self._count = description["events"]
            self._longest = description["longest"]
            self.clock = clock_from(description["clock"])
            self._ids = IdDictionary(words, description["ids"])
            self._times = TimeDictionary(words, description["times"])
            self._indexes = [LAYOUTS[self._layout](words, part) for part in description["indexes"]]

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{self._layout} archive of {len(self):,} events: {self.name}>"

    def stays(self) -> Stays | None:
        with self._reporting_damage():  # the ids of places sort last
            return Stays.of(self._ids.texts(np.array([len(self._ids) - 1]))) if len(self) else None

    def extent(self) -> tuple[int, int] | None:
        if not len(self):
            return None
        with self._reporting_damage():  # the event that ends last starts at most `_longest` ranks earlier
            rank = max(self._times.count_before(self._times.last) - self._longest, 0)
            late = int(self._times[np.array([rank])][0])
        return self._times.first, int(self.select(Span(first=late).by_start()).start[-1])

    def knows(self, ids: Texts) -> np.ndarray:
        with self._reporting_damage():
            return self._ids.find(ids) >= 0

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        if span.stop <= self._times.first or min(span.first, span.after) > self._times.last or not len(self):
            return no_events(self.clock)
        with self._reporting_damage():
            first, after, stop = map(self._times.count_before, (span.first, span.after + 1, span.stop))
            box = QueryBox(
                max(min(first, after - self._longest), 0),
                min(first, after),
                stop,
                *map(self._codes, (sources, targets)),
            )
            found = self._candidates(box)
            if not self.directed and (sources is not None or targets is not None):
                transposed = self._candidates(box.transposed())
                found = RankedEvents(
                    *map(np.concatenate, zip(found, transposed.take(~_matches_nodes(transposed, box)), strict=True))
                )
            wanted = (found.start < stop) & ((found.start >= first) | (found.end >= after))
            return self._events(found if wanted.all() else found.take(wanted))

    def _codes(self, ids: Ids) -> np.ndarray | None:
        """Return the sorted, distinct codes of the ids that this archive has, or None if any node will do."""
        codes = None if ids is None else self._ids.find(ids)
        return None if codes is None else distinct(codes[codes >= 0])

    def _candidates(self, box: QueryBox) -> RankedEvents:
        """Return the events between the box's nodes. They include all in its time range, and perhaps others."""
        if len(self._indexes) > 1 and box.sources is None and box.targets is not None:
            found = self._indexes[1].candidates(box.transposed()).transposed()
        else:
            found = self._indexes[0].candidates(box)
        return found if box.sources is None and box.targets is None else found.take(_matches_nodes(found, box))

    def _events(self, found: RankedEvents) -> Events:
        """Turn ranks back into ids and times, sort the events by start, and check that they are valid."""
        if len(set(map(len, found))) > 1:
            raise CorruptArchive
        # Sorting ranks with their positions in the low bits is quicker than an argsort.
        found = (
            found
            if is_sorted(found.start)
            else found.take(np.sort(found.start << 31 | np.arange(len(found.start))) & 2**31 - 1)
        )
        ends = np.concatenate([found.source, found.target])
        if len(found.start) == len(self):
            codes = np.arange(len(self._ids))
        else:
            codes, ends = np.unique(ends, return_inverse=True)
        nodes = Nodes.of(self._ids.texts(codes))
        start = self._times[found.start]
        end = self._times[found.end] if self._longest else start
        if len(ends) and not (0 <= ends.min() <= ends.max() < len(nodes) and is_sorted(start) and (end >= start).all()):
            raise CorruptArchive  # other kernels use events without checking them
        source, target = ends.astype(np.int32).reshape(2, -1)
        return Events(source, target, start, end, nodes, self.clock)

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        """Turn any error that damaged words can cause into one `InputError` that names the archive."""
        try:
            yield
        except (CorruptArchive, LookupError, ValueError, TypeError, ArithmeticError):
            raise InputError(f"The archive {self.name} is damaged. Restore it from a copy, or pack it again.") from None


def _matches_nodes(ranked: RankedEvents, box: QueryBox) -> np.ndarray:
    """Return whether each event goes from one of the box's sources to one of its targets."""
    matches = np.ones(len(ranked.start), bool)
    for column, ids in ((ranked.source, box.sources), (ranked.target, box.targets)):
        if ids is not None:
            matches &= isin_sorted(column, ids)
    return matches
