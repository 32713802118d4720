"""This module chooses whom to protect, greedily: each time the node that prevents the most infections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import UsageError, check_range, setting
from .._matrix import Workers
from .._model import Table, rank
from .._runtime import LINE_BITS, Texts
from .disease import MOST_RUNS
from .scenario import OutbreakModel, Scenario
from .simulating import Estimate, WorldSample, simulate, task_ranges, work_per_world
from .spreading import Workspace
from .worlds import CandidateSeeds, WorldRange, try_candidates, with_workspace

_FIRST_FRESH_WORLD = 2 * MOST_RUNS  # sizes are measured from this world on, as no choice has seen those
# Without given seeds, each world gets as many seeds as it takes for their candidates to fill about so many columns.
_COLUMNS_IN_A_WORLD = 8 * LINE_BITS
_RANDOM_CHOICES = 5  # how many random sets of nodes the chosen ones are compared with
_FEWEST_WORLDS = 30  # the least for measuring a size and its error, unless fewer runs were asked for


@dataclass(frozen=True, eq=False)
class Advice:
    """The nodes to protect, with the mean sizes of outbreaks under this choice and under simpler ones."""

    scenario: Scenario
    seeds: np.ndarray
    chosen: np.ndarray  # node codes, in the order of choosing
    sizes: list[Estimate]  # the mean size with nobody protected, and then with each further chosen node
    by_degree: Estimate  # the mean size if as many nodes of the highest degree are protected instead
    at_random: Estimate  # the mean size if as many random nodes are protected instead

    def table(self) -> Table:
        """Return the chosen nodes in order, each with the mean size once it and those before it are protected."""
        sizes = np.array([size.mean for size in self.sizes[1:]])
        return Table({"node": self.scenario.nodes.texts(self.chosen), "size": sizes})

    def compared(self) -> Table:
        """Return the mean size and its standard error with nobody protected, and under each way to choose."""
        ways = {
            "nobody": self.sizes[0],
            "these": self.sizes[-1],
            "by degree": self.by_degree,
            "at random": self.at_random,
        }
        size, error = np.array(list(ways.values())).T
        return Table({"protected": Texts.of(ways), "size": size, "error": np.ma.masked_invalid(error)})


def check_budget(budget: Any) -> None:
    check_range("budget", budget, 1, 2**31 - 1)


def advise(scenario: Scenario, seeds: np.ndarray, budget: int) -> Advice:
    """Choose `budget` nodes to protect. Given `seeds` are infected already, so they are not candidates."""
    nodes = len(scenario.nodes)
    check_budget(budget)
    if budget > nodes - len(seeds):
        besides = " beside the seeds" if len(seeds) else ""
        raise UsageError(
            setting("budget") + f" is {budget:,}, and there are only {nodes - len(seeds):,} nodes{besides}. Give fewer."
        )
    by_degree = rank(scenario.nodes.texts(), scenario.degrees())
    candidates = by_degree[~np.isin(by_degree, seeds)]
    random = np.random.default_rng(scenario.disease.seed)
    evaluator = _Evaluator(scenario, seeds, stages=budget * (_Evaluator.STAGES_PER_CHOICE + 1) + 2 + _RANDOM_CHOICES)
    sizes = [evaluator.size(candidates[:0])]
    seeding = CandidateSeeds(seeds, 0)
    if not len(seeds):
        per_world = int(np.clip(_COLUMNS_IN_A_WORLD / sizes[0].mean, 1, LINE_BITS))
        seeding = CandidateSeeds(random.permutation(nodes), per_world)
    chosen = candidates[:0]
    for _ in range(budget):
        remaining = candidates[~np.isin(candidates, chosen)]
        prevented = evaluator.infections_prevented(seeding, chosen)
        best = remaining[prevented[remaining].argmax()]  # a tie goes to the higher degree
        chosen = np.append(chosen, best)
        sizes.append(evaluator.size(chosen))
    random_choices = [random.choice(candidates, budget, replace=False) for _ in range(_RANDOM_CHOICES)]
    random_sizes = np.array([evaluator.size(choice) for choice in random_choices])
    error = np.hypot(random_sizes[:, 1].mean(), random_sizes[:, 0].std(ddof=1) / np.sqrt(_RANDOM_CHOICES))
    at_random = Estimate(float(random_sizes[:, 0].mean()), float(error))
    return Advice(scenario, seeds, chosen, sizes, evaluator.size(candidates[:budget]), at_random)


class _CandidateJob(NamedTuple):
    """What all tasks share when they try the candidates, each task in its own worlds."""

    model: OutbreakModel
    seeding: CandidateSeeds
    protected: np.ndarray  # a mask over the nodes


class _Evaluator:
    """The simulations behind one `Advice`. It reports their progress as one whole, of `stages` stages."""

    STAGES_PER_CHOICE = 8  # a stage is the time to measure one size, and choosing a node takes about so many

    def __init__(self, scenario: Scenario, seeds: np.ndarray, stages: int) -> None:
        self._scenario = scenario
        self._seeds = seeds
        self._stages = stages
        self._done = 0

    def size(self, protected: np.ndarray) -> Estimate:
        """Return the mean size of an outbreak with these nodes protected.

        It is measured in fresh worlds, as a choice looks too good in the worlds in which it was made.
        """
        runs = self._scenario.disease.runs
        nodes = len(self._scenario.nodes)
        count = runs if len(self._seeds) else min(runs, max(runs * 4 * LINE_BITS // nodes, _FEWEST_WORLDS))
        sample = WorldSample(_FIRST_FRESH_WORLD, count, self._mask(protected))
        return simulate(self._scenario, self._seeds, sample, self._workers(1)).size

    def infections_prevented(self, seeding: CandidateSeeds, protected: np.ndarray) -> np.ndarray:
        """Return, for each node, how many infections are prevented if it is protected as well as `protected`.

        The counts are sums over the same worlds for all nodes.
        """
        disease = self._scenario.disease
        model = self._scenario.model
        distinct_worlds = -(-len(seeding.seeds) // seeding.per_world) if seeding.per_world else 1
        count = min(disease.runs, distinct_worlds) if disease.is_certain else disease.runs
        passes = 2 + max(len(self._scenario.nodes), _COLUMNS_IN_A_WORLD) / LINE_BITS
        workers = self._workers(self.STAGES_PER_CHOICE)
        parts = task_ranges(0, count, passes * work_per_world(model), workers)
        job = _CandidateJob(model, seeding, self._mask(protected))
        return sum(workers.map(_count_prevented, job, parts), np.zeros(len(model.last_use), np.int64))

    def _mask(self, protected: np.ndarray) -> np.ndarray:
        return np.bincount(protected, minlength=len(self._scenario.nodes)) > 0

    def _workers(self, stages: int) -> Workers:
        """Return workers whose progress fills the next so many stages of the whole."""
        before = self._done
        self._done += stages
        workers = self._scenario.workers.quiet()
        report = self._scenario.workers.on_progress
        workers.on_progress = lambda done, total: report(
            int(100 * (before + stages * done / total)), 100 * self._stages
        )
        return workers


def _count_prevented(job: _CandidateJob, worlds: range) -> np.ndarray:
    """Run one task: return how many infections each node's protection prevents in these worlds."""
    model, seeding, protected = job

    def work(workspace: Workspace) -> np.ndarray:
        prevented = np.zeros(len(protected), np.int64)
        try_candidates(model, workspace, WorldRange(worlds.start, worlds.stop, protected), seeding, prevented)
        return prevented

    return with_workspace(model, work)
