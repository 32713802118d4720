"""Hand late events to the engine instead of leaving them out."""

from __future__ import annotations

import numpy as np

from ...operators._live import Engine
from ...operators._model import Events
from ...operators._time import FIRM_DECIMALS, NEVER, Timekeeper, spare_decimals
from .._base import KEPT_LATE, TOO_OLD
from .arrivals import UNFIT, Aside
from .ordering import Orderer


def keep_late(late: Aside, orderer: Orderer, engine: Engine) -> list[Aside]:
    """Returns all of the events again, under what became of them."""
    arrived = late.arrived
    watermarks = late.watermarks
    assert watermarks is not None
    fitting = engine.keeper.fitting(arrived.events) & _harmless(arrived.events, engine.keeper)
    kept = fitting & engine.can_repair(arrived.events, watermarks)
    if kept.any():
        engine.take_late(orderer.accept(arrived[kept].events), watermarks.take(kept))
    outcomes = {KEPT_LATE: kept, TOO_OLD: fitting & ~kept, UNFIT: ~fitting}
    return [Aside(reason, arrived[rows]) for reason, rows in outcomes.items() if rows.any()]


def _harmless(events: Events, keeper: Timekeeper) -> np.ndarray:
    """Which are not so far below zero that later times would have to do with fewer decimals."""
    assert keeper.clock is not None
    possible = min(keeper.clock.decimals + spare_decimals(keeper.largest), FIRM_DECIMALS)
    return events.start >= -((NEVER - 1) // 10 ** max(possible - events.clock.decimals, 0))
