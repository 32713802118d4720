"""Outbreaks and protection, as users ask for them."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from .._base import NodeIds, Time, TimereachWarning, UsageError, options_of, with_options
from .._figures import delivered, draw_charts
from .._links import Data, rule_for
from .._matrix import workers_for
from .._model import Rule, Table, as_html
from .charts import charts_of_advice, charts_of_outbreak
from .disease import Disease, OutbreakKeywords
from .protecting import Advice, advise, check_budget
from .setting import Setting
from .simulating import Outcome, simulate


@dataclass(frozen=True)
class _Options(Rule, Disease):
    """Only for the signatures."""


class Outbreak:
    """Simulated outbreaks. `mean` is their mean size, and `error` its standard error.

    >>> found = outbreak([("ann", "bob", 1), ("bob", "eve", 2)], "ann", chance=1, infectious=0.5, runs=10)
    >>> found.mean, found.table()["risk"], list(found.sizes())
    (2.0, [1.0, 1.0, 0.0], [(2, 1.0)])
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.mean, self.error = outcome.size

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.table()!r}"

    def _repr_html_(self) -> str:
        return as_html(self.table(), self._heading())

    def _heading(self) -> str:
        return f"Mean size {self.mean:,.2f}, standard error {self.error:,.2f}"

    def table(self) -> Table:
        """Each `node` with its `risk`: the share of all runs that infect it.

        Without seeds, before that the mean `size` of its own outbreaks, and the standard `error` of that.
        """
        return self._outcome.table()

    def to_pandas(self) -> Any:
        """The table as a data frame."""
        return self.table().to_pandas()

    def sizes(self) -> Table:
        """Each `size` that an outbreak from the seeds had, with its `share` of the runs."""
        self.curve()
        sizes, counts = np.unique(self._outcome.sizes, return_counts=True)
        return Table({"size": sizes, "share": counts / counts.sum()})

    def curve(self) -> Table:
        """How many were infected by each `time`: the `mean`, the `median`, and a band of 90% from `low` to `high`."""
        if self._outcome.curve is None:
            raise UsageError("Sizes and a curve belong to outbreaks from given seeds. Name some.")
        return self._outcome.curve

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure of the outbreaks' sizes, and of who is most at risk. A `path` also saves it."""
        return delivered(draw_charts(charts_of_outbreak(self._outcome)), path)


class Protection:
    """Whom to protect.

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
        """Each `node` in order, and the mean `size` of an outbreak once it and those above are protected."""
        return self._advice.table()

    def to_pandas(self) -> Any:
        """The table as a data frame."""
        return self.table().to_pandas()

    def compared(self) -> Table:
        """The mean `size` and its standard `error`, with `protected` being nobody, these, and as many others."""
        return self._advice.compared()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure of what each further node spares, and of the other choices. A `path` also saves it."""
        return delivered(draw_charts(charts_of_advice(self._advice)), path)


@with_options(_Options, directed=None)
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
        seeds: an id, or several, which begin each outbreak together. Without any, each node is the seed in turn.
        **options: those of the disease and of the spreading rule.

    >>> outbreak([("ann", "bob", 1), ("bob", "eve", 2)], chance=1, directed=True).table()["size"]
    [3.0, 2.0, 1.0]
    """
    setting = _setting(events, seeds, dict(options), (start, stop), memory, cluster)
    return Outbreak(simulate(setting, setting.codes(seeds)))


@with_options(_Options, after="budget", directed=None, chance=1)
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
        **options: those of the disease and of the spreading rule.

    >>> protect([("ann", "hub", 1), ("hub", "bob", 2), ("hub", "eve", 3)], budget=1).table()["node"]
    ['hub']
    """
    check_budget(budget)
    setting = _setting(events, seeds, {"chance": 1, **options}, (start, stop), memory, cluster)
    return Protection(advise(setting, setting.codes(seeds), budget))


def _setting(
    events: Data, seeds: Any, options: dict[str, Any], interval: tuple[Any, Any], memory: Any, cluster: Any
) -> Setting:
    own = options_of(Disease)
    disease = Disease(**{name: value for name, value in options.items() if name in own})
    rule = rule_for(events, **{name: value for name, value in options.items() if name not in own})
    setting = Setting(events, rule, disease, interval, workers_for(memory, cluster))
    if "seed" in options and isinstance(seeds, tuple) and not seeds and disease.seed in setting.nodes:
        warnings.warn(
            f"seed={disease.seed} was taken as the seed of the random numbers, and each node begins outbreaks in turn. "
            f"To begin at the node '{disease.seed}', give seeds={disease.seed}. To silence this, give seeds=[].",
            TimereachWarning,
            stacklevel=3,
        )
    return setting
