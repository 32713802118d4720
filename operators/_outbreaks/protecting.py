"""Choose whom to protect, one after another: each time the node that spares the most infections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import UsageError, check_range, setting
from .._matrix import Workers
from .._model import Table, rank
from .._runtime import LINE_BITS, Texts
from .disease import MOST_RUNS
from .setting import Model, Setting
from .simulating import Estimate, Sample, shares, simulate, steps_in_a_world
from .spreading import Room
from .worlds import Trials, Worlds, in_room, try_candidates

_FRESH = 2 * MOST_RUNS  # the first world that no choice has seen
_COLUMNS_IN_A_WORLD = 8 * LINE_BITS  # without given seeds, a world has as many as fill about so many columns
_RANDOM_CHOICES = 5
_FEWEST_WORLDS = 30  # for a size and its error


@dataclass(frozen=True, eq=False)
class Advice:
    setting: Setting
    seeds: np.ndarray
    chosen: np.ndarray
    sizes: list[Estimate]  # with none of them protected, then with each further one
    by_degree: Estimate
    at_random: Estimate

    def table(self) -> Table:
        sizes = np.array([size.mean for size in self.sizes[1:]])
        return Table({"node": self.setting.nodes.texts(self.chosen), "size": sizes})

    def compared(self) -> Table:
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


def advise(given: Setting, seeds: np.ndarray, budget: int) -> Advice:
    """Given seeds are infected already, so they are no candidates."""
    nodes = len(given.nodes)
    check_budget(budget)
    if budget > nodes - len(seeds):
        besides = " beside the seeds" if len(seeds) else ""
        raise UsageError(
            setting("budget") + f" is {budget:,}, and there are only {nodes - len(seeds):,} nodes{besides}. Give fewer."
        )
    by_degree = rank(given.nodes.texts(), given.degrees())
    candidates = by_degree[~np.isin(by_degree, seeds)]
    draw = np.random.default_rng(given.disease.seed)
    judge = _Judge(given, seeds, stages=budget * (_Judge.CHOOSING + 1) + 2 + _RANDOM_CHOICES)
    sizes = [judge.size(candidates[:0])]
    trials = Trials(seeds, 0)
    if not len(seeds):
        trials = Trials(draw.permutation(nodes), int(np.clip(_COLUMNS_IN_A_WORLD / sizes[0].mean, 1, LINE_BITS)))
    chosen = candidates[:0]
    for _ in range(budget):
        left = candidates[~np.isin(candidates, chosen)]
        chosen = np.append(chosen, left[judge.spared(trials, chosen)[left].argmax()])  # of equals, the higher degree
        sizes.append(judge.size(chosen))
    randomly = np.array([judge.size(draw.choice(candidates, budget, replace=False)) for _ in range(_RANDOM_CHOICES)])
    error = np.hypot(randomly[:, 1].mean(), randomly[:, 0].std(ddof=1) / np.sqrt(_RANDOM_CHOICES))
    return Advice(
        given,
        seeds,
        chosen,
        sizes,
        judge.size(candidates[:budget]),
        Estimate(float(randomly[:, 0].mean()), float(error)),
    )


class _Job(NamedTuple):
    model: Model
    trials: Trials
    protected: np.ndarray


class _Judge:
    """Runs the outbreaks, and reports the progress of all of them as one."""

    CHOOSING = 8  # takes about so many times as long as measuring a size

    def __init__(self, given: Setting, seeds: np.ndarray, stages: int) -> None:
        self._given = given
        self._seeds = seeds
        self._stages = stages
        self._done = 0

    def size(self, protected: np.ndarray) -> Estimate:
        """In fresh worlds, so that a choice is not flattered by those on which it was made."""
        runs = self._given.disease.runs
        nodes = len(self._given.nodes)
        count = runs if len(self._seeds) else min(runs, max(runs * 4 * LINE_BITS // nodes, _FEWEST_WORLDS))
        return simulate(self._given, self._seeds, Sample(_FRESH, count, self._mask(protected)), self._workers(1)).size

    def spared(self, trials: Trials, protected: np.ndarray) -> np.ndarray:
        """For each node, over the same worlds for all."""
        disease = self._given.disease
        model = self._given.model
        different = -(-len(trials.seeds) // trials.alone) if trials.alone else 1
        count = min(disease.runs, different) if disease.is_certain else disease.runs
        passes = 2 + max(len(self._given.nodes), _COLUMNS_IN_A_WORLD) / LINE_BITS
        workers = self._workers(self.CHOOSING)
        parts = shares(0, count, passes * steps_in_a_world(model), workers)
        job = _Job(model, trials, self._mask(protected))
        return sum(workers.map(_try, job, parts), np.zeros(len(model.last_use), np.int64))

    def _mask(self, protected: np.ndarray) -> np.ndarray:
        return np.bincount(protected, minlength=len(self._given.nodes)) > 0

    def _workers(self, stages: int) -> Workers:
        before = self._done
        self._done += stages
        workers = self._given.workers.quiet()
        report = self._given.workers.on_progress
        workers.on_progress = lambda done, total: report(
            int(100 * (before + stages * done / total)), 100 * self._stages
        )
        return workers


def _try(job: _Job, worlds: range) -> np.ndarray:
    model, trials, protected = job

    def work(room: Room) -> np.ndarray:
        spared = np.zeros(len(protected), np.int64)
        try_candidates(model, room, Worlds(worlds.start, worlds.stop, protected), trials, spared)
        return spared

    return in_room(model, work)
