"""This module computes the size of every event's out-component in the event graph."""

from __future__ import annotations

from typing import Any, Literal, Unpack

import numpy as np

from .._base import Time, UsageError, setting, with_options
from .._links import Data, Links, links_of, rule_for
from .._matrix import Workers, count_some, workers_for
from .._methods import ExactMethod, HyperLogLogMethod, Method, MethodSettings, choose_method, keys_of, keys_of_numbers
from .._model import Events, Rule, RuleKeywords, Table, columns_of, compacted, in_time_order
from .._schedule import event_schedule
from .question import Question


@with_options(Rule, directed=None)
def event_reach(
    events: Data,
    *,
    method: Literal["exact", "hll"] | MethodSettings = "exact",
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **rule: Unpack[RuleKeywords],
) -> Table:
    """Return each event with the `events` and `nodes` that its out-component in the event graph has, largest first.

    An event follows another if it leaves a node at which that one arrived, more than 0 and at most `max_wait`
    earlier. An undirected event arrives at and leaves from both its nodes.

    Args:
        events, start, stop, memory, cluster: as for `reach`.
        **rule: the options of the spreading rule.
        method: `exact`, in O(m^2 / 512); or `hll` or a `HyperLogLog`, in O(m).

    >>> event_reach([("a", "b", 1), ("b", "c", 2), ("c", "d", 9)], max_wait=5)[0]
    ('a', 'b', 1, 1, 2, 3)
    """
    spreading = rule_for(events, **rule)
    chosen = choose_method(method)
    check_event_graph(spreading, chosen)
    question = Question(spreading, workers_for(memory, cluster), start=start, stop=stop)
    return event_sizes(question.final_events_between_nodes(events), spreading, chosen, question.workers)


def check_event_graph(rule: Rule, method: Method) -> None:
    """Raise a `UsageError` unless the event graph can be computed under this rule and by this method."""
    if rule.passes_until_end or not isinstance(method, ExactMethod | HyperLogLogMethod):
        raise UsageError(
            "The event graph needs "
            + setting("intervals", "start")
            + " or travel, and "
            + setting("method", "exact")
            + " or hll."
        )


def event_sizes(events: Events, rule: Rule, method: Method, workers: Workers) -> Table:
    """Return the table of `event_reach`, for events between nodes."""
    events = in_time_order(events)
    if len(usable := links_of(events, rule)) < len(events):
        events = events[np.asarray(usable.rows)]
    events = compacted(events)  # every node of the graph must have a link
    links = links_of(events, rule)
    to_events, to_nodes = (_count(links, method, workers, to_nodes) for to_nodes in (False, True))
    order = np.argsort(-(to_events << 31 | to_nodes), kind="stable")
    own_columns = columns_of(events[order].table())
    return Table({**own_columns, "events": to_events[order], "nodes": to_nodes[order]})


def _count(links: Links, method: Method, workers: Workers, to_nodes: bool) -> np.ndarray:
    """Return the size of each link's out-component: in nodes if `to_nodes`, or else in events."""
    backwards = event_schedule(links, to_nodes).reversed()
    if not isinstance(method, HyperLogLogMethod):
        return count_some(backwards, np.arange(len(backwards.seeded)), workers)[1].astype(np.int64)
    seed = method.settings.seed
    keys = keys_of(links.nodes.texts(), seed) if to_nodes else keys_of_numbers(len(links), seed)
    return method.count(backwards, keys, workers).astype(np.int64)
