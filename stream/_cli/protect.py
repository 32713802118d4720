"""`timereach protect`."""

from argparse import Namespace

from ...operators._model import align
from ...operators._outbreaks import advise, check_budget
from .._output import charts_of_advice
from .simulation import deliver, heading, prepared, with_error


def main(options: Namespace) -> None:
    check_budget(options.budget)
    with prepared(options) as setting:
        advice = advise(setting, setting.codes(options.nodes), options.budget)
    budget = f"{options.budget:,}"
    lines = [
        *heading(setting, options.nodes),
        f"Mean size in fresh worlds, with nobody protected: {with_error(advice.sizes[0])}",
        f"With the {budget} chosen here: {with_error(advice.sizes[-1])}",
        f"With the {budget} of highest degree: {with_error(advice.by_degree)}",
        f"With {budget} at random: {with_error(advice.at_random)}",
    ]
    deliver(advice.table(), lines, ["", align(advice.table())], lambda: charts_of_advice(advice), options)
