"""This module simulates outbreaks, from each node in turn or from some seeds together, and sums up their results."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._matrix import Workers
from .._model import Column, Table, Times, rank
from .._runtime import LINE_BITS
from .scenario import OutbreakModel, Scenario
from .spreading import SOURCE, TARGET, Workspace
from .worlds import (
    CurveBins,
    OutbreakTotals,
    WorldRange,
    run_each_seed,
    run_given_seeds,
    with_workspace,
    workspace_bytes,
)

_WORK_PER_TASK = 2 * 10**7  # how many events one task runs, which takes about a fifth of a second
_CURVE_BINS = 100  # the most intervals into which the curve divides the time
_CURVE_WORLDS = 40 * LINE_BITS  # the curve uses only so many worlds, as more would hardly move its band
_BAND = 5, 50, 95  # percentiles


class Estimate(NamedTuple):
    mean: float
    error: float  # the standard error across worlds; NaN if there is only one, unless all worlds are the same


@dataclass(frozen=True, eq=False)
class SimulationResult:
    """The result of a simulation, as the package uses it."""

    scenario: Scenario
    seeds: np.ndarray  # empty if each node is the seed in turn
    columns: dict[str, np.ndarray]  # the columns of the table, with an entry for each node
    sizes: np.ndarray  # the size of each run; or without given seeds, each node's mean size as the seed
    size: Estimate  # the mean size over all runs
    curve: Table | None  # how many were infected by each time; only with given seeds

    def table(self) -> Table:
        """Return a row for each node, sorted by the first of `columns`, the largest first."""
        ids = self.scenario.nodes.texts()
        order = rank(ids)
        order = order[np.argsort(-next(iter(self.columns.values()))[order], kind="stable")]
        columns: dict[str, Column] = {name: column[order] for name, column in self.columns.items()}
        return Table({"node": ids.take(order), **columns})


class WorldSample(NamedTuple):
    """The worlds to simulate, which are `worlds` many from the number `first` on, and who is protected in them."""

    first: int
    worlds: int
    protected: np.ndarray  # a mask over the nodes


class _EachSeedJob(NamedTuple):
    """What all tasks share when each node is the seed in turn."""

    model: OutbreakModel
    seeds: np.ndarray  # all nodes, in the order of their first events
    protected: np.ndarray


class _EachSeedTask(NamedTuple):
    """Some worlds, and the slice of the job's seeds to run in each of them."""

    worlds: range
    seeds: slice


class _GivenSeedsJob(NamedTuple):
    """What all tasks share when the seeds are given."""

    model: OutbreakModel
    seeds: np.ndarray
    bins: CurveBins


def simulate(
    scenario: Scenario, seeds: np.ndarray, sample: WorldSample | None = None, workers: Workers | None = None
) -> SimulationResult:
    """Simulate outbreaks from all `seeds` together, or from each node in turn if `seeds` is empty.

    By default there are `disease.runs` worlds with nobody protected, on the scenario's own workers.
    """
    workers = workers or scenario.workers
    first, count, protected = sample or WorldSample(0, scenario.disease.runs, np.zeros(len(scenario.nodes), bool))
    model = scenario.model
    workers.admit_tasks(
        model.events.nbytes, workspace_bytes(model), workers.threads, f"Outbreaks among {len(scenario.nodes):,} nodes"
    )
    if len(seeds):
        return _simulate_given_seeds(scenario, seeds, WorldSample(first, count, protected), workers)
    distinct_worlds = 1 if scenario.disease.is_certain else count
    return _simulate_each_seed(scenario, WorldSample(first, distinct_worlds, protected), workers)


def work_per_world(model: OutbreakModel) -> float:
    """Estimate the work of one block of 512 columns in one shared world, counted in events that are run."""
    return model.parameters.chance * len(model.events) + LINE_BITS


def task_ranges(first: int, stop: int, work_each: float, workers: Workers) -> list[range]:
    """Split the items from `first` to `stop`, each of which costs `work_each`, into ranges for tasks.

    There are enough ranges for all threads, and each is so short that progress shows and Ctrl-C is heard.
    """
    size = max(1, min(int(_WORK_PER_TASK / work_each), -(-(stop - first) // (4 * workers.threads))))
    return [range(at, min(at + size, stop)) for at in range(first, stop, size)]


def _simulate_each_seed(scenario: Scenario, sample: WorldSample, workers: Workers) -> SimulationResult:
    model = scenario.model
    nodes = len(scenario.nodes)
    seeds = np.argsort(model.first_event, kind="stable")
    blocks = -(-nodes // LINE_BITS)
    work = work_per_world(model)
    worlds = task_ranges(sample.first, sample.first + sample.worlds, work * blocks, workers)
    keeps_blocks_together = len(worlds) >= workers.threads and work * blocks <= _WORK_PER_TASK
    groups = [range(blocks)] if keeps_blocks_together else task_ranges(0, blocks, work, workers)
    seed_slices = [slice(group.start * LINE_BITS, group.stop * LINE_BITS) for group in groups]
    tasks = [_EachSeedTask(task_worlds, task_seeds) for task_worlds in worlds for task_seeds in seed_slices]
    may_overflow = sample.worlds * nodes**2 >= 2**63
    sizes, squares, infections = np.zeros((3, nodes), object if may_overflow else np.int64)
    by_world = np.zeros(sample.worlds, np.int64)
    results = workers.map(_run_each_seed_task, _EachSeedJob(model, seeds, sample.protected), tasks)
    for (task_worlds, task_seeds), totals in zip(tasks, results, strict=True):
        sizes[seeds[task_seeds]] += totals.sizes
        squares[seeds[task_seeds]] += totals.squares
        by_world[task_worlds.start - sample.first : task_worlds.stop - sample.first] += totals.by_world
        infections += totals.infections
    count = sample.worlds
    mean = (sizes / count).astype(float)
    variance = np.maximum(squares.astype(float) / count - mean**2, 0)
    error = np.ma.array(np.sqrt(variance / max(count - 1, 1)), mask=count == 1 and not scenario.disease.is_certain)
    columns = {"size": mean, "error": error, "risk": (infections / (count * nodes)).astype(float)}
    return SimulationResult(scenario, seeds[:0], columns, mean, _estimate(by_world / nodes, scenario), None)


def _run_each_seed_task(job: _EachSeedJob, task: _EachSeedTask) -> OutbreakTotals:
    model, seeds, protected = job
    worlds, task_seeds = task

    def work(workspace: Workspace) -> OutbreakTotals:
        totals = OutbreakTotals(
            sizes=np.zeros(len(seeds[task_seeds]), np.int64),
            squares=np.zeros(len(seeds[task_seeds]), np.int64),
            by_world=np.zeros(len(worlds), np.int64),
            infections=np.zeros(len(seeds), np.int32),
        )
        run_each_seed(model, workspace, WorldRange(worlds.start, worlds.stop, protected), seeds[task_seeds], totals)
        return totals

    return with_workspace(model, work)


def _simulate_given_seeds(
    scenario: Scenario, seeds: np.ndarray, sample: WorldSample, workers: Workers
) -> SimulationResult:
    model = scenario.model
    if sample.protected.any():
        model = model._replace(events=model.events[~sample.protected[model.events[:, [SOURCE, TARGET]]].any(axis=1)])
    duration = scenario.last_time - scenario.origin
    length = max(-(-duration // _CURVE_BINS), 1)
    bin_ends = np.minimum(np.arange(-(-duration // length) + 1) * length, duration)
    job = _GivenSeedsJob(model, seeds, CurveBins(len(bin_ends), length * scenario.subticks))
    worlds = range(sample.first, sample.first + sample.worlds)
    tasks = [worlds[at : at + LINE_BITS] for at in range(0, len(worlds), LINE_BITS)]
    infections = np.zeros(len(scenario.nodes), np.int64)
    sizes = []
    curves = []
    for counts, curve in workers.map(_run_given_seeds_task, job, tasks):
        infections += counts
        sizes.append(curve[-1].astype(np.int64))
        if len(curves) * LINE_BITS < _CURVE_WORLDS:
            curves.append(curve)
    infected = np.concatenate(curves, axis=1)
    low, median, high = np.percentile(infected, _BAND, axis=1, method="inverted_cdf").astype(np.int64)
    band = {"low": low, "median": median, "high": high}
    table = Table({"time": Times(scenario.origin + bin_ends, scenario.clock), "mean": infected.mean(axis=1), **band})
    all_sizes = np.concatenate(sizes)
    columns = {"risk": infections / sample.worlds}
    return SimulationResult(scenario, seeds, columns, all_sizes, _estimate(all_sizes, scenario), table)


def _run_given_seeds_task(job: _GivenSeedsJob, worlds: range) -> tuple[np.ndarray, np.ndarray]:
    """Run up to 512 worlds, one in each column.

    Returns how many of them infect each node, and how many nodes each has infected by the end of each bin of time, with
    shape (bins, worlds).
    """
    model, seeds, bins = job

    def work(workspace: Workspace) -> tuple[np.ndarray, np.ndarray]:
        infections = np.zeros(len(model.last_use), np.int32)
        run_given_seeds(model, workspace, worlds.start, len(worlds), seeds, infections)
        return infections, np.cumsum(workspace.curve[:, : len(worlds)], axis=0, dtype=np.int32)

    return with_workspace(model, work, bins)


def _estimate(by_world: np.ndarray, scenario: Scenario) -> Estimate:
    """Return the mean of one value for each world, with its standard error."""
    if len(by_world) == 1:
        return Estimate(float(by_world[0]), 0.0 if scenario.disease.is_certain else math.nan)
    return Estimate(float(by_world.mean()), float(by_world.std(ddof=1)) / math.sqrt(len(by_world)))
