"""`timereach protect`."""

from argparse import Namespace

from ...operators._model import align
from ...operators._outbreaks import advise, charts_of_advice, check_budget
from .simulation import deliver, prepared, with_error


def main(options: Namespace) -> None:
    check_budget(options.budget)
    with prepared(options) as (setting, heading):
        advice = advise(setting, setting.codes(options.nodes), options.budget)
    budget = f"{options.budget:,}"
    lines = [
        *heading,
        f"Mean size in fresh worlds, with nobody protected: {with_error(advice.sizes[0])}",
        f"With the {budget} chosen here: {with_error(advice.sizes[-1])}",
        f"With the {budget} of highest degree: {with_error(advice.by_degree)}",
        f"With {budget} at random: {with_error(advice.at_random)}",
    ]
    more = [
        "",
        align(advice.table()),
        "",
        "size: how many are infected on average, once this node and those above are protected",
    ]
    deliver(advice.table(), lines, more, lambda: charts_of_advice(advice), options)
