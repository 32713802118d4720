"""This module hands late events to the engine instead of leaving them out, for the option `keep_late`."""

from __future__ import annotations

import numpy as np

from ...operators._live import Engine, LateBatch
from ...operators._model import Events
from ...operators._time import FIRM_DECIMALS, NEVER, Timekeeper, spare_decimals
from .._base import KEPT_LATE, TOO_OLD, UNFIT
from .incoming import SetAsideEvents
from .ordering import Orderer


def keep_late(late: SetAsideEvents, orderer: Orderer, engine: Engine) -> tuple[list[LateBatch], list[SetAsideEvents]]:
    """Accept the late events for which the engine can repair its state.

    Return a batch of the accepted events, if there are any, and all of the events grouped by what became of them.
    """
    incoming = late.incoming
    watermarks = late.watermarks
    assert watermarks is not None
    fitting = engine.keeper.fitting(incoming.events) & _leave_room_for_decimals(incoming.events, engine.keeper)
    kept = fitting & engine.can_repair(incoming.events, watermarks)
    accepted = [LateBatch(orderer.accept(incoming[kept].events), watermarks.take(kept))] if kept.any() else []
    by_reason = {KEPT_LATE: kept, TOO_OLD: fitting & ~kept, UNFIT: ~fitting}
    return accepted, [SetAsideEvents(reason, incoming[rows]) for reason, rows in by_reason.items() if rows.any()]


def _leave_room_for_decimals(events: Events, keeper: Timekeeper) -> np.ndarray:
    """Return a mask of the events that are not so far below zero that they would cost later times some decimals."""
    assert keeper.clock is not None
    possible = min(keeper.clock.decimals + spare_decimals(keeper.largest), FIRM_DECIMALS)
    return events.start >= -((NEVER - 1) // 10 ** max(possible - events.clock.decimals, 0))
