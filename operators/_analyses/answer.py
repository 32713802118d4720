"""The answer to a question about reach, as the package uses it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import UnknownNodeError, UsageError
from .._matrix import Component
from .._methods import Sizes
from .._model import Column, Nodes, Table, rank
from .._runtime import Texts
from .summary import summarise


@dataclass(frozen=True, eq=False)
class Answer:
    """The sizes that a method computed, with the node ids and the facts that a snapshot adds."""

    sizes: Sizes
    nodes: Nodes  # may have grown since the answer was made; only the first `sizes.nodes` are covered
    method: str
    events: int  # how many events are covered
    time: Any  # in the form that the input uses for times
    final: bool  # whether this is the last answer, after the input has ended

    def snapshot(self, members: bool = True) -> dict[str, Any]:
        """Return the answer as a snapshot. With `members`, it lists the members of each watched node's component."""
        header = {"time": self.time, "final": self.final, "method": self.method, "events": self.events}
        return {**header, "nodes": self.sizes.nodes, **summarise(self.sizes, self.nodes, members)}

    def code(self, node: Any) -> int:
        """Return the code of an id. Raise an `UnknownNodeError` if the answer does not cover that node."""
        code = self.nodes.code(node)
        if code >= self.sizes.nodes:
            raise UnknownNodeError(f"The node {str(node)!r} appeared after this result was made. Ask for a new one.")
        return code

    def reach(self, node: Any) -> int:
        if (watched := self._watched_component(node)) is not None:
            return watched.size
        sizes = self.sizes
        position = self.code(node)
        if sizes.listed is not None:
            position = next(iter(np.flatnonzero(sizes.listed == position)), None)
        found = None if sizes.reach is None or position is None else sizes.reach[position]
        return int(self._require(found, f"the reach of {str(node)!r}"))

    def in_reach(self, node: Any) -> int:
        return int(self._require(self.sizes.in_reach, "in-reach", "Use another method.")[self.code(node)])

    def members(self, node: Any, outward: bool) -> np.ndarray:
        """Return the codes of a node's out-component if `outward`, or else of its in-component."""
        if outward and (watched := self._watched_component(node)) is not None:
            return watched.members()
        look_up = self.sizes.members
        return self._require(look_up and look_up(self.code(node), outward), f"that component of {str(node)!r}")

    def sketch(self, node: Any, outward: bool) -> Any:
        """Return the HyperLogLog sketch of a node's out-component if `outward`, or else of its in-component."""
        look_up = self.sizes.sketch
        found = look_up and look_up(self.code(node), outward)
        return self._require(found, "that sketch", "Use the hll method; outward, it needs the whole history.")

    def table(self, limit: int | None = None) -> Table:
        """Return up to `limit` nodes with their sizes, by falling reach, or by in-reach if reach is unknown."""
        sizes = self.sizes
        ids = self.nodes.texts(slice(sizes.nodes) if sizes.listed is None else sizes.listed)
        order = rank(ids, sizes.in_reach if sizes.reach is None else sizes.reach, limit)
        columns: dict[str, Column] = {"node": ids.take(order)}
        columns["reach"] = Texts.of([None] * len(order)) if sizes.reach is None else sizes.reach[order].astype(np.int64)
        if sizes.in_reach is not None:
            columns["in_reach"] = sizes.in_reach[order].astype(np.int64)
        return Table(columns)

    def _watched_component(self, node: Any) -> Component | None:
        return (self.sizes.watched or {}).get(self.nodes[self.code(node)])

    def _require(self, value: Any, what: str, remedy: str = "Use the exact method, or watch the node.") -> Any:
        """Return `value`. If it is None, raise a `UsageError` that says that this method does not give `what`."""
        if value is None:
            raise UsageError(f"This result of the {self.method} method does not hold {what}. {remedy}")
        return value
