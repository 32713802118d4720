"""Hand late events to the engine instead of leaving them out."""

from __future__ import annotations

import numpy as np

from ...operators._live import Engine, LateBatch
from ...operators._model import Events
from ...operators._time import FIRM_DECIMALS, NEVER, Timekeeper, spare_decimals
from .._base import KEPT_LATE, TOO_OLD
from .incoming import UNFIT, Aside
from .ordering import Orderer


def keep_late(late: Aside, orderer: Orderer, engine: Engine) -> tuple[list[LateBatch], list[Aside]]:
    """Accept the late events that the engine can repair. Returns those, and all events by what became of them."""
    arrived = late.arrived
    watermarks = late.watermarks
    assert watermarks is not None
    fitting = engine.keeper.fitting(arrived.events) & _harmless(arrived.events, engine.keeper)
    kept = fitting & engine.can_repair(arrived.events, watermarks)
    accepted = [LateBatch(orderer.accept(arrived[kept].events), watermarks.take(kept))] if kept.any() else []
    outcomes = {KEPT_LATE: kept, TOO_OLD: fitting & ~kept, UNFIT: ~fitting}
    return accepted, [Aside(reason, arrived[rows]) for reason, rows in outcomes.items() if rows.any()]


def _harmless(events: Events, keeper: Timekeeper) -> np.ndarray:
    """Which are not so far below zero that later times would have to do with fewer decimals."""
    assert keeper.clock is not None
    possible = min(keeper.clock.decimals + spare_decimals(keeper.largest), FIRM_DECIMALS)
    return events.start >= -((NEVER - 1) // 10 ** max(possible - events.clock.decimals, 0))
