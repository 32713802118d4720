"""The answer to a question about reach."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._base import UnknownNodeError, UsageError
from .._methods import Sizes
from .._model import Column, Nodes, Table, rank
from .._runtime import Texts
from .summary import mean_of, summarise


class Reach:
    """How far something could have spread from each node. `result["a"]` is the reach of node `a`."""

    def __init__(self, sizes: Sizes, nodes: Nodes, method: str, events: int, time: Any, final: bool) -> None:
        self._sizes, self._nodes = sizes, nodes
        self._header = {"time": time, "final": final, "method": method, "events": events, "nodes": sizes.nodes}

    @property
    def mean(self) -> float | None:
        return mean_of(self._sizes)

    def __len__(self) -> int:
        return self._sizes.nodes

    def __contains__(self, node: Any) -> bool:
        return node in self._nodes and self._nodes.code(node) < len(self)

    def __getitem__(self, node: Any) -> int:
        """O(1), or O(sample). A watched node's reach is exact under every method."""
        if (watched := self._watched(node)) is not None:
            return len(watched)
        sizes, code = self._sizes, self._code(node)
        position = code if sizes.listed is None else next(iter(np.flatnonzero(sizes.listed == code)), None)
        found = None if sizes.reach is None or position is None else sizes.reach[position]
        return int(self._known(found, f"the reach of {str(node)!r}"))

    __iter__ = None  # or Python would iterate by asking for the nodes 0, 1, 2, ...

    def in_reach(self, node: Any) -> int:
        """How many nodes reach this one, itself included. O(1)."""
        return int(self._known(self._sizes.in_reach, "in-reach", "Use another method.")[self._code(node)])

    def out_component(self, node: Any) -> set[str]:
        """The nodes that this one reaches. O(events) for a log, O(nodes) for a tracker."""
        return set(self._nodes.texts(self._members(node, outward=True)).tolist())

    def in_component(self, node: Any) -> set[str]:
        """The nodes that reach this one. O(events) for a log, O(nodes) for a tracker."""
        return set(self._nodes.texts(self._members(node, outward=False)).tolist())

    def reaches(self, source: Any, target: Any) -> bool:
        """Whether a time-respecting path leads from `source` to `target`."""
        return self._code(target) in self._members(source, outward=True)

    def sketch(self, node: Any, inward: bool = False) -> Any:
        """The node's out-component, or its in-component, as a datasketch `HyperLogLogPlusPlus` of UTF-8 ids."""
        sketch = self._sizes.sketch
        found = sketch and sketch(self._code(node), not inward)
        return self._known(found, "that sketch", "Use the hll method; outward, it needs the whole history.")

    def top(self, count: int = 10) -> Table:
        """The nodes that reach furthest. O(nodes)."""
        if count < 1:
            raise UsageError(f"The count is {count}. Ask for at least 1 node.")
        return self._table(count)

    def table(self) -> Table:
        """The columns `node`, `reach` and `in_reach`, furthest first. O(nodes log nodes)."""
        return self._table(None)

    def to_pandas(self) -> Any:
        return self.table().to_pandas()

    def to_arrow(self) -> Any:
        return self.table().to_arrow()

    def snapshot(self) -> dict[str, Any]:
        """The summary that `--snapshots` writes. O(nodes)."""
        return {**self._header, **summarise(self._sizes, self._nodes)}

    def _brief(self) -> dict[str, Any]:
        """The snapshot without the members of watched nodes."""
        return {**self._header, **summarise(self._sizes, self._nodes, members=False)}

    def __repr__(self) -> str:
        header = self._header
        mean = "unknown" if self.mean is None else f"{self.mean:,.1f}"
        return f"Reach of {len(self):,} nodes over {header['events']:,} events ({header['method']}): mean {mean}\n" + (
            repr(self.top(5))
        )

    @cached_property
    def _ids(self) -> Texts:
        return self._nodes.texts(slice(len(self)) if self._sizes.listed is None else self._sizes.listed)

    def _table(self, limit: int | None) -> Table:
        sizes = self._sizes
        order = rank(self._ids, sizes.in_reach if sizes.reach is None else sizes.reach, limit)
        columns: dict[str, Column] = {"node": self._ids.take(order)}
        columns["reach"] = Texts.of([None] * len(order)) if sizes.reach is None else sizes.reach[order].astype(np.int64)
        if sizes.in_reach is not None:
            columns["in_reach"] = sizes.in_reach[order].astype(np.int64)
        return Table(columns)

    def _code(self, node: Any) -> int:
        code = self._nodes.code(node)
        if code >= len(self):
            raise UnknownNodeError(f"The node {str(node)!r} appeared after this result was made. Ask for a new one.")
        return code

    def _watched(self, node: Any) -> np.ndarray | None:
        return (self._sizes.watched or {}).get(self._nodes[self._code(node)])

    def _members(self, node: Any, outward: bool) -> np.ndarray:
        if outward and (watched := self._watched(node)) is not None:
            return watched
        members = self._sizes.members
        return self._known(members and members(self._code(node), outward), f"that component of {str(node)!r}")

    def _known(self, value: Any, what: str, remedy: str = "Use the exact method, or watch the node.") -> Any:
        if value is None:
            raise UsageError(f"This result of the {self._header['method']} method does not hold {what}. {remedy}")
        return value
