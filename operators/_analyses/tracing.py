"""This module runs a trace, and reports whom the spread reached, when, and through whom."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._base import InputError, NodeIds, Time, UsageError, check_range, setting, with_options
from .._figures import save_if_asked
from .._history import index_of
from .._links import Data, rule_for, select_events, with_moves
from .._model import Column, Nodes, Recoder, Rule, RuleKeywords, Table, Times, as_html, id_texts, on_clock, rank
from .._runtime import Texts, kernel
from .._time import NEVER
from .arrivals import Steps
from .cases import Case, as_cases, clock_for, ids_of, known_cases, seeds_of
from .ids import TakesIds
from .trace_figure import draw_tree
from .tracer import TracePaths, Tracer


class TraceQuery(NamedTuple):
    """The query of a trace, apart from the rule. The fields are the arguments of `trace`, as the user gave them."""

    seeds: Any = ()
    start: Any = None
    stop: Any = None
    backward: bool = False
    max_hops: int | None = None
    cases: Any = None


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

    def path(self, node: Any) -> np.ndarray:
        """Return the rows between a seed and this node, in the order of the spread."""
        found = np.flatnonzero(self.codes == self.nodes.find(Texts.of([node]))[0])
        return _path_to(self.parent, found, node, self.backward)


class TraceResult:
    """The result of a trace, as the package uses it. The search runs when it is first needed.

    Its length is the number of nodes reached, and `seeds` is the number of seeds.
    """

    def __init__(self, tracer: Tracer, timed: np.ndarray, require_known: Callable[[list[Any]], object]) -> None:
        """Wrap a tracer that has not run yet.

        `timed` holds the codes of the seeds that have times of their own. `require_known` raises for ids that the log
        lacks.
        """
        self._require_known = require_known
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
        return self._table(self._in_table_order())

    def path(self, node: Any) -> Table:
        """Return the rows between a seed and this node, in the order of the spread."""
        self._require_known([node])
        steps = self.steps
        found = steps.first[steps.node[steps.first] == self.nodes.find(Texts.of([node]))[0]]
        return self._table(_path_to(steps.parent, found, node, self.backward))

    def figure(self) -> Any:
        return draw_tree(self.paths, self.nodes, self.seeds, self.backward)

    def tree(self) -> TraceTree:
        """Return the first arrivals, and the later ones that their paths need, without the events."""
        steps = self.steps
        first = self._in_table_order()
        is_later = self._subtree_sizes > 0
        is_later[first] = False
        kept = np.append(first, np.flatnonzero(is_later))
        row_of = np.full(len(steps.node) + 1, -1)  # the extra entry maps a seed's parent, -1, to -1
        row_of[kept] = np.arange(len(kept))
        downstream = self._subtree_sizes[kept]
        downstream[: len(first)] -= 1
        parent = row_of[steps.parent[kept]]
        rows = self._table(kept)
        return TraceTree(rows, len(first), parent, downstream, self.nodes, steps.node[first], self.backward)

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

    def _in_table_order(self) -> np.ndarray:
        """Return the steps that are first arrivals, sorted by time, then by hops, then by id."""
        steps = self.steps
        first = steps.first[rank(self.nodes.texts(steps.node[steps.first]))]
        return first[np.lexsort((steps.hops[first], steps.time[first]))]

    def _table(self, rows: np.ndarray) -> Table:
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


class Trace(TakesIds):
    """The nodes that a spread reached. `len` counts them, seeds included, and `in` asks for one.

    >>> found = trace([("ann", "bob", 2), ("bob", "eve", 1)], "ann")
    >>> len(found), "eve" in found, found.table()["arrival"]
    (2, False, [None, 2])
    """

    def __init__(self, result: TraceResult) -> None:
        self._result = result

    def __len__(self) -> int:
        return len(self._result)

    def __contains__(self, node: Any) -> bool:
        nodes = self._result.nodes
        steps = self._result.steps
        return self._id(node) in nodes and nodes.code(self._id(node)) in steps.node[steps.first]

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return as_html(self.table())

    def table(self) -> Table:
        """Return each node with its earliest `arrival`, the node that it came from (`via`), and that event's times.

        Backwards, `deadline` is the time before which the node had to hold it, and `via` is the next node.
        `fewest_hops` is the least number of events on any path. Through stays, `place` says where the two met.
        """
        return self._result.table()

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        return self.table().to_pandas()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the tree of the spread, along a time axis. A `path` also saves it."""
        return save_if_asked(self._result.figure(), path)

    def common(self) -> Table:
        """Return each `node` with how many `seeds` reach it; backwards, how many it reaches. O(seeds x events)."""
        return self._result.common()

    def path(self, node: Any) -> Table:
        """Return the rows from a seed to this node, in the order of the spread. O(nodes).

        Raises an `InputError` if no path leads there, and an `UnknownNodeError` if the log lacks the node.
        """
        return self._result.path(self._id(node))


@with_options(Rule, after="backward", directed=None)
def trace(
    events: Data,
    seeds: NodeIds = (),
    *,
    backward: bool = False,
    start: Time | None = None,
    stop: Time | None = None,
    max_hops: int | None = None,
    cases: Any = None,
    **rule: Unpack[RuleKeywords],
) -> Trace:
    """Follow a spread from one node or several. O(m log m), and O(m) for each hop at worst.

    Args:
        events, start, stop, max_hops: as for `reach`.
        seeds: the id of the node at which the spread begins, or several ids.
        backward: find who could have reached the seeds instead.
        cases: further seeds, each with the time from which it spreads, or backwards with its deadline: a mapping,
            pairs, or a table with the columns `node` and `time`. A case that is not in the log gives only a warning.
        **rule: the options of the spreading rule.

    >>> trace([("ann", "bob", 1), ("bob", "eve", 2)], "ann").path("eve")["node"]
    ['ann', 'bob', 'eve']
    """
    return Trace(run_trace(events, rule_for(events, **rule), TraceQuery(seeds, start, stop, backward, max_hops, cases)))


def run_trace(data: Data, rule: Rule, query: TraceQuery) -> TraceResult:
    """Check a query, select its events, and return its trace."""
    check_hops(query.max_hops)
    named = id_texts(query.seeds).tolist()
    if not named and query.cases is None:
        raise UsageError("A trace needs somewhere to begin. Name a node, or give " + setting("cases") + ".")
    data = with_moves(data, rule)
    index = index_of(data)
    events, span = select_events(data, rule, query.start, query.stop)
    require_known = events.nodes.codes if index is None else index.ids
    require_known(named)
    cases = [] if query.cases is None else as_cases(query.cases)
    if query.cases is not None:
        known = events.nodes.find(ids_of(cases)) >= 0 if index is None else index.knows(ids_of(cases))
        cases = known_cases(cases, known, bool(named), (events.nodes if index is None else index).nearest)
    timed = ids_of([case for case in cases if case.time is not None])
    cases += map(Case, named)
    if index is not None:
        events = Recoder(Nodes.of(ids_of(cases)))(events)  # a seed may have no event in the interval
    clock = clock_for(cases, events.clock)
    span = span.rescaled(events.clock, clock)
    seeds = seeds_of(cases, events.nodes.find(ids_of(cases)), clock, span, query.backward)
    tracer = Tracer(on_clock(events, clock), rule, span, seeds, query.backward, query.max_hops)
    return TraceResult(tracer, events.nodes.find(timed), require_known)


def check_hops(max_hops: Any) -> None:
    if max_hops is not None:
        check_range("max_hops", max_hops, 0, 2**31 - 2)


def _path_to(parent: np.ndarray, found: np.ndarray, node: Any, backward: bool) -> np.ndarray:
    """Return the steps between a seed and `node`, in the order of the spread.

    `found` holds the step of the node's first arrival. If it is empty, raise an `InputError`.
    """
    if not len(found):
        way = "from {!r} to a seed" if backward else "from a seed to {!r}"
        raise InputError(f"No time-respecting path leads {way.format(str(node))}.")
    path = found.tolist()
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
