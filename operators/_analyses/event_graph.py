"""The out-component of every event."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import UsageError
from .._matrix import Workers, count_some, workers_for
from .._methods import Exact, HyperLogLog, Method, choose, keys_of, scrambled
from .._model import Events, Rule, Table, compacted, in_time_order
from .._schedule import event_schedule
from .selection import Data, rule_for, select


def event_reach(
    events: Data,
    *,
    directed: bool | None = None,
    intervals: str = "start",
    max_wait: Any = None,
    method: str | Method = "exact",
    start: Any = None,
    stop: Any = None,
    memory: int | str | None = None,
    cluster: Any = None,
) -> Table:
    """Each event, with how many `events` and `nodes` its out-component in the event graph has; largest first.

    An event follows another if it leaves a node at which that one arrived, more than 0 and at most `max_wait`
    earlier. An undirected event arrives at and leaves from both its nodes. O(m) by `hll`; O(m^2 / 512) if `exact`.

    >>> event_reach([("a", "b", 1), ("b", "c", 2), ("c", "d", 9)], max_wait=5)[0]
    ('a', 'b', 1, 1, 2, 3)
    """
    rule = rule_for(events, directed, intervals, max_wait)
    check_event_graph(rule, choose(method))
    return event_sizes(select(events, rule, start, stop)[0], rule, choose(method), workers_for(memory, cluster))


def check_event_graph(rule: Rule, method: Method) -> None:
    if rule.intervals == "contact" or not isinstance(method, Exact | HyperLogLog):
        raise UsageError("The event graph needs --intervals start or travel, and --method exact or hll.")


def event_sizes(events: Events, rule: Rule, method: Method, workers: Workers) -> Table:
    events, sizes = compacted(in_time_order(events)), {}
    for name in ("events", "nodes"):
        backwards = event_schedule(events, rule, name == "nodes").reversed()
        if isinstance(method, HyperLogLog):
            keys = (
                keys_of(events.nodes.texts(), method.seed) if name == "nodes" else scrambled(len(events), method.seed)
            )
            sizes[name] = method._count(backwards, keys, workers)
        else:
            sizes[name] = count_some(backwards, np.arange(len(backwards.seeded)), workers)[1]
    order = np.argsort(-(sizes["events"].astype(np.int64) << 31 | sizes["nodes"]), kind="stable")
    return Table(
        {**events[order].table()._columns, **{name: size[order].astype(np.int64) for name, size in sizes.items()}}
    )
