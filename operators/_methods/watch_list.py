"""This module adds exact columns for a list of nodes to any method."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._links import Links
from .._matrix import Component, RowSeeds, Workers, out_components
from .._model import Events, Rule
from .._runtime import Texts
from .._schedule import schedule
from .base import LiveMatrix, LiveMethodState, Method, Sizes, SnapshotTimes, blocks_for

_EMPTY_COMPONENT = Component.of(np.zeros(0, np.int64))


@dataclass(frozen=True)
class WatchList(Method):
    """A method that computes only the out-components of some ids. An id that has not appeared has no members."""

    ids: tuple[str, ...]

    def solve(self, links: Links, workers: Workers) -> Sizes:
        plan = schedule(links, workers.budget)
        codes = links.nodes.find(Texts.of(self.ids))
        known = out_components(plan, codes[codes >= 0], workers)
        found = [next(known) if code >= 0 else _EMPTY_COMPONENT for code in codes.tolist()]
        return Sizes(len(links.nodes), None, watched=dict(zip(self.ids, found, strict=True)))

    def start(self, workers: Workers) -> LiveMethodState:
        return _LiveWatchList(self.ids, workers)


class _LiveWatchList(LiveMatrix):
    """A watch list on a stream. Column `i` holds the out-component of `ids[i]`."""

    description = "The watch list"
    remedies = ", or watch fewer nodes"

    def __init__(self, ids: tuple[str, ...], workers: Workers) -> None:
        super().__init__(workers, "bits")
        self._ids = ids
        self._texts = Texts.of(ids)

    def width(self, nodes: int) -> int:
        return blocks_for(len(self._ids))

    def push(self, links: Links, until: int) -> None:
        codes = links.nodes.find(self._texts)
        new = np.flatnonzero(codes >= self.nodes)
        self.advance(links, len(links.nodes), until, RowSeeds.bits(codes[new], new))

    def sizes(self, full: bool) -> Sizes:
        found = {
            node: Component.of(self.matrix.read_column(at)) if self.nodes else _EMPTY_COMPONENT
            for at, node in enumerate(self._ids)
        }
        return Sizes(self.nodes, None, watched=found)


class WithWatchList(Method):
    """A method and a watch list, run on the same links."""

    def __init__(self, method: Method, watch_list: WatchList) -> None:
        self.method = method
        self.watch_list = watch_list
        self.name = method.name
        self.streams_reach = method.streams_reach

    def saved_settings(self) -> dict[str, Any]:
        return self.method.saved_settings() | {"watch": list(self.watch_list.ids)}

    def check(self, rule: Rule) -> None:
        self.method.check(rule)

    def for_log(self, events: Events) -> Method:
        return WithWatchList(self.method.for_log(events), self.watch_list)

    def solve(self, links: Links, workers: Workers) -> Sizes:
        return _with_watched(*(part.solve(links, workers) for part in (self.method, self.watch_list)))

    def start(self, workers: Workers) -> LiveMethodState:
        return _LiveWithWatchList(workers, [part.start(workers) for part in (self.method, self.watch_list)])

    def series(self, links: Links, snapshots: SnapshotTimes, workers: Workers) -> Iterator[Sizes]:
        return map(_with_watched, *(part.series(links, snapshots, workers) for part in (self.method, self.watch_list)))


class _LiveWithWatchList(LiveMethodState):
    """A live state with two parts: that of the method, and that of the watch list."""

    def bytes_for(self, nodes: int) -> int:
        return sum(part.bytes_for(nodes) for part in self.parts)

    def push(self, links: Links, until: int) -> None:
        for part in self.parts:
            part.push(links, until)

    def sizes(self, full: bool) -> Sizes:
        return _with_watched(*(part.sizes(full) for part in self.parts))

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        method, watch_list = (part.deferred_sizes(full) for part in self.parts)
        return lambda: _with_watched(method(), watch_list())


def _with_watched(sizes: Sizes, watch_list: Sizes) -> Sizes:
    return replace(sizes, watched=watch_list.watched)
