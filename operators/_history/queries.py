"""This module runs the temporal queries by their names, for the command line and the HTTP service."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base import UsageError

if TYPE_CHECKING:
    from .._model import Events, Table
    from .index import Index

# For each query, this says how many nodes it takes, and whether it has a strong form.
QUERIES = {
    "slice": (0, False),
    "has-edge": (2, True),
    "next-activation": (2, False),
    "neighbors": (1, True),
    "reverse-neighbors": (1, True),
    "aggregate": (0, True),
    "activated-edges": (0, False),
    "deactivated-edges": (0, False),
    "changed-edges": (0, True),
}


@dataclass(frozen=True)
class Query:
    """One query with a user's arguments. Making it checks that they belong together."""

    name: str
    nodes: Sequence[str] = ()
    start: Any = None
    stop: Any = None
    at: Any = None
    strong: bool = False
    sources: Sequence[str] | None = None
    targets: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.name not in QUERIES:
            raise UsageError(f"There is no query {self.name!r}. Choose one of {', '.join(QUERIES)}.")
        count, has_strong = QUERIES[self.name]
        if len(self.nodes) != count:
            hint = " Name nodes as sources or targets." * (self.name == "slice")
            raise UsageError(f"{self.name} takes {count} node{'s' * (count != 1)}, not {len(self.nodes)}.{hint}")
        if self.strong and not has_strong:
            raise UsageError(f"{self.name} has no strong form. Leave strong out.")
        if self.name != "slice" and (self.sources or self.targets):
            raise UsageError(f"Sources and targets belong to a slice, not to {self.name}. Leave them out.")
        if self.name == "next-activation" and (self.at is None or self.start is not None or self.stop is not None):
            raise UsageError("next-activation looks on from an instant. Give it with at, and no from or to.")

    def events(self, index: Index) -> Events:
        """Return the slice for this query's times, sources and targets."""
        from .meetings import for_queries

        index = for_queries(index)
        return index.select_known(index.span(self.start, self.stop, self.at), self.sources, self.targets)

    def answer(self, index: Index) -> Table:
        """Run the query, and return its result as a table."""
        import numpy as np

        from .._model import Table, Times, rank
        from .._runtime import Texts
        from .meetings import for_queries
        from .public import TemporalIndex

        if self.name == "slice":
            return self.events(index).table()
        if self.name == "next-activation":
            later = for_queries(index).events_from(self.nodes[0], self.nodes[1], self.at)
            return Table({"time": Times(later.start[:1], later.clock)})
        ask = getattr(TemporalIndex(index), self.name.replace("-", "_"))
        found = ask(*self.nodes, self.start, self.stop, at=self.at, **({"strong": True} if self.strong else {}))
        if isinstance(found, set):
            ids = Texts.of(found)
            return Table({"node": ids.take(rank(ids))})
        return Table({"active": np.array([found])}) if isinstance(found, bool) else found
