"""This module presents a trace as JSON: pages of its rows, its paths, and the data for a chart and a tree.

A *step* is an arrival at a node, and is numbered by its row in the trace's tree. Each node's first arrival comes first.
Later arrivals follow if a path needs them, as it can under a limit on hops or on waiting.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...operators._analyses import TraceResult
from ...operators._base import UsageError
from ...operators._model import Table, Times, columns_of
from .._base import in_flags
from .row_order import RowOrder

_CURVE_POINTS = 200
_MOST_CARRIERS = 10
_WHOLE_TREE_STEPS = 60  # of a tree with more steps, only the main ones are given
_MAIN_STEPS = 18  # beside the seeds


def trace_summary(trace: TraceResult, offset: int, limit: int) -> dict[str, Any]:
    """Return the summary of a trace, with one page of its rows."""
    return TraceOutline(trace).summary(offset, limit, RowOrder())


class TraceOutline:
    """All that is shown of a trace. It holds no events, so a service can keep it for further questions.

    Its length is its number of steps.
    """

    def __init__(self, trace: TraceResult) -> None:
        self._tree = trace.tree()
        self._carriers = trace.carriers(_MOST_CARRIERS).to_dicts()
        self.table = self._tree.rows[: self._tree.reached]  # each node's first arrival
        scope = trace.scope
        self.basis = {"seeds": trace.seeds, "events": scope.events, "from": scope.start, "to": scope.stop}

    def __len__(self) -> int:
        return len(self._tree.rows)

    def has_event(self, node: str) -> bool:
        """Tell whether a node is a seed, or has an event in the trace's interval."""
        return self._tree.code(node) >= 0

    def summary(self, offset: int, limit: int, order: RowOrder) -> dict[str, Any]:
        """Return a page of the rows, with the curve of reach over time, the main carriers and the main steps."""
        rows = order.apply(self.table)
        return {
            **self._about(self._tree.caveats.of_trace()),
            **({} if order.contains is None else {"matching": len(rows)}),
            "total": len(self.table),
            "offset": offset,
            "rows": rows[offset : offset + limit].to_dicts(),
            "curve": self._curve(),
            "carriers": self._carriers,
            "tree": self._tree_entries(self._main_steps()),
        }

    def path_table(self, node: str) -> Table:
        """Return the rows of the path between a seed and `node`."""
        return self._table_of(self._tree.path(node))

    def path(self, node: str, offset: int, limit: int) -> dict[str, Any]:
        """Return a page of the path between a seed and `node`, both as rows and as steps of the tree."""
        steps = self._tree.path(node)
        page = steps[offset : offset + limit]
        rows = self._table_of(page).to_dicts()
        answer = {"total": len(steps), "offset": offset, "rows": rows, "tree": self._tree_entries(page)}
        return answer | self._about(self._tree.caveats.about_events)

    def branch(self, step: int, offset: int, limit: int) -> dict[str, Any]:
        """Return a page of the steps that directly follow `step`, the largest branch first."""
        if step >= len(self):
            raise UsageError(f"branch is {step}, but the tree has only {len(self):,} steps. Give the step of one.")
        children = self._largest_first(np.flatnonzero(self._tree.parent == step))
        tree = self._tree_entries(children[offset : offset + limit])
        return {"total": len(children), "offset": offset, "tree": tree} | self._about(self._tree.caveats.of_trace())

    def _about(self, caveats: Sequence[str]) -> dict[str, Any]:
        """Return the fields that say what the trace rests on."""
        return {**self.basis, "complete": True, "caveats": list(map(in_flags, caveats))}

    def _curve(self) -> list[dict[str, Any]]:
        """Return how many nodes are reached by each of some times, at about even gaps in that count."""
        times = columns_of(self.table)[self.table.columns[1]]
        assert isinstance(times, Times) and times.missing is not None
        seeds = int(np.count_nonzero(times.missing))
        ordered = times.ticks[seeds:] * (-1 if self._tree.backward else 1)
        if not len(ordered):
            return []
        marks = np.linspace(0, len(ordered) - 1, _CURVE_POINTS).astype(int)
        counts = np.unique(ordered.searchsorted(ordered[marks], "right")) + seeds
        return [
            {"time": times.clock.format_time(times.ticks.item(count - 1)), "reached": count}
            for count in counts.tolist()
        ]

    def _main_steps(self) -> np.ndarray:
        """Return the seeds, and the steps on which most nodes depend. Each step comes after its parent."""
        is_seed = self._tree.parent < 0
        others = self._largest_first(np.flatnonzero(~is_seed))
        return np.append(np.flatnonzero(is_seed), others if len(self) <= _WHOLE_TREE_STEPS else others[:_MAIN_STEPS])

    def _largest_first(self, steps: np.ndarray) -> np.ndarray:
        """Sort steps by how many nodes depend on each, the most first.

        A later arrival adds no node of its own, so it can tie with its child. The one with fewer hops then comes first.
        """
        tree = self._tree
        hops = columns_of(tree.rows)["hops"]
        assert isinstance(hops, np.ndarray)
        nodes = tree.downstream[steps] + (steps < tree.reached)
        return steps[np.lexsort((hops[steps], -nodes))]

    def _tree_entries(self, steps: np.ndarray) -> list[dict[str, Any]]:
        tree = self._tree
        rows = self._table_of(steps)
        return [
            {
                "step": step,
                "parent": None if tree.parent[step] < 0 else tree.parent.item(step),
                "node": node,
                "time": time,
                "first": step < tree.reached,
                "downstream": tree.downstream.item(step),
            }
            for step, node, time in zip(steps.tolist(), rows["node"], rows[rows.columns[1]], strict=True)
        ]

    def _table_of(self, steps: np.ndarray) -> Table:
        return Table({name: column.take(steps) for name, column in columns_of(self._tree.rows).items()})
