"""This module computes reach along paths of at most so many events."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base import UsageError, setting
from .._links import Links
from .._matrix import Component, Measures, Workers, measure
from .._methods import ExactMethod, LiveMethodState, Method, Sizes, WithWatchList
from .._runtime import Texts
from .._time import NEVER
from .arrivals import Seeds
from .tracer import search_of
from .tracing import check_hops


def within_hops(method: Method, max_hops: int | None) -> Method:
    """Return a method that counts only paths of at most `max_hops` events, or `method` itself if that is None.

    Only the exact method can be limited. Its watch list is kept.
    """
    check_hops(max_hops)
    if max_hops is None:
        return method
    inner, watched = (method.method, method.watch_list.ids) if isinstance(method, WithWatchList) else (method, ())
    if not isinstance(inner, ExactMethod):
        raise UsageError(
            f"The {method.name} method keeps no count of hops. Use " + setting("max_hops") + " with the exact method."
        )
    return _HopLimit(max_hops, watched)


@dataclass(frozen=True)
class _HopLimit(Method):
    """Exact reach within some hops. It solves whole logs, and has no live state."""

    max_hops: int
    watched: tuple[str, ...]

    name = "exact"
    streams_reach = False
    counts_hops = True

    def solve(self, links: Links, workers: Workers) -> Sizes:
        reach, in_reach = np.ones((2, len(links.nodes)), np.int32)
        for sums in measure(links, Measures(max_hops=self.max_hops), workers):
            reach[sums.sources] += sums.reached.astype(np.int32)
            in_reach += sums.reaching
        members = partial(self._members, links)
        codes = links.nodes.find(Texts.of(self.watched)).tolist()
        watched = {
            node: Component(int(reach[code]), partial(members, code, True)) if code >= 0 else Component.of(np.arange(0))
            for node, code in zip(self.watched, codes, strict=True)
        }
        return Sizes(len(reach), reach, in_reach, members=members, watched=watched or None)

    def start(self, workers: Workers) -> LiveMethodState:
        raise UsageError(setting("max_hops") + " is for a replay or a trace. Replay the run's state folder with it.")

    def _members(self, links: Links, node: int, outward: bool) -> np.ndarray:
        seeds = Seeds(np.array([node]), np.array([-NEVER if outward else -links.until]))
        return np.flatnonzero(search_of(links, not outward).by_hops(seeds, self.max_hops).fewest_hops >= 0)
