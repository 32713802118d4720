"""Find nodes by a part of their id."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow.compute

from ...operators._model import Nodes, Stays, concatenate, rank
from ...operators._runtime import Texts
from .view import View

pc: Any = pyarrow.compute  # its functions are made at import, so a type checker does not see them


async def search_nodes(view: View, part: str, offset: int, limit: int) -> dict[str, Any]:
    """The id itself comes first, then those that begin with the part, and among equals the shorter."""
    part = Texts.of([part])[0]  # trimmed, as ids are
    engine = view.engine

    def look() -> list[Texts]:
        """A live method also knows nodes whose events were evicted. Events that still wait are in neither."""
        waiting = concatenate([engine.late.whole().events, view.run.orderer.pending()])
        waiting_ids = waiting.nodes.texts(np.union1d(waiting.source, waiting.target))
        return [engine.nodes.texts(), engine.history.store.node_ids(), waiting_ids]

    lists = await view.run.inspect(look)

    def search() -> dict[str, Any]:
        matching = Nodes()
        for ids in lists:
            nodes = _as_nodes(ids, engine.question.rule.stays)
            matching.add(nodes.take(_matches(pc.match_substring, nodes, part)))
        found = matching.texts()
        is_itself = np.arange(len(found)) == matching.find(Texts.of([part]))[0]
        scores = 1 / (1 + found.lengths()) + _matches(pc.starts_with, found, part) + is_itself
        page = rank(found, scores, max(offset + limit, 1))[offset : offset + limit]
        return {"contains": part, "total": len(found), "offset": offset, "nodes": found.take(page).tolist()}

    return await view.beside(search)


def _as_nodes(ids: Texts, stays: Stays | None) -> Texts:
    """Of stays, the places are the nodes if moves are followed, and else they are none."""
    if stays is None:
        return ids
    are_places = stays.are_places(ids)
    return stays.names(ids.take(are_places)) if stays.moves else ids.take(~are_places)


def _matches(test: Any, ids: Texts, part: str) -> np.ndarray:
    return test(ids.to_arrow(), part, ignore_case=True).to_numpy(zero_copy_only=False)
