"""Whom a spread reached, when, and through whom."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import InputError, with_options
from .._history import index_of
from .._model import Columns, Events, Nodes, Recoder, Rule, Table, Times, in_time_order, rank
from .._runtime import Texts, kernel
from .._schedule import as_read, limit_in_ticks
from .._time import NEVER
from .arrivals import Bounds, Steps, earliest_steps, waiting_steps
from .selection import Data, listed, rule_for, select, with_moves
from .stay_arrivals import steps_through_stays


@dataclass(frozen=True, eq=False)
class Spread:
    """A trace, as the package uses it."""

    events: Events
    steps: Steps
    backward: bool
    places: Texts | None = None  # of the events, if they are meetings

    def __len__(self) -> int:
        return len(self.steps.first)

    def table(self) -> Table:
        steps = self.steps
        first = steps.first[rank(self.events.nodes.texts(steps.node[steps.first]))]
        return self._table(first[np.lexsort((steps.hops[first], steps.time[first]))])

    def path(self, node: Any) -> Table:
        steps = self.steps
        found = steps.first[steps.node[steps.first] == self.events.nodes.find(Texts.of([node]))[0]].tolist()
        if not found:
            way = "from {!r} to a seed" if self.backward else "from a seed to {!r}"
            raise InputError(f"No time-respecting path leads {way.format(str(node))}.")
        while steps.parent[found[-1]] >= 0:
            found.append(steps.parent[found[-1]])
        return self._table(np.array(found if self.backward else found[::-1]))

    def carriers(self, count: int) -> Table:
        """The nodes, seeds aside, on whose first arrival most others depend."""
        steps = self.steps
        nodes = self.events.nodes
        below = _count_below(steps.parent, np.argsort(-steps.hops, kind="stable"), steps.first)
        passed = np.bincount(steps.parent[steps.first] + 1, minlength=len(below) + 1)[1:]
        rows = steps.first[(steps.parent[steps.first] >= 0) & (below[steps.first] > 1)]
        rows = rows[rank(nodes.texts(steps.node[rows]), below[rows], count)]
        return Table({"node": nodes.texts(steps.node[rows]), "passed_to": passed[rows], "downstream": below[rows] - 1})

    def _table(self, rows: np.ndarray) -> Table:
        events = self.events
        steps = self.steps
        seed = steps.parent[rows] < 0
        via = events.nodes.texts(steps.node[steps.parent[rows]])
        times = -steps.time[rows] if self.backward else steps.time[rows]
        start, end = (np.append(column, 0)[steps.event[rows]] for column in (events.start, events.end))
        places = {} if self.places is None else {"place": self.places.then(Texts.of([None])).take(steps.event[rows])}
        return Table(
            {
                "node": events.nodes.texts(steps.node[rows]),
                "deadline" if self.backward else "arrival": Times(times, events.clock, seed),
                "hops": steps.hops[rows],
                "via": Texts(via.data, via.begin, np.where(seed, via.begin, via.end)),
                "event_time": Times(start, events.clock, seed),
                "event_end": Times(end, events.clock, seed),
                **places,
            }
        )


class Trace:
    """The nodes that a spread reached. `len` counts them, seeds included, and `in` asks for one.

    >>> found = trace([("ann", "bob", 2), ("bob", "eve", 1)], "ann")
    >>> len(found), "eve" in found, found.table()["arrival"]
    (2, False, [None, 2])
    """

    def __init__(self, spread: Spread) -> None:
        self._spread = spread

    def __len__(self) -> int:
        return len(self._spread)

    def __contains__(self, node: Any) -> bool:
        nodes = self._spread.events.nodes
        steps = self._spread.steps
        return node in nodes and nodes.code(node) in steps.node[steps.first]

    def __repr__(self) -> str:
        return repr(self.table())

    def table(self) -> Table:
        """Each node with its earliest `arrival`, the node that it came from (`via`), and that event's times.

        Backwards, `deadline` is the time before which the node had to hold it, and `via` is the next node.
        Through stays, `place` says where they met.
        """
        return self._spread.table()

    def to_pandas(self) -> Any:
        """The table as a data frame."""
        return self.table().to_pandas()

    def path(self, node: Any) -> Table:
        """The rows from a seed to this node, in the order in which it spread. O(nodes)."""
        return self._spread.path(node)


@with_options(Rule, after="backward", directed=None)
def trace(
    events: Data, seeds: Any, *, backward: bool = False, start: Any = None, stop: Any = None, **rule: Any
) -> Trace:
    """Follow a spread from one node or several. O(m log m).

    Args:
        events, start, stop: as for `reach`.
        seeds: an id, or several.
        backward: find who could have reached the seeds instead.
        **rule: the options of the spreading rule.

    >>> trace([("ann", "bob", 1), ("bob", "eve", 2)], "ann").path("eve")["node"]
    ['ann', 'bob', 'eve']
    """
    return Trace(follow(events, seeds, rule_for(events, **rule), (start, stop), backward))


def follow(data: Data, seeds: Any, rule: Rule, interval: tuple[Any, Any], backward: bool) -> Spread:
    data = with_moves(data, rule)
    index = index_of(data)
    ids = None if index is None else index.ids(seeds)
    events, span = select(data, rule, *interval)
    if ids is not None:
        events = Recoder(Nodes.of(ids))(events)  # a seed may have no event in the interval
    codes = events.nodes.codes(seeds if ids is None else ids.tolist())
    if not rule.meets:
        return _follow(events, codes, rule, span.stop, backward)
    if rule.intervals == "contact":
        found, steps = steps_through_stays(in_time_order(events), codes, span, backward)
        return Spread(found.meetings, steps, backward, found.places)
    found = listed(events, rule, span)
    return replace(_follow(found.meetings, codes, rule, span.stop, backward), places=found.places)


def _follow(events: Events, seeds: np.ndarray, rule: Rule, until: int, backward: bool) -> Spread:
    columns = as_read(events, rule)
    bounds = Bounds(-NEVER, until)
    if backward:  # who could have reached a node is whom it reaches when time and direction are turned round
        columns = Columns(columns.target, columns.source, -columns.end, -columns.start)
        bounds = Bounds(-until, NEVER)
    if rule.max_wait:
        steps = waiting_steps(columns, len(events.nodes), rule, limit_in_ticks(events, rule), seeds, bounds)
    else:
        steps = earliest_steps(columns, len(events.nodes), rule, seeds, bounds)
    return Spread(events, steps, backward)


@kernel
def _count_below(parent: np.ndarray, deepest_first: np.ndarray, counted: np.ndarray) -> np.ndarray:
    below = np.zeros(len(parent), np.int64)
    for step in counted:
        below[step] = 1
    for step in deepest_first:
        if parent[step] >= 0:
            below[parent[step]] += below[step]
    return below
