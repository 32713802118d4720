"""The outbreaks of every seed in turn, or of some seeds together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._matrix import Workers
from .._model import Column, Table, Times, rank
from .._runtime import LINE_BITS
from .setting import Model, Setting
from .spreading import SOURCE, TARGET, Room
from .worlds import Stretches, Totals, Worlds, each_seed, each_world, in_room, room_bytes

STEPS_AT_ONCE = 2 * 10**7  # of events, in one task: about a fifth of a second
_STRETCHES = 100  # of the curve
_CURVE_WORLDS = 40 * LINE_BITS  # later worlds would hardly move its band
_BAND = 5, 50, 95  # percentiles


class Estimate(NamedTuple):
    mean: float
    error: float  # across worlds; NaN from one world


@dataclass(frozen=True, eq=False)
class Outcome:
    setting: Setting
    seeds: np.ndarray  # none if each node is the seed in turn
    columns: dict[str, np.ndarray]  # for each node
    sizes: np.ndarray  # of each run; or each seed's mean
    size: Estimate
    curve: Table | None

    def table(self) -> Table:
        """The largest first."""
        ids = self.setting.nodes.texts()
        order = rank(ids)
        order = order[np.argsort(-next(iter(self.columns.values()))[order], kind="stable")]
        columns: dict[str, Column] = {name: column[order] for name, column in self.columns.items()}
        return Table({"node": ids.take(order), **columns})


class Sample(NamedTuple):
    """Which worlds, and who is protected in them."""

    first: int
    worlds: int
    protected: np.ndarray


class _InTurn(NamedTuple):
    """What all tasks share when each node is the seed in turn."""

    model: Model
    seeds: np.ndarray
    protected: np.ndarray


class _Part(NamedTuple):
    worlds: range
    seeds: slice


class _Together(NamedTuple):
    """What all tasks share when the seeds are given."""

    model: Model
    seeds: np.ndarray
    stretches: Stretches


def simulate(
    setting: Setting, seeds: np.ndarray, sample: Sample | None = None, workers: Workers | None = None
) -> Outcome:
    workers = workers or setting.workers
    first, count, protected = sample or Sample(0, setting.disease.runs, np.zeros(len(setting.nodes), bool))
    model = setting.model
    workers.admit_tasks(
        model.events.nbytes, room_bytes(model), workers.threads, f"Outbreaks among {len(setting.nodes):,} nodes"
    )
    if len(seeds):
        return _together(setting, seeds, Sample(first, count, protected), workers)
    return _in_turn(setting, Sample(first, 1 if setting.disease.is_certain else count, protected), workers)


def steps_in_a_world(model: Model) -> float:
    return model.terms.chance * len(model.events) + LINE_BITS


def shares(first: int, stop: int, steps_each: float, workers: Workers) -> list[range]:
    """Enough for all threads, and each so short that progress shows and Ctrl-C is heard."""
    size = max(1, min(int(STEPS_AT_ONCE / steps_each), -(-(stop - first) // (4 * workers.threads))))
    return [range(at, min(at + size, stop)) for at in range(first, stop, size)]


def _in_turn(setting: Setting, sample: Sample, workers: Workers) -> Outcome:
    model = setting.model
    nodes = len(setting.nodes)
    seeds = np.argsort(model.first_event, kind="stable")
    blocks = -(-nodes // LINE_BITS)
    steps = steps_in_a_world(model)
    worlds = shares(sample.first, sample.first + sample.worlds, steps * blocks, workers)
    is_whole = len(worlds) >= workers.threads and steps * blocks <= STEPS_AT_ONCE
    groups = [range(blocks)] if is_whole else shares(0, blocks, steps, workers)
    parts = [_Part(some, slice(group.start * LINE_BITS, group.stop * LINE_BITS)) for some in worlds for group in groups]
    sizes, squares, infections = np.zeros((3, nodes), object if sample.worlds * nodes**2 >= 2**63 else np.int64)
    by_world = np.zeros(sample.worlds, np.int64)
    results = workers.map(_run_seeds, _InTurn(model, seeds, sample.protected), parts)
    for (some, own), totals in zip(parts, results, strict=True):
        sizes[seeds[own]] += totals.sizes
        squares[seeds[own]] += totals.squares
        by_world[some.start - sample.first : some.stop - sample.first] += totals.by_world
        infections += totals.infections
    count = sample.worlds
    mean = (sizes / count).astype(float)
    spread = np.maximum(squares.astype(float) / count - mean**2, 0)
    error = np.ma.array(np.sqrt(spread / max(count - 1, 1)), mask=count == 1 and not setting.disease.is_certain)
    columns = {"size": mean, "error": error, "risk": (infections / (count * nodes)).astype(float)}
    return Outcome(setting, seeds[:0], columns, mean, _estimate(by_world / nodes, setting), None)


def _run_seeds(job: _InTurn, part: _Part) -> Totals:
    model, seeds, protected = job
    worlds, own = part

    def work(room: Room) -> Totals:
        counts = len(seeds[own]), len(seeds[own]), len(worlds)
        totals = Totals._make([*(np.zeros(count, np.int64) for count in counts), np.zeros(len(seeds), np.int32)])
        each_seed(model, room, Worlds(worlds.start, worlds.stop, protected), seeds[own], totals)
        return totals

    return in_room(model, work)


def _together(setting: Setting, seeds: np.ndarray, sample: Sample, workers: Workers) -> Outcome:
    model = setting.model
    if sample.protected.any():
        model = model._replace(events=model.events[~sample.protected[model.events[:, [SOURCE, TARGET]]].any(axis=1)])
    duration = setting.last - setting.origin
    length = max(-(-duration // _STRETCHES), 1)
    marks = np.minimum(np.arange(-(-duration // length) + 1) * length, duration)
    job = _Together(model, seeds, Stretches(len(marks), length * setting.parts))
    worlds = range(sample.first, sample.first + sample.worlds)
    parts = [worlds[at : at + LINE_BITS] for at in range(0, len(worlds), LINE_BITS)]
    infections = np.zeros(len(setting.nodes), np.int64)
    sizes = []
    curves = []
    for counts, curve in workers.map(_run_worlds, job, parts):
        infections += counts
        sizes.append(curve[-1].astype(np.int64))
        if len(curves) * LINE_BITS < _CURVE_WORLDS:
            curves.append(curve)
    infected = np.concatenate(curves, axis=1)
    low, median, high = np.percentile(infected, _BAND, axis=1, method="inverted_cdf").astype(np.int64)
    band = {"low": low, "median": median, "high": high}
    table = Table({"time": Times(setting.origin + marks, setting.clock), "mean": infected.mean(axis=1), **band})
    every = np.concatenate(sizes)
    return Outcome(setting, seeds, {"risk": infections / sample.worlds}, every, _estimate(every, setting), table)


def _run_worlds(job: _Together, worlds: range) -> tuple[np.ndarray, np.ndarray]:
    """How often each node was infected, and how many were by each time in each world."""
    model, seeds, stretches = job

    def work(room: Room) -> tuple[np.ndarray, np.ndarray]:
        infections = np.zeros(len(model.last_use), np.int32)
        each_world(model, room, worlds.start, len(worlds), seeds, infections)
        return infections, np.cumsum(room.curve[:, : len(worlds)], axis=0, dtype=np.int32)

    return in_room(model, work, stretches)


def _estimate(by_world: np.ndarray, setting: Setting) -> Estimate:
    if len(by_world) == 1:
        return Estimate(float(by_world[0]), 0.0 if setting.disease.is_certain else math.nan)
    return Estimate(float(by_world.mean()), float(by_world.std(ddof=1)) / math.sqrt(len(by_world)))
