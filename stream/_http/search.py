"""This module finds nodes by a part of their id."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow.compute

from ...operators._model import Nodes, Stays, concatenate, rank
from ...operators._runtime import Texts
from .view import RunView

pc: Any = pyarrow.compute  # its functions are made at import, so a type checker does not see them


async def search_nodes(view: RunView, part: str, offset: int, limit: int) -> dict[str, Any]:
    """Return a page of the node ids that contain `part`, in either case.

    An id that equals `part` comes first, and then those that begin with it. Among equals, shorter ids come first.
    """
    part = Texts.of([part])[0]  # trimmed, as ids are
    engine = view.engine

    def known_ids() -> list[Texts]:
        """Return the ids of the live method, of the history, and of the late and pending events.

        Only the method knows nodes whose events were evicted, and neither it nor the history has the others yet.
        """
        waiting = concatenate([engine.late.all_waiting().events, view.run.orderer.pending()])
        waiting_ids = waiting.nodes.texts(np.union1d(waiting.source, waiting.target))
        return [engine.nodes.texts(), engine.history.store.node_ids(), waiting_ids]

    id_lists = await view.run.inspect(known_ids)

    def search() -> dict[str, Any]:
        matching = Nodes()
        for ids in id_lists:
            nodes = _as_nodes(ids, engine.question.rule.stays)
            matching.add(nodes.take(_matches(pc.match_substring, nodes, part)))
        found = matching.texts()
        is_itself = np.arange(len(found)) == matching.find(Texts.of([part]))[0]
        scores = 1 / (1 + found.lengths()) + _matches(pc.starts_with, found, part) + is_itself
        page = rank(found, scores, max(offset + limit, 1))[offset : offset + limit]
        return {"contains": part, "total": len(found), "offset": offset, "nodes": found.take(page).tolist()}

    return await view.on_query_thread(search)


def _as_nodes(ids: Texts, stays: Stays | None) -> Texts:
    """Return the nodes among the ids. In a log of stays, these are the places under `moves`, and else all but those."""
    if stays is None:
        return ids
    are_places = stays.are_places(ids)
    return stays.names(ids.take(are_places)) if stays.moves else ids.take(~are_places)


def _matches(test: Any, ids: Texts, part: str) -> np.ndarray:
    """Return a mask of the ids that pass an Arrow string test with `part`, in either case."""
    return test(ids.to_arrow(), part, ignore_case=True).to_numpy(zero_copy_only=False)
