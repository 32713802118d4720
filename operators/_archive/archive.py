"""An archive: a layout with its dictionaries, behind the query protocol."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypedDict

import numpy as np

from .._base import InputError, UsageError
from .._history import Ids, Index
from .._model import Events, Nodes, Stays, StoredClock, clock_from, clock_state, compacted, no_events
from .._runtime import Texts, among, distinct, is_sorted
from .._time import Span
from .contacts import Box, Contacts, Layout
from .dictionaries import IdDictionary, TimeDictionary
from .kdtree import KdTree
from .logs import EdgeLog, EveLog
from .sequences import AdjacencySequence, EventsByTime
from .suffixes import SuffixArray
from .words import Corrupt, Words, Writer

LAYOUTS: dict[str, type[Layout]] = {
    "edgelog": EdgeLog,
    "evelog": EveLog,
    "cas": AdjacencySequence,
    "cet": EventsByTime,
    "tgcsa": SuffixArray,
    "ckd": KdTree,
}
_MOST_EVENTS = 2**30


class Description(TypedDict):
    """The keys of an archive's description. Users' files hold them, so none may ever change."""

    layout: str
    events: int
    longest: int  # in ranks of time
    clock: StoredClock
    ids: list[Any]  # these three say where each part lies among the words
    times: Any
    indexes: list[Any]


def check_layout(layout: str, reverse_index: bool) -> None:
    if layout not in LAYOUTS:
        raise UsageError(f"The layout is {layout!r}. Choose one of {', '.join(LAYOUTS)}.")
    if reverse_index and layout not in ("edgelog", "evelog"):
        raise UsageError(f"{layout} finds targets without a reverse index. Leave that out, or use edgelog or evelog.")


def compress(events: Events, layout: str, reverse_index: bool) -> tuple[Description, np.ndarray, np.ndarray]:
    """An archive's description, words and checksums."""
    check_layout(layout, reverse_index)
    if len(events) > _MOST_EVENTS:
        raise InputError(f"An archive holds at most {_MOST_EVENTS:,} events. Pack the log in parts, into one folder.")
    events = compacted(events)
    writer = Writer()
    ids = events.nodes.texts().to_bytes()
    order = np.array(sorted(range(len(ids)), key=ids.__getitem__), np.int64)
    times, ranks = np.unique(np.concatenate([events.start, events.end]), return_inverse=True)
    codes = np.argsort(order)
    contacts = Contacts(codes[events.source], codes[events.target], *ranks.reshape(2, -1))
    directions = [contacts, contacts.turned()] if reverse_index else [contacts]
    described: Description = {
        "layout": layout,
        "events": len(events),
        "longest": int((contacts.end - contacts.start).max(initial=0)),
        "clock": clock_state(events.clock),
        "ids": IdDictionary.write(writer, events.nodes.texts(order)),
        "times": TimeDictionary.write(writer, times),
        "indexes": [LAYOUTS[layout].write(writer, direction, len(ids), len(times)) for direction in directions],
    }
    return described, *writer.finish()


class Archive(Index):
    """Opening one reads only its description."""

    def __init__(self, name: str, described: Description, words: Words, directed: bool) -> None:
        self.name = name
        self.directed = directed
        with self._reading():
            self._layout = described["layout"]
            self._count = described["events"]
            self._longest = described["longest"]
            self.clock = clock_from(described["clock"])
            self._dictionary = IdDictionary(words, described["ids"])
            self._times = TimeDictionary(words, described["times"])
            self._indexes = [LAYOUTS[self._layout](words, part) for part in described["indexes"]]

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{self._layout} archive of {len(self):,} events: {self.name}>"

    def stays(self) -> Stays | None:
        with self._reading():  # places are sorted last
            return Stays.of(self._dictionary.texts(np.array([len(self._dictionary) - 1]))) if len(self) else None

    def extent(self) -> tuple[int, int] | None:
        if not len(self):
            return None
        with self._reading():  # the event that ends last starts at most the longest length before that
            rank = max(self._times.count_before(self._times.last) - self._longest, 0)
            late = int(self._times[np.array([rank])][0])
        return self._times.first, int(self.select(Span(first=late).by_start()).start[-1])

    def knows(self, ids: Texts) -> np.ndarray:
        with self._reading():
            return self._dictionary.find(ids) >= 0

    def select(self, span: Span, sources: Ids = None, targets: Ids = None) -> Events:
        if span.stop <= self._times.first or min(span.first, span.after) > self._times.last or not len(self):
            return no_events(self.clock)
        with self._reading():
            first, after, stop = map(self._times.count_before, (span.first, span.after + 1, span.stop))
            box = Box(
                max(min(first, after - self._longest), 0),
                min(first, after),
                stop,
                *map(self._codes, (sources, targets)),
            )
            found = self._within(box)
            if not self.directed and (sources is not None or targets is not None):
                turned = self._within(box.turned())
                found = Contacts(*map(np.concatenate, zip(found, turned.take(~_joins(turned, box)), strict=True)))
            wanted = (found.start < stop) & ((found.start >= first) | (found.end >= after))
            return self._events(found if wanted.all() else found.take(wanted))

    def _codes(self, ids: Ids) -> np.ndarray | None:
        codes = None if ids is None else self._dictionary.find(ids)
        return None if codes is None else distinct(codes[codes >= 0])

    def _within(self, box: Box) -> Contacts:
        if len(self._indexes) > 1 and box.sources is None and box.targets is not None:
            found = self._indexes[1].candidates(box.turned()).turned()
        else:
            found = self._indexes[0].candidates(box)
        return found if box.sources is None and box.targets is None else found.take(_joins(found, box))

    def _events(self, found: Contacts) -> Events:
        if len(set(map(len, found))) > 1:
            raise Corrupt
        # Sorting ranks with their positions in the low bits is quicker than an argsort.
        found = (
            found
            if is_sorted(found.start)
            else found.take(np.sort(found.start << 31 | np.arange(len(found.start))) & 2**31 - 1)
        )
        ends = np.concatenate([found.source, found.target])
        if len(found.start) == len(self):
            codes = np.arange(len(self._dictionary))
        else:
            codes, ends = np.unique(ends, return_inverse=True)
        nodes = Nodes.of(self._dictionary.texts(codes))
        start = self._times[found.start]
        end = self._times[found.end] if self._longest else start
        if len(ends) and not (0 <= ends.min() <= ends.max() < len(nodes) and is_sorted(start) and (end >= start).all()):
            raise Corrupt  # kernels elsewhere trust events
        source, target = ends.astype(np.int32).reshape(2, -1)
        return Events(source, target, start, end, nodes, self.clock)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (Corrupt, LookupError, ValueError, TypeError, ArithmeticError):
            raise InputError(f"The archive {self.name} is damaged. Restore it from a copy, or pack it again.") from None


def _joins(contacts: Contacts, box: Box) -> np.ndarray:
    joins = np.ones(len(contacts.start), bool)
    for column, ids in ((contacts.source, box.sources), (contacts.target, box.targets)):
        if ids is not None:
            joins &= among(column, ids)
    return joins
