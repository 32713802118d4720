"""A trace as JSON: a page of its rows, and what a chart of the whole needs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...operators._analyses import Spread
from ...operators._model import Times, columns_of

_CURVE_POINTS = 200
_CARRIERS = 10


def describe(trace: Spread, offset: int, limit: int) -> dict[str, Any]:
    table = trace.table()
    times = columns_of(table)[table.columns[1]]
    assert isinstance(times, Times) and times.missing is not None
    seeds = int(np.count_nonzero(times.missing))
    marks = np.unique(np.linspace(seeds, len(table) - 1, _CURVE_POINTS).astype(int)) if len(table) > seeds else []
    ordered = times.ticks[seeds:] * (-1 if trace.backward else 1)
    reached = np.unique(ordered.searchsorted(ordered[np.asarray(marks, int) - seeds], "right")) + seeds
    return {
        "total": len(table),
        "offset": offset,
        "complete": True,
        "rows": table[offset : offset + limit].to_dicts(),
        "curve": [
            {"time": times.clock.spell(times.ticks.item(count - 1)), "reached": count} for count in reached.tolist()
        ],
        "carriers": trace.carriers(_CARRIERS).to_dicts(),
    }
