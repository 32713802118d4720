"""This module has the public functions `outbreak` and `protect`, and their results."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from .._base import NodeIds, Time, TimereachWarning, UsageError, options_of, with_options
from .._figures import draw_charts, save_if_asked
from .._links import Data, rule_for
from .._matrix import workers_for
from .._model import Rule, Table, as_html
from .charts import charts_of_advice, charts_of_outbreak
from .disease import Disease, OutbreakKeywords
from .protecting import Advice, advise, check_budget
from .scenario import Scenario
from .simulating import SimulationResult, simulate


@dataclass(frozen=True)
class _OutbreakOptions(Rule, Disease):
    """The options of the disease and of the rule together. It serves only to build signatures and docstrings."""


class Outbreak:
    """Simulated outbreaks. `mean` is their mean size, and `error` its standard error.

    >>> found = outbreak([("ann", "bob", 1), ("bob", "eve", 2)], "ann", chance=1, infectious=0.5, runs=10)
    >>> found.mean, found.table()["risk"], list(found.sizes())
    (2.0, [1.0, 1.0, 0.0], [(2, 1.0)])
    """

    def __init__(self, result: SimulationResult) -> None:
        self._result = result
        self.mean, self.error = result.size

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.table()!r}"

    def _repr_html_(self) -> str:
        return as_html(self.table(), self._heading())

    def _heading(self) -> str:
        return f"Mean size {self.mean:,.2f}, standard error {self.error:,.2f}"

    def table(self) -> Table:
        """Return each `node` with its `risk`: the share of all runs that infect it.

        Without seeds, two columns come before the risk: the mean `size` of the outbreaks that begin at the node, and
        the standard `error` of that mean.
        """
        return self._result.table()

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        return self.table().to_pandas()

    def sizes(self) -> Table:
        """Return each `size` that an outbreak from the seeds had, with its `share` of the runs."""
        self.curve()  # raises unless seeds were given
        sizes, counts = np.unique(self._result.sizes, return_counts=True)
        return Table({"size": sizes, "share": counts / counts.sum()})

    def curve(self) -> Table:
        """Return how many were infected by each `time`: the `mean`, the `median`, and a 90% band, `low` to `high`."""
        if self._result.curve is None:
            raise UsageError("Sizes and a curve belong to outbreaks from given seeds. Name some.")
        return self._result.curve

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the outbreaks' sizes, and of who is most at risk. A `path` also saves it."""
        return save_if_asked(draw_charts(charts_of_outbreak(self._result)), path)


class Protection:
    """The nodes that `protect` chose, and how much protecting them helps.

    >>> star = [("ann", "hub", 1), ("hub", "bob", 2), ("hub", "eve", 3)]
    >>> list(protect(star, "ann", budget=1).table())
    [('hub', 1.0)]
    """

    def __init__(self, advice: Advice) -> None:
        self._advice = advice

    def __repr__(self) -> str:
        return f"{self.table()!r}\n\n{self.compared()!r}"

    def _repr_html_(self) -> str:
        chosen = as_html(self.table(), "Whom to protect, in order")
        return chosen + as_html(self.compared(), "Mean size, with as many protected")

    def table(self) -> Table:
        """Return each `node` in order, and the mean `size` of an outbreak once it and those above are protected."""
        return self._advice.table()

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        return self.table().to_pandas()

    def compared(self) -> Table:
        """Return the mean `size` and its standard `error` for each choice of who is `protected`.

        The choices are nobody, these nodes, as many by degree, and as many at random.
        """
        return self._advice.compared()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the mean size after each node, and under other choices. A `path` saves it."""
        return save_if_asked(draw_charts(charts_of_advice(self._advice)), path)


@with_options(_OutbreakOptions, directed=None)
def outbreak(
    events: Data,
    seeds: NodeIds = (),
    *,
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **options: Unpack[OutbreakKeywords],
) -> Outbreak:
    """Simulate outbreaks in which each event passes an infection on by chance. O(runs x events x nodes / 512).

    Args:
        events, start, stop, memory, cluster: as for `reach`.
        seeds: the id of a node, or several, at which each outbreak begins. Without any, each node is the seed in turn.
        **options: the options of the disease and of the spreading rule.

    >>> outbreak([("ann", "bob", 1), ("bob", "eve", 2)], chance=1, directed=True).table()["size"]
    [3.0, 2.0, 1.0]
    """
    scenario = _scenario(events, seeds, dict(options), (start, stop), memory, cluster)
    return Outbreak(simulate(scenario, scenario.codes(seeds)))


@with_options(_OutbreakOptions, after="budget", directed=None, chance=1)
def protect(
    events: Data,
    seeds: NodeIds = (),
    *,
    budget: int,
    start: Time | None = None,
    stop: Time | None = None,
    memory: int | str | None = None,
    cluster: Any = None,
    **options: Unpack[OutbreakKeywords],
) -> Protection:
    """Choose nodes that, if they neither catch nor pass on, leave the smallest outbreaks. Each choice is greedy.

    Args:
        events, start, stop, memory, cluster: as for `reach`.
        seeds: the known cases. Without any, the outbreak may begin at any node.
        budget: how many nodes to choose.
        **options: the options of the disease and of the spreading rule.

    >>> protect([("ann", "hub", 1), ("hub", "bob", 2), ("hub", "eve", 3)], budget=1).table()["node"]
    ['hub']
    """
    check_budget(budget)
    scenario = _scenario(events, seeds, {"chance": 1, **options}, (start, stop), memory, cluster)
    return Protection(advise(scenario, scenario.codes(seeds), budget))


def _scenario(
    events: Data, seeds: Any, options: dict[str, Any], interval: tuple[Any, Any], memory: Any, cluster: Any
) -> Scenario:
    """Return the scenario for the arguments of `outbreak` or `protect`. Warn if `seed` looks meant as `seeds`."""
    disease_options = options_of(Disease)
    disease = Disease(**{name: value for name, value in options.items() if name in disease_options})
    rule = rule_for(events, **{name: value for name, value in options.items() if name not in disease_options})
    scenario = Scenario(events, rule, disease, interval, workers_for(memory, cluster))
    if "seed" in options and isinstance(seeds, tuple) and not seeds and disease.seed in scenario.nodes:
        warnings.warn(
            f"seed={disease.seed} was taken as the seed of the random numbers, and each node begins outbreaks in turn. "
            f"To begin at the node '{disease.seed}', give seeds={disease.seed}. To silence this, give seeds=[].",
            TimereachWarning,
            stacklevel=3,
        )
    return scenario
