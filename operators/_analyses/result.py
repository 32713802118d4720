"""The answer to a question about reach, as users hold it."""

from __future__ import annotations

import os
from typing import Any

from .._base import UsageError, counted
from .._figures import save_if_asked
from .._model import Table, as_html
from .answer import Answer
from .figures import draw_reach
from .ids import TakesIds
from .summary import mean_of


class Reach(TakesIds):
    """How far something could have spread from each node. `result["a"]` is the reach of node `a`.

    >>> from timereach.operators import reach
    >>> result = reach([("ann", "bob", 1), ("bob", "eve", 2)], directed=True)
    >>> result["bob"], sorted(result.in_component("bob")), result.mean
    (2, ['ann', 'bob'], 2.0)
    """

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    @property
    def mean(self) -> float | None:
        """The mean reach of all nodes, or None if it is unknown."""
        return mean_of(self._answer.sizes)

    def __len__(self) -> int:
        return self._answer.sizes.nodes

    def __contains__(self, node: Any) -> bool:
        nodes = self._answer.nodes
        return self._id(node) in nodes and nodes.code(self._id(node)) < len(self)

    def __getitem__(self, node: Any) -> int:
        """Return a node's reach, in O(1) or O(sample). A watched node's reach is exact under every method."""
        return self._answer.reach(self._id(node))

    __iter__ = None  # otherwise Python would iterate by asking for the nodes 0, 1, 2, ...

    def in_reach(self, node: Any) -> int:
        """Return how many nodes reach this one, itself included. O(1)."""
        return self._answer.in_reach(self._id(node))

    def out_component(self, node: Any) -> set[str]:
        """Return the nodes that this one reaches. O(events) for a log, O(nodes) for a tracker."""
        return self._component(node, outward=True)

    def in_component(self, node: Any) -> set[str]:
        """Return the nodes that reach this one. O(events) for a log, O(nodes) for a tracker."""
        return self._component(node, outward=False)

    def reaches(self, source: Any, target: Any) -> bool:
        """Tell whether a time-respecting path leads from `source` to `target`."""
        return self._answer.code(self._id(target)) in self._answer.members(self._id(source), outward=True)

    def sketch(self, node: Any, inward: bool = False) -> Any:
        """Return the out-component, or if `inward` the in-component, as a datasketch `HyperLogLogPlusPlus` of ids."""
        return self._answer.sketch(self._id(node), not inward)

    def top(self, count: int = 10) -> Table:
        """Return the `count` nodes that reach furthest. O(nodes)."""
        if count < 1:
            raise UsageError(f"The count is {count}. Ask for at least 1 node.")
        return self._answer.table(count)

    def table(self) -> Table:
        """Return the columns `node`, `reach` and `in_reach`, the largest reach first. O(nodes log nodes)."""
        return self._answer.table()

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        return self.table().to_pandas()

    def to_arrow(self) -> Any:
        """Return the table as a `pyarrow.Table`."""
        return self.table().to_arrow()

    def snapshot(self) -> dict[str, Any]:
        """Return the summary that a snapshot holds. O(nodes)."""
        return self._answer.snapshot()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the distribution of reach, and of who reaches furthest. A `path` saves it."""
        return save_if_asked(draw_reach(self._answer.snapshot(members=False)), path)

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.top(5)!r}"

    def _repr_html_(self) -> str:
        listed = self._answer.sizes.listed
        return as_html(self.top(), self._heading(), rows=len(self if listed is None else listed))

    def _heading(self) -> str:
        answer = self._answer
        mean = "unknown" if self.mean is None else f"{self.mean:,.1f}"
        covered = f"{counted(len(self), 'node')} over {counted(answer.events, 'event')}"
        return f"Reach of {covered} ({answer.method}): mean {mean}"

    def _component(self, node: Any, outward: bool) -> set[str]:
        return set(self._answer.nodes.texts(self._answer.members(self._id(node), outward)).tolist())
