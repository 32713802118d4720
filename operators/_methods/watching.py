"""Any method, and beside it exact columns for a list of nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._matrix import Component, Seeds, Workers, out_components
from .._model import Events, Rule
from .._runtime import Texts
from .._schedule import schedule
from .base import Live, LiveMatrix, Method, Sizes, blocks_for

_NOTHING = Component.of(np.zeros(0, np.int64))


@dataclass(frozen=True)
class Watch(Method):
    """Knows nothing but the out-components of some ids. One that has not appeared has no members."""

    ids: tuple[str, ...]

    def solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        plan = schedule(events, rule, workers.budget, until)
        codes = events.nodes.find(Texts.of(self.ids))
        known = out_components(plan, codes[codes >= 0], workers)
        found = [next(known) if code >= 0 else _NOTHING for code in codes.tolist()]
        return Sizes(len(events.nodes), None, watched=dict(zip(self.ids, found, strict=True)))

    def start(self, rule: Rule, workers: Workers) -> Live:
        return _LiveWatch(self.ids, rule, workers)


class _LiveWatch(LiveMatrix):
    what = "The watch list"
    ways_out = ", or watch fewer nodes"

    def __init__(self, ids: tuple[str, ...], rule: Rule, workers: Workers) -> None:
        super().__init__(rule, workers, "bits")
        self._ids = ids
        self._texts = Texts.of(ids)

    def width(self, nodes: int) -> int:
        return blocks_for(len(self._ids))

    def push(self, events: Events, until: int) -> None:
        codes = events.nodes.find(self._texts)
        new = np.flatnonzero(codes >= self.nodes)
        self.advance(events, len(events.nodes), until, Seeds.bits(codes[new], new))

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

    def solve(self, events: Events, rule: Rule, until: int, workers: Workers) -> Sizes:
        return _joined(*(part.solve(events, rule, until, workers) for part in (self.method, self.watch)))

    def start(self, rule: Rule, workers: Workers) -> Live:
        return _LiveWatching(workers, [part.start(rule, workers) for part in (self.method, self.watch)])

    def series(self, events: Events, rule: Rule, cuts: Sequence[int], workers: Workers) -> Iterator[Sizes]:
        return map(_joined, *(part.series(events, rule, cuts, workers) for part in (self.method, self.watch)))


class _LiveWatching(Live):
    def bytes_for(self, nodes: int) -> int:
        return sum(part.bytes_for(nodes) for part in self.parts)

    def push(self, events: Events, until: int) -> None:
        for part in self.parts:
            part.push(events, until)

    def sizes(self, full: bool) -> Sizes:
        return _joined(*(part.sizes(full) for part in self.parts))

    def deferred_sizes(self, full: bool) -> Callable[[], Sizes]:
        method, watch = (part.deferred_sizes(full) for part in self.parts)
        return lambda: _joined(method(), watch())


def _joined(sizes: Sizes, watch: Sizes) -> Sizes:
    return replace(sizes, watched=watch.watched)
