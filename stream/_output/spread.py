"""A trace as JSON: a page of its rows, and what a chart of the whole needs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...operators._analyses import Trace
from ...operators._model import Times

_CURVE_POINTS = 200
_CARRIERS = 10


def describe(trace: Trace, offset: int, limit: int) -> dict[str, Any]:
    table = trace.table()
    times = table._columns[table.columns[1]]
    assert isinstance(times, Times) and times.missing is not None
    seeds = int(np.count_nonzero(times.missing))
    marks = np.unique(np.linspace(seeds, len(table) - 1, _CURVE_POINTS).astype(int)) if len(table) > seeds else []
    ordered = times.ticks[seeds:] * (-1 if trace._backward else 1)
    reached = np.unique(ordered.searchsorted(ordered[np.asarray(marks, int) - seeds], "right")) + seeds
    return {
        "total": len(table),
        "offset": offset,
        "complete": True,
        "rows": table[offset : offset + limit].to_dicts(),
        "curve": [
            {"time": times.clock.spell(times.ticks.item(count - 1)), "reached": count} for count in reached.tolist()
        ],
        "carriers": trace._carriers(_CARRIERS).to_dicts(),
    }
