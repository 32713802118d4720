"""This module is `timereach outbreak`, which simulates outbreaks, and reports their sizes and each node's risk."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from ...operators._analyses import histogram_of
from ...operators._model import align
from ...operators._outbreaks import SimulationResult, charts_of_outbreak, simulate
from .results import histogram_lines
from .simulation import format_mean_size, prepared_simulation, save_and_print

_SHOWN = 10  # how many rows of the table, and points of the curve, are printed
_MEANINGS = {
    "size": "size: how many are infected on average, if this node is the seed",
    "error": "error: the standard error of that size",
    "risk": "risk: the share of all runs in which this node is infected",
}


def main(options: Namespace) -> None:
    with prepared_simulation(options) as (scenario, heading):
        outcome = simulate(scenario, scenario.codes(options.nodes))
    runs = f"{options.runs:,} run{'s' * (options.runs != 1)}{' of each' * (not options.nodes)}"
    lines = [*heading, f"Mean size in {runs}, with the seeds: {format_mean_size(outcome.size)}"]
    table = outcome.table()
    more = [*_lines_about_runs(outcome), "", align(table[: _SHOWN + len(outcome.seeds[:_SHOWN])])]
    meanings = [_MEANINGS[name] for name in table.columns[1:]]
    save_and_print(table, lines, more, meanings, lambda: charts_of_outbreak(outcome), options)


def _lines_about_runs(outcome: SimulationResult) -> list[str]:
    """Return the summary's lines on the sizes of the runs and their growth over time, if there is such a curve."""
    if (curve := outcome.curve) is None:
        return []
    low, median, high = np.percentile(outcome.sizes, [5, 50, 95], method="inverted_cdf").astype(int).tolist()
    step = -(-len(curve) // _SHOWN)
    return [
        f"Median {median:,}; 90% of the runs have {low:,} to {high:,}",
        "",
        *histogram_lines(histogram_of(np.bincount(outcome.sizes)[1:]), "size", "runs"),
        "",
        "Infected so far, with that band:",
        align(curve[(len(curve) - 1) % step :: step]),
    ]
