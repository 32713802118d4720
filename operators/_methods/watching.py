"""Any method, and beside it exact columns for a list of nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._links import Links
from .._matrix import Component, Seeds, Workers, out_components
from .._model import Events, Rule
from .._runtime import Texts
from .._schedule import schedule
from .base import Cuts, Live, LiveMatrix, Method, Sizes, blocks_for

_NOTHING = Component.of(np.zeros(0, np.int64))


@dataclass(frozen=True)
class Watch(Method):
    """Knows nothing but the out-components of some ids. One that has not appeared has no members."""

    ids: tuple[str, ...]

    def solve(self, links: Links, workers: Workers) -> Sizes:
        plan = schedule(links, workers.budget)
        codes = links.nodes.find(Texts.of(self.ids))
        known = out_components(plan, codes[codes >= 0], workers)
        found = [next(known) if code >= 0 else _NOTHING for code in codes.tolist()]
        return Sizes(len(links.nodes), None, watched=dict(zip(self.ids, found, strict=True)))

    def start(self, workers: Workers) -> Live:
        return _LiveWatch(self.ids, workers)


class _LiveWatch(LiveMatrix):
    what = "The watch list"
    ways_out = ", or watch fewer nodes"

    def __init__(self, ids: tuple[str, ...], workers: Workers) -> None:
        super().__init__(workers, "bits")
        self._ids = ids
        self._texts = Texts.of(ids)

    def width(self, nodes: int) -> int:
        return blocks_for(len(self._ids))

    def push(self, links: Links, until: int) -> None:
        codes = links.nodes.find(self._texts)
        new = np.flatnonzero(codes >= self.nodes)
        self.advance(links, len(links.nodes), until, Seeds.bits(codes[new], new))

    def sizes(self, full: bool) -> Sizes:
        found = {
            node: Component.of(self.matrix.read_column(at)) if self.nodes else _NOTHING
            for at, node in enumerate(self._ids)
        }
        return Sizes(self.nodes, None, watched=found)


class Watching(Method):
    def __init__(self, method: Method, watch: Watch) -> None:
        self.method = method
        self.watch = watch
        self.name = method.name
        self.streams_reach = method.streams_reach

    def saved_settings(self) -> dict[str, Any]:
        return self.method.saved_settings() | {"watch": list(self.watch.ids)}

    def check(self, rule: Rule) -> None:
        self.method.check(rule)

    def for_log(self, events: Events) -> Method:
        return Watching(self.method.for_log(events), self.watch)

    def solve(self, links: Links, workers: Workers) -> Sizes:
        return _joined(*(part.solve(links, workers) for part in (self.method, self.watch)))

    def start(self, workers: Workers) -> Live:
        return _LiveWatching(workers, [part.start(workers) for part in (self.method, self.watch)])

    def series(self, links: Links, cuts: Cuts, workers: Workers) -> Iterator[Sizes]:
        return map(_joined, *(part.series(links, cuts, workers) for part in (self.method, self.watch)))


class _LiveWatching(Live):
    def bytes_for(self, nodes: int) -> int:
        return sum(part.bytes_for(nodes) for part in self.parts)

    def push(self, links: Links, until: int) -> None:
        for part in self.parts:
            part.push(links, until)

    def sizes(self, full: bool) -> Sizes:
        return _joined(*(part.sizes(full) for part in self.parts))

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        method, watch = (part.deferred_sizes(full) for part in self.parts)
        return lambda: _joined(method(), watch())


def _joined(sizes: Sizes, watch: Sizes) -> Sizes:
    return replace(sizes, watched=watch.watched)
