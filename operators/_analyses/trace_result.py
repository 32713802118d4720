"""This module makes the tables, the paths and the caveats of a trace from the steps of its search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base import InputError, joined
from .._model import Column, Nodes, Table, Times, rank
from .._runtime import Texts, kernel
from .._time import NEVER
from .arrivals import Steps
from .caveats import TraceCaveats
from .trace_figure import draw_tree
from .tracer import TracePaths, Tracer


class NoPathError(InputError):
    """The error for a node that a trace did not reach. Its text includes the `caveats` of that answer."""

    def __init__(self, node: str, backward: bool, caveats: Sequence[str]) -> None:
        way = f"from {node!r} to a seed" if backward else f"from a seed to {node!r}"
        self.verdict = f"No time-respecting path leads {way}."
        self.caveats = list(caveats)
        super().__init__(joined(" ", [self.verdict, *caveats]))

    def __reduce__(self) -> Any:
        return InputError, self.args


class TraceScope(NamedTuple):
    """What a trace rests on."""

    events: int
    start: Any  # the interval's opening as the log writes times, or None
    stop: Any
    caveats: list[str]  # about events that it could not use
    require_known: Callable[[list[Any]], object]  # raises for ids that the log lacks


class TraceTree(NamedTuple):
    """The paths of a trace without its events, and so small enough to keep.

    The first `reached` rows are the trace's table. The others are later arrivals, which a path may need under a limit
    on waiting or on hops.
    """

    rows: Table
    reached: int
    parent: np.ndarray  # the row before each row on its path; -1 for a seed
    downstream: np.ndarray  # how many other nodes are first reached through each row
    nodes: Nodes
    codes: np.ndarray  # the node of each of the first `reached` rows
    backward: bool
    caveats: TraceCaveats

    def code(self, node: Any) -> int:
        """Return a node's code, or -1 if it has no event in the interval."""
        return int(self.nodes.find(Texts.of([node]))[0])

    def path(self, node: Any) -> np.ndarray:
        """Return the rows between a seed and this node, in the order of the spread."""
        code = self.code(node)
        if not len(found := np.flatnonzero(self.codes == code)):
            raise NoPathError(str(node), self.backward, self.caveats.of_node(code))
        return _path_to(self.parent, int(found[0]), self.backward)


class TraceResult:
    """The result of a trace, as the package uses it. The search runs when it is first needed.

    Its length is the number of nodes reached, and `seeds` is the number of seeds.
    """

    def __init__(self, tracer: Tracer, timed: np.ndarray, scope: TraceScope) -> None:
        """Wrap a tracer that has not run yet. `timed` holds the codes of the seeds that have times of their own."""
        self.scope = scope
        self.backward = tracer.backward
        self.nodes = tracer.events.nodes
        self.seeds = len(tracer.seeds.node)
        self._tracer = tracer
        self._timed = timed

    @cached_property
    def paths(self) -> TracePaths:
        return self._tracer.paths()

    @property
    def steps(self) -> Steps:
        return self.paths.steps

    @cached_property
    def caveats(self) -> TraceCaveats:
        """The reasons why the trace may lack nodes. Finding them can take another search or two."""
        tracer = self._tracer
        return TraceCaveats(self.scope.caveats, tracer.max_hops, tracer.unlimited.fewest_hops, tracer.needs_chaining())

    def code(self, node: Any) -> int:
        """Return a node's code, or -1 if it has no event in the interval. Raise if the log lacks it altogether."""
        if (code := int(self.nodes.find(Texts.of([node]))[0])) < 0:
            self.scope.require_known([node])
        return code

    def has_reached(self, code: int) -> bool:
        return code >= 0 and bool(self.paths.fewest_hops[code] >= 0)

    def common(self) -> Table:
        """Return each node that is reached, with how many seeds reach it, the most first."""
        counts = self._tracer.seeds_reaching()
        reached = np.flatnonzero(counts)
        reached = reached[rank(self.nodes.texts(reached), counts[reached])]
        return Table({"node": self.nodes.texts(reached), "seeds": counts[reached]})

    def __len__(self) -> int:
        return len(self.steps.first)

    def table(self) -> Table:
        """Return a row for each node's first arrival."""
        return self.table_of(self.in_table_order())

    def path(self, node: Any) -> Table:
        """Return the rows between a seed and this node, in the order of the spread."""
        return self.table_of(self.steps_to(node))

    def steps_to(self, node: Any) -> np.ndarray:
        """Return the steps of that path. Raise if the node was not reached, or has had no event."""
        code = self.code(node)
        if not self.has_reached(code):
            raise NoPathError(str(node), self.backward, self.caveats.of_node(code))
        steps = self.steps
        (found,) = steps.first[steps.node[steps.first] == code]
        return _path_to(steps.parent, found, self.backward)

    def figure(self, zone: tzinfo = UTC) -> Any:
        return draw_tree(self.paths, self.nodes, self.seeds, self.backward, zone)

    def tree(self) -> TraceTree:
        """Return the first arrivals, and the later ones that their paths need, without the events."""
        steps = self.steps
        first = self.in_table_order()
        is_later = self._subtree_sizes > 0
        is_later[first] = False
        kept = np.append(first, np.flatnonzero(is_later))
        row_of = np.full(len(steps.node) + 1, -1)  # the extra entry maps a seed's parent, -1, to -1
        row_of[kept] = np.arange(len(kept))
        downstream = self._subtree_sizes[kept]
        downstream[: len(first)] -= 1
        parent = row_of[steps.parent[kept]]
        rows = self.table_of(kept)
        return TraceTree(
            rows, len(first), parent, downstream, self.nodes, steps.node[first], self.backward, self.caveats
        )

    def carriers(self, count: int) -> Table:
        """Return the `count` nodes, seeds aside, on whose first arrival the most other nodes depend."""
        steps = self.steps
        nodes = self.nodes
        sizes = self._subtree_sizes
        passed = np.bincount(steps.parent[steps.first] + 1, minlength=len(sizes) + 1)[1:]
        rows = steps.first[(steps.parent[steps.first] >= 0) & (sizes[steps.first] > 1)]
        rows = rows[rank(nodes.texts(steps.node[rows]), sizes[rows], count)]
        return Table({"node": nodes.texts(steps.node[rows]), "passed_to": passed[rows], "downstream": sizes[rows] - 1})

    @cached_property
    def _subtree_sizes(self) -> np.ndarray:
        """For each step, the number of first arrivals whose paths use it, its own included."""
        steps = self.steps
        return _count_subtrees(steps.parent, np.argsort(-steps.hops, kind="stable"), steps.first)

    def in_table_order(self) -> np.ndarray:
        """Return the steps that are first arrivals, sorted by time, then by hops, then by id."""
        steps = self.steps
        first = steps.first  # they are in the order of their nodes' codes, and so of their ids
        return first[np.lexsort((steps.hops[first], steps.time[first]))]

    def table_of(self, rows: np.ndarray) -> Table:
        """Return a table with a row for each of these steps."""
        events = self.paths.events
        steps = self.steps
        node = steps.node[rows]
        seed = steps.parent[rows] < 0
        via = self.nodes.texts(steps.node[steps.parent[rows]])
        times = -steps.time[rows] if self.backward else steps.time[rows]
        start, end = (np.append(column, 0)[steps.event[rows]] for column in (events.start, events.end))
        untimed = seed & (~np.isin(node, self._timed) | (np.abs(times) == NEVER))
        columns: dict[str, Column] = {
            "node": self.nodes.texts(node),
            "deadline" if self.backward else "arrival": Times(times, events.clock, untimed),
            "hops": steps.hops[rows],
            "via": Texts(via.data, via.begin, np.where(seed, via.begin, via.end)),
            "event_time": Times(start, events.clock, seed),
            "event_end": Times(end, events.clock, seed),
            "fewest_hops": self.paths.fewest_hops[node],
        }
        if (places := self.paths.places) is not None:
            columns["place"] = places.followed_by(Texts.of([None])).take(steps.event[rows])
        return Table(columns)


def _path_to(parent: np.ndarray, last: int, backward: bool) -> np.ndarray:
    """Return the steps between a seed and the step `last`, in the order of the spread."""
    path = [last]
    while parent[path[-1]] >= 0:
        path.append(parent[path[-1]])
    return np.array(path if backward else path[::-1])


@kernel
def _count_subtrees(parent: np.ndarray, deepest_first: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return, for each step, how many of the `counted` steps are in its subtree, itself included.

    `parent` and the result have shape (steps,). `deepest_first` lists all steps with children before their parents, so
    a step's count is complete when it is added to its parent's.
    """
    sizes = np.zeros(len(parent), np.int64)
    for step in counted:
        sizes[step] = 1
    for step in deepest_first:
        if parent[step] >= 0:
            sizes[parent[step]] += sizes[step]
    return sizes
