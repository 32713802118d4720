"""Things about a log that are no fault, but that its user should know."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...operators._core.nodes import Nodes
from ...operators._core.texts import Texts


def about_ids(nodes: Nodes) -> Iterator[str]:
    """Ids that may be one node written in two ways."""
    data, offsets = nodes.texts().packed()
    begin, end, capitals = offsets[:-1], offsets[1:], (data >= 65) & (data <= 90)
    if data.max(initial=0) >= 128:
        yield from _twins(nodes, Texts.of(node.casefold() for node in nodes), "in letter case")
    elif capitals.any():
        yield from _twins(nodes, Texts(data | capitals * np.uint8(32), begin, end), "in letter case")
    if len(data) > 2 and (pointed := (end - begin > 2) & (data[end - 1] == 48) & (data[end - 2] == 46)).any():
        yield from _twins(nodes, Texts(data, begin, end - 2 * pointed), "by a trailing .0")


def _twins(nodes: Nodes, alike: Texts, how: str) -> Iterator[str]:
    distinct = Nodes()
    codes = distinct.add(alike)
    if count := len(nodes) - len(distinct):
        a, b = np.flatnonzero(codes == np.bincount(codes).argmax())[:2].tolist()
        yield (
            f"{count:,} id{' differs' if count == 1 else 's differ'} from another only {how}, such as {nodes[a]!r} and "
            f"{nodes[b]!r}. They count as different nodes; if they are not, write them alike."
        )
