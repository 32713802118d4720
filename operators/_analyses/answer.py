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
    sizes: Sizes
    nodes: Nodes  # may have grown since
    method: str
    events: int
    time: Any  # as the input spelled it
    final: bool

    def snapshot(self, members: bool = True) -> dict[str, Any]:
        """`members` lists those of the watched nodes."""
        header = {"time": self.time, "final": self.final, "method": self.method, "events": self.events}
        return {**header, "nodes": self.sizes.nodes, **summarise(self.sizes, self.nodes, members)}

    def code(self, node: Any) -> int:
        code = self.nodes.code(node)
        if code >= self.sizes.nodes:
            raise UnknownNodeError(f"The node {str(node)!r} appeared after this result was made. Ask for a new one.")
        return code

    def reach(self, node: Any) -> int:
        if (watched := self._watched(node)) is not None:
            return watched.size
        sizes = self.sizes
        position = self.code(node)
        if sizes.listed is not None:
            position = next(iter(np.flatnonzero(sizes.listed == position)), None)
        found = None if sizes.reach is None or position is None else sizes.reach[position]
        return int(self._known(found, f"the reach of {str(node)!r}"))

    def in_reach(self, node: Any) -> int:
        return int(self._known(self.sizes.in_reach, "in-reach", "Use another method.")[self.code(node)])

    def members(self, node: Any, outward: bool) -> np.ndarray:
        """The codes of a node's out-component or in-component."""
        if outward and (watched := self._watched(node)) is not None:
            return watched.members()
        look_up = self.sizes.members
        return self._known(look_up and look_up(self.code(node), outward), f"that component of {str(node)!r}")

    def sketch(self, node: Any, outward: bool) -> Any:
        look_up = self.sizes.sketch
        found = look_up and look_up(self.code(node), outward)
        return self._known(found, "that sketch", "Use the hll method; outward, it needs the whole history.")

    def table(self, limit: int | None = None) -> Table:
        sizes = self.sizes
        ids = self.nodes.texts(slice(sizes.nodes) if sizes.listed is None else sizes.listed)
        order = rank(ids, sizes.in_reach if sizes.reach is None else sizes.reach, limit)
        columns: dict[str, Column] = {"node": ids.take(order)}
        columns["reach"] = Texts.of([None] * len(order)) if sizes.reach is None else sizes.reach[order].astype(np.int64)
        if sizes.in_reach is not None:
            columns["in_reach"] = sizes.in_reach[order].astype(np.int64)
        return Table(columns)

    def _watched(self, node: Any) -> Component | None:
        return (self.sizes.watched or {}).get(self.nodes[self.code(node)])

    def _known(self, value: Any, what: str, remedy: str = "Use the exact method, or watch the node.") -> Any:
        if value is None:
            raise UsageError(f"This result of the {self.method} method does not hold {what}. {remedy}")
        return value
