"""This module has the time-varying graph that users hold."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._analyses import Answer, Reach
from .._base import InputError, TimereachWarning, UsageError, optional_module
from .._links import Data, rule_for, select_events
from .._model import (
    Column,
    Events,
    Nodes,
    Rule,
    Table,
    Times,
    compacted,
    id_texts,
    in_time_order,
    on_clock,
    rank,
    timed_graphs,
)
from .._runtime import Texts
from .._time import Duration, common_clock, read_ticks, read_time
from . import forms
from .edges import MOST_EDGES, MOST_OBJECTS, Edges, check_size
from .forms import Form
from .reachability import reach_sizes, static_graph

_KINDS = "self-loop", "spatial", "temporal", "mixed"
_DIRECTIONS = "regressive", None, "progressive"


class TimeVaryingGraph:
    """A graph whose edges join nodes at instants. Memory is O(edges + nodes + instants).

    Args:
        edges: each is `(u, t_a, v, t_b)`, from node `u` at instant `t_a` to node `v` at `t_b`. A weight may follow.
        nodes: nodes to include even without an edge. They come first, and the others follow in the order of their ids.
        instants: instants to include even without an edge.

    >>> graph = TimeVaryingGraph([("a", 1, "b", 1), ("b", 2, "c", 3)])
    >>> graph.reach()["a"], graph.with_waiting().reach()["a"]
    (2, 3)
    """

    def __init__(self, edges: Iterable[Sequence[Any]] = (), *, nodes: Any = (), instants: Iterable[Any] = ()) -> None:
        rows = list(edges)
        for number, row in enumerate(rows, 1):
            if isinstance(row, str) or not hasattr(row, "__len__") or len(row) not in (4, 5):
                raise InputError(f"Edge {number} is {row!r}. Expected (u, t_a, v, t_b), with an optional weight.")
        ids = Texts.of(row[side] for side in (0, 2) for row in rows)
        known = Nodes.of(id_texts(nodes))
        if not ids.lengths().all():
            raise InputError(f"Edge {int(ids.lengths().argmin()) % len(rows) + 1} lacks a node id. Give it one.")
        distinct = Nodes.of(ids).texts()
        known.add(distinct.take(rank(distinct)))
        ticks, _, clock = read_ticks([*(row[side] for side in (1, 3) for row in rows), *instants])
        times, ranks = np.unique(ticks, return_inverse=True)
        source, target = known.find(ids).astype(np.int64).reshape(2, -1)
        departure, arrival = ranks[: 2 * len(rows)].reshape(2, -1)
        try:
            weight = np.array([row[4] if len(row) > 4 else 1 for row in rows], float) if 5 in map(len, rows) else None
        except (TypeError, ValueError) as error:
            raise InputError(f"A weight is no number ({error}). Give numbers, or leave weights out.") from None
        self._edges = Edges(source, departure, target, arrival, weight, known, times, clock)

    @classmethod
    def from_events(
        cls, events: Data, form: Form = "mixed", *, directed: bool | None = None, every: Any = None
    ) -> TimeVaryingGraph:
        """Build a graph from events, a store or an archive, and warn of any events that it cannot give back.

        An undirected event gives an edge each way. `form` is `mixed`, `snapshots`, `connected`, `contacts`, `steps` or
        `trips`. With `every`, snapshots have that fixed length.
        """
        forms.check_form(form)
        if every is not None and form != "snapshots":
            raise UsageError(f"`every` sets the length of snapshots, and the form is {form}. Use form='snapshots'.")
        directed = rule_for(events, directed).directed
        events = _in_id_order(select_events(events, Rule(), None, None)[0])
        if every is None:
            edges = forms.to_edges(events, form, directed)
        else:
            edges = forms.to_periods(events, Duration.parse(every, "every"), directed)
        if form != "mixed" and (lost := _count_lost(events, forms.to_events(edges, form, directed), directed)):
            _warn(f"{lost:,} of {len(events):,} events cannot be recovered from the {form} form. `mixed` keeps all.")
        return cls._of(edges)

    @classmethod
    def from_snapshots(cls, graphs: Sequence[Any] | Mapping[Any, Any]) -> TimeVaryingGraph:
        """Build a graph from NetworkX graphs, and keep the `weight` of their edges.

        `graphs` is a mapping from times, or a list for the times 0, 1, 2 and so on.
        """
        rows = []
        nodes = {}
        timed = timed_graphs(graphs)
        for time, graph in timed:
            nodes.update(dict.fromkeys(graph))
            for u, v, weight in graph.edges(data="weight"):
                ways = [(u, v)] if graph.is_directed() or u == v else [(u, v), (v, u)]
                rows += [(a, time, b, time, *[weight] * (weight is not None)) for a, b in ways]
        others = {key for _, graph in timed for *_, data in graph.edges(data=True) for key in data} - {"weight"}
        if others or any(data for _, graph in timed for _, data in graph.nodes(data=True)):
            _warn("Attributes other than the edges' weight are left out.")
        ids = Texts.of(nodes)
        if len(Nodes.of(ids)) < len(nodes):
            raise InputError("Some nodes differ in the graphs but are the same as text, like 1 and '1'. Rename them.")
        return cls(rows, nodes=ids.take(rank(ids)).tolist(), instants=[time for time, _ in timed])

    @classmethod
    def _of(cls, edges: Edges) -> TimeVaryingGraph:
        graph = cls.__new__(cls)
        graph._edges = edges  # noqa: SLF001 - one of this class, made without rows
        return graph

    def __len__(self) -> int:
        return len(self._edges)

    def __repr__(self) -> str:
        edges = self._edges
        return f"{len(edges):,} edges, {len(edges.nodes):,} nodes, {len(edges.instants):,} instants\n{self.edges()!r}"

    @property
    def nodes(self) -> list[str]:
        """Return the nodes' ids, in the order of the matrices."""
        return list(self._edges.nodes)

    @property
    def instants(self) -> list[Any]:
        """Return the times of the instants, in rising order."""
        return Times(self._edges.instants, self._edges.clock).tolist()

    def edges(self) -> Table:
        """Return a table of the edges.

        Its columns are `source`, `departure`, `target`, `arrival`, any `weight`, `kind` (spatial, temporal, mixed or
        self-loop) and `direction` (progressive or regressive).
        """
        edges = self._edges
        columns = dict[str, Column]()
        for node, time in (("source", "departure"), ("target", "arrival")):
            columns[node] = edges.nodes.texts(getattr(edges, node))
            columns[time] = Times(edges.instants[getattr(edges, time)], edges.clock)
        columns |= {} if edges.weight is None else {"weight": edges.weight}
        columns["kind"] = Texts.of(_KINDS).take((edges.source != edges.target) + 2 * (edges.departure != edges.arrival))
        columns["direction"] = Texts.of(_DIRECTIONS).take(np.sign(edges.arrival - edges.departure) + 1)
        return Table(columns)

    def temporal_nodes(self, used_only: bool = False) -> Table:
        """Return the `node` and `time` of each row of the matrices, sorted by instant and then by node.

        With `used_only`, here and in the matrices, temporal nodes without an edge are left out.
        """
        return self._table_of(self._temporal_node_numbers(used_only, MOST_EDGES))

    def adjacency_matrix(self, used_only: bool = False) -> Any:
        """Return the adjacency matrix of the temporal nodes (the unfolded tensor), as a SciPy `coo_array`.

        Parallel edges add up. It takes O(edges), even over all temporal nodes.
        """
        from scipy.sparse import coo_array

        (count, ends) = self._rows(used_only)
        weight = self._edges.weight
        return coo_array(
            (np.ones(len(self), np.int64) if weight is None else weight, tuple(ends)), shape=(count, count)
        )

    def incidence_matrix(self, used_only: bool = False) -> Any:
        """Return the matrix of temporal nodes by edges, as a SciPy `coo_array`.

        It has -1 where an edge leaves, and 1 where it arrives.
        """
        from scipy.sparse import coo_array

        count, ends = self._rows(used_only)
        columns = np.flatnonzero(ends[0] != ends[1])  # a self-loop's two entries cancel
        entries = np.repeat([-1, 1], len(columns)), (ends[:, columns].ravel(), np.tile(columns, 2))
        return coo_array(entries, shape=(count, len(self)))

    def with_waiting(self, cyclic: bool = False) -> TimeVaryingGraph:
        """Return a graph in which temporal edges let a node wait from each instant at which it has an edge to the next.

        `cyclic` adds a regressive edge from its last such instant to its first, for a timetable that repeats.
        """
        return self._of(self._edges.with_waiting(cyclic))

    def reach(self) -> Reach:
        """Return each node's reach: the nodes at which a path arrives that begins at any of its instants."""
        return Reach(Answer(reach_sizes(self._edges), self._edges.nodes, "exact", len(self), None, True))

    def reachable(self, node: Any, time: Any) -> Table:
        """Return the temporal nodes that paths reach from this one, itself included. O(edges log edges)."""
        from scipy.sparse.csgraph import breadth_first_order

        edges = self._edges
        (used, ends) = self._edges.used()
        ticks = read_time(time, edges.clock, "The time")
        instant = np.flatnonzero(edges.instants == int(ticks)) if ticks.denominator == 1 else []
        if not len(instant):
            raise UsageError(f"{time} is no instant of this graph. Choose one of its `instants`.")
        number = instant[0] * len(edges.nodes) + edges.nodes.code(node)
        if number not in used:
            return self._table_of(np.array([number]))
        found = breadth_first_order(static_graph(len(used), ends), used.searchsorted(number), return_predecessors=False)
        return self._table_of(np.sort(used[found]))

    def to_events(self, form: Form = "mixed", *, directed: bool = True) -> Events:
        """Return the events that `from_events` would turn into this graph, and warn of what is lost."""
        forms.check_form(form)
        edges = self._edges
        events = in_time_order(forms.to_events(edges, form, directed))
        again = forms.to_edges(events, form, directed)
        losses = {
            "edges": _count_lost(_as_events(edges), _as_events(again), True),
            "weights": 0 if edges.weight is None else len(edges),
            "nodes without an edge": len(edges.nodes) - len(np.union1d(edges.source, edges.target)),
            "instants without an edge": max(len(edges.instants) - len(np.union1d(edges.departure, edges.arrival)), 0)
            * (len(again.instants) < len(edges.instants)),
        }
        if lost := [f"{count:,} {what}" for what, count in losses.items() if count]:
            _warn(f"As events of the {form} form, this graph loses {', '.join(lost)}.")
        return events

    def to_snapshots(self, directed: bool = True) -> dict[Any, Any]:
        """Return, for each instant, a NetworkX graph of its spatial edges and all nodes. Warn of what is lost."""
        networkx = optional_module("networkx", "graphs")
        edges = self._edges
        ids = self.nodes
        check_size(MOST_OBJECTS, len(edges) + len(ids) * len(edges.instants), "nodes and edges", "Use fewer instants.")
        graphs = [networkx.empty_graph(ids, networkx.DiGraph if directed else networkx.Graph) for _ in edges.instants]
        spatial = edges.take(edges.departure == edges.arrival)
        for u, instant, v, data in zip(
            *(c.tolist() for c in (spatial.source, spatial.departure, spatial.target)),
            _edge_attributes(spatial),
            strict=True,
        ):
            graphs[instant].add_edge(ids[u], ids[v], **data)
        kept = sum(len(targets) for graph in graphs for targets in graph.adj.values())
        if kept != len(edges):
            _warn(f"Snapshots hold only spatial edges, each once: {kept:,} stand for {len(edges):,} edges.")
        return dict(zip(self.instants, graphs, strict=True))

    def to_networkx(self, used_only: bool = False) -> Any:
        """Return the isomorphic static graph, whose nodes are `(node, time)`.

        It is a `DiGraph`, or a `MultiDiGraph` if some edges are parallel.
        """
        networkx = optional_module("networkx", "graphs")
        check_size(MOST_OBJECTS, len(self), "edges", "Take a shorter slice, or use `adjacency_matrix`.")
        labels = list(self._table_of(self._temporal_node_numbers(used_only, MOST_OBJECTS)))
        (_, ends) = self._rows(used_only)
        graph = networkx.MultiDiGraph() if np.unique(ends, axis=1).shape != ends.shape else networkx.DiGraph()
        graph.add_nodes_from(labels)
        graph.add_edges_from(
            (labels[a], labels[b], data)
            for a, b, data in zip(*ends.tolist(), _edge_attributes(self._edges), strict=True)
        )
        return graph

    def _rows(self, used_only: bool) -> tuple[int, np.ndarray]:
        """Return the number of rows in the matrices, and the rows of each edge's ends, of shape (2, edges)."""
        if not used_only:
            return len(self._edges.nodes) * len(self._edges.instants), self._edges.ends()
        used, ends = self._edges.used()
        return len(used), ends

    def _temporal_node_numbers(self, used_only: bool, limit: int) -> np.ndarray:
        if used_only:
            return self._edges.used()[0]
        count = len(self._edges.nodes) * len(self._edges.instants)
        check_size(limit, count, "temporal nodes", "Pass used_only=True for those that have an edge.")
        return np.arange(count)

    def _table_of(self, numbers: np.ndarray) -> Table:
        edges = self._edges
        instant, node = np.divmod(numbers, max(len(edges.nodes), 1))
        return Table({"node": edges.nodes.texts(node), "time": Times(edges.instants[instant], edges.clock)})


def _edge_attributes(edges: Edges) -> list[dict[str, float]]:
    return [{}] * len(edges) if edges.weight is None else [{"weight": weight} for weight in edges.weight.tolist()]


def _in_id_order(events: Events) -> Events:
    """Return the events with their nodes numbered in the order of their ids."""
    events = compacted(events)
    order = rank(events.nodes.texts())
    codes = np.argsort(order).astype(np.int32)
    return replace(
        events, source=codes[events.source], target=codes[events.target], nodes=Nodes.of(events.nodes.texts(order))
    )


def _as_events(edges: Edges) -> Events:
    """Return the edges as events that serve only for comparing, as they may end before they start."""
    return Events(
        edges.source,
        edges.target,
        edges.instants[edges.departure],
        edges.instants[edges.arrival],
        edges.nodes,
        edges.clock,
    )


def _count_lost(before: Events, after: Events, directed: bool) -> int:
    """Return how many events of `before` are missing from `after`. Both must use the same codes for nodes."""
    clock = common_clock([before.clock, after.clock])
    sides = []
    for events in (on_clock(before, clock), on_clock(after, clock)):
        ends = np.array([events.source, events.target], np.int64)
        sides.append(np.vstack([ends if directed else np.sort(ends, axis=0), [events.start, events.end]]))
    rows = np.hstack(sides)
    order = np.lexsort(rows)
    group = np.cumsum(np.diff(rows[:, order], prepend=-1).any(axis=0))
    return int(np.maximum(np.bincount(group, np.where(order < len(before), 1, -1)), 0).sum())


def _warn(text: str) -> None:
    warnings.warn(text, TimereachWarning, stacklevel=3)
