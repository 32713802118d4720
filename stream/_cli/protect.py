"""This module is `timereach protect`, which chooses the nodes to protect from outbreaks."""

from argparse import Namespace

from ...operators._model import align
from ...operators._outbreaks import advise, charts_of_advice, check_budget
from .simulation import format_mean_size, prepared_simulation, save_and_print


def main(options: Namespace) -> None:
    check_budget(options.budget)
    with prepared_simulation(options) as (scenario, heading):
        advice = advise(scenario, scenario.codes(options.nodes), options.budget)
    budget = f"{options.budget:,}"
    lines = [
        *heading,
        f"Mean size in fresh worlds, with nobody protected: {format_mean_size(advice.sizes[0])}",
        f"With the {budget} chosen here: {format_mean_size(advice.sizes[-1])}",
        f"With the {budget} of highest degree: {format_mean_size(advice.by_degree)}",
        f"With {budget} at random: {format_mean_size(advice.at_random)}",
    ]
    more = ["", align(advice.table())]
    meanings = ["size: how many are infected on average, once this node and those above are protected"]
    save_and_print(advice.table(), lines, more, meanings, lambda: charts_of_advice(advice), options)
