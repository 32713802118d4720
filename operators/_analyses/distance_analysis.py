"""This module computes how near each node is to those that it reaches, in hops and in time."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from .._base import Time, with_options
from .._figures import save_if_asked
from .._links import Data, links_of_log, rule_for, select_events
from .._matrix import Measures, PairDistances, Workers, count_all, measure, workers_for
from .._model import Column, Rule, RuleKeywords, Table, Times, in_time_order, rank
from .._schedule import schedule
from .._time import Clock
from .figures import draw_distances

_PAIR_BYTES = 100  # the memory for one pair, in a table that is held whole


@with_options(Rule, after="pairs", directed=None)
def distances(
    events: Data,
    *,
    pairs: bool = False,
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **rule: Unpack[RuleKeywords],
) -> Table:
    """Compute each node's `reach`, `closeness`, `mean_hops` and `mean_duration`, exactly. O(nodes x events / 16).

    Closeness is the sum of 1 / fewest hops. The means are over the other nodes reached, and missing if there is none.
    Durations are the fastest ones, in the log's unit; the `contact` reading has none.

    Args:
        events, start, stop, memory, cluster: as for `reach`.
        pairs: give the table `source`, `target`, `hops`, `duration` of all pairs instead.
        **rule: the options of the spreading rule.

    >>> distances([("ann", "bob", 1), ("bob", "eve", 5)], directed=True)[0]
    ('ann', 3, 1.5, 1.5, 2.0)
    """
    analysis = DistanceAnalysis(events, rule_for(events, **rule), (start, stop), workers_for(memory, cluster))
    if not pairs:
        return analysis.table()
    count = analysis.count_pairs()
    analysis.workers.admit(count * _PAIR_BYTES, f"A table of {count:,} pairs")
    found = list(analysis.run(pairs=True))
    columns = (None if part[0] is None else np.concatenate(part) for part in zip(*found, strict=True))
    return analysis.pairs_table(PairDistances._make(columns))


class _DistanceTable(Table):
    """The table of all nodes, which has a figure of its own."""

    def __init__(self, columns: dict[str, Column], unit: str) -> None:
        super().__init__(columns)
        self._unit = unit

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of closeness, the closest nodes, and duration against hops. A `path` saves it."""
        return save_if_asked(draw_distances(self, self._unit), path)


class DistanceAnalysis:
    """The distances in one log, within an `interval` (start, stop) as the user wrote it."""

    def __init__(self, data: Data, rule: Rule, interval: tuple[Any, Any], workers: Workers) -> None:
        events, span = select_events(data, rule, *interval)
        self.links, self.count = links_of_log(in_time_order(events), rule, span, workers.budget, every_meeting=True)
        self.workers = workers
        self.has_durations = not rule.passes_until_end
        # Once `run` has finished, four sums for each node: the others reached, closeness, hops, and ticks of duration.
        self._sums: np.ndarray | None = None

    def count_pairs(self) -> int:
        """Return how many ordered pairs a path joins. This uses exact reach, which is much quicker than distances."""
        plan = schedule(self.links, self.workers.budget)
        return int(count_all(plan, self.workers.quiet())[0].sum(dtype=np.int64)) - len(self.links.nodes)

    def run(self, pairs: bool) -> Iterator[PairDistances]:
        """Compute all distances. If `pairs`, yield the pairs of a few sources at a time.

        An empty batch always comes first, so that the columns are known even if there is no pair.
        """
        totals = np.zeros((4, len(self.links.nodes)))
        nothing = np.zeros(0, np.int64)
        yield PairDistances(nothing, nothing, nothing, nothing if self.has_durations else None)
        for sums in measure(self.links, Measures(self.has_durations, pairs), self.workers):
            totals[:, sums.sources] = sums.reached, sums.closeness, sums.hops, sums.ticks
            if sums.pairs is not None:
                yield sums.pairs
        self._sums = totals

    def pairs_table(self, pairs: PairDistances) -> Table:
        """Return some pairs as a table with the columns `source`, `target`, `hops` and `duration`."""
        nodes = self.links.nodes
        ticks = np.zeros_like(pairs.hops) if pairs.ticks is None else pairs.ticks
        duration = Times(ticks, Clock(self.links.clock.decimals), None if self.has_durations else ticks == 0)
        ids = {"source": nodes.texts(pairs.source), "target": nodes.texts(pairs.target)}
        return Table({**ids, "hops": pairs.hops, "duration": duration})

    def table(self) -> Table:
        """Return the table of all nodes, the highest closeness first. Compute the distances if `run` has not."""
        if self._sums is None:
            list(self.run(pairs=False))
        assert self._sums is not None
        ids = self.links.nodes.texts()
        order = rank(ids)
        order = order[np.argsort(-self._sums[1][order].round(9), kind="stable")]
        others, closeness, hops, ticks = self._sums[:, order]
        divisor = np.maximum(others, 1)
        columns: dict[str, Column] = {
            "node": ids.take(order),
            "reach": others.astype(np.int64) + 1,
            "closeness": closeness,
        }
        columns["mean_hops"] = np.ma.array(hops / divisor, mask=others == 0)
        unit = 10**self.links.clock.decimals
        columns["mean_duration"] = np.ma.array(ticks / divisor / unit, mask=(others == 0) | (not self.has_durations))
        return _DistanceTable(columns, self.links.clock.unit)
