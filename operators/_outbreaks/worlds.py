"""This module has the kernels that draw worlds and run outbreaks in them, and makes their workspace.

A *world* says which events pass an infection on, how long each node is infectious, and when a random onset is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._matrix import count_and_clear, in_column_order
from .._runtime import (
    LINE_BITS,
    LINE_BYTES,
    Int,
    aligned_lines,
    allocating,
    helper,
    kernel,
    load,
    load_word,
    splat,
    store,
    subroutine,
    trailing_zeros,
)
from .random_numbers import enter_world, exponential, uniform
from .scenario import FIRST, RANDOM, OutbreakModel
from .spreading import (
    FOR_EVER,
    IS_FULL,
    NODE_COLUMNS,
    PERIOD,
    SOURCE,
    START,
    TARGET,
    TOUCHED,
    Workspace,
    line_of_column,
    mark_infected,
    plant_seed,
    spread_through,
)

Result = TypeVar("Result")
FIRST_ENTRIES = 2**14  # the least number of entries in a new workspace
_TALLY_OF = in_column_order(np.arange(LINE_BITS).reshape(1, -1)).ravel()  # each column's position in `tallies`


class WorldRange(NamedTuple):
    """The worlds with the numbers from `first` up to `stop`, and who is protected in them."""

    first: int
    stop: int
    protected: np.ndarray  # bool (nodes,)


class OutbreakTotals(NamedTuple):
    """Sums over the outbreaks of some seeds, each on its own, in some worlds."""

    sizes: np.ndarray  # int64 (seeds,): the sum of the sizes of each seed's outbreaks
    squares: np.ndarray  # int64 (seeds,): the sum of the squares of those sizes
    by_world: np.ndarray  # int64 (worlds,): the sum of all seeds' sizes in each world
    infections: np.ndarray  # int32 (nodes,): how many runs infected each node


class CurveBins(NamedTuple):
    """The bins of time in which the curve counts infections: how many there are, and their length in subticks."""

    number: int
    length: int


_NO_CURVE = CurveBins(0, 1)


def workspace_bytes(model: OutbreakModel) -> int:
    """Estimate the memory that one task needs."""
    return len(model.last_use) * (2 * LINE_BYTES + 100) + 48 * len(model.events)


def with_workspace(model: OutbreakModel, work: Callable[[Workspace], Result], bins: CurveBins = _NO_CURVE) -> Result:
    """Return the result of `work` in a new workspace. With `bins`, each column of the workspace is a world.

    How many transitions and recoveries wait at once is not known ahead, so work that fills its workspace is done again
    in a larger one.
    """
    nodes = len(model.last_use)
    entries = max(FIRST_ENTRIES, nodes // 2)
    while True:
        lines = [aligned_lines(count) for count in (nodes, nodes, entries, 1)]
        state = np.zeros((nodes, NODE_COLUMNS), np.int64)
        state[:, PERIOD] = model.parameters.infectious
        workspace = Workspace(
            infected=lines[0].ctypes.data,
            infectious=lines[1].ctypes.data,
            entry_lines=lines[2].ctypes.data,
            scratch=lines[3][0],
            nodes=state,
            touched=np.empty(nodes, np.int32),
            entries=np.zeros((entries, 2), np.int64),
            heap=np.empty((entries, 3), np.int64),
            next_link=np.empty(2 * len(model.events) * model.parameters.has_open_links, np.int64),
            counters=np.zeros(5, np.int64),
            random=np.zeros(1, np.uint64),
            curve=np.zeros((bins.number, LINE_BITS), np.int32),
            bin_length=bins.length,
            last_use=model.last_use,
            parameters=model.parameters,
        )
        result = work(workspace)
        if not workspace.counters[IS_FULL]:
            return result
        entries *= 4


@helper
def _draw_onset(model: OutbreakModel, workspace: Workspace) -> Int:
    """Return a random onset if the model asks for one, or else `model.onset`."""
    return np.int64(uniform(workspace.random) * model.onset) if model.onset_kind == RANDOM else model.onset


@helper
def _first_from(events: np.ndarray, time: Int) -> int:
    """Return the position of the first event that starts at `time` or later."""
    low = 0
    high = len(events)
    while low < high:
        middle = (low + high) // 2
        if events[middle, START] < time:
            low = middle + 1
        else:
            high = middle
    return low


@allocating
def _draw_world(
    model: OutbreakModel, workspace: Workspace, since: int, protected: np.ndarray, passing: np.ndarray
) -> np.ndarray:
    """Draw each node's infectious period, and return the events that pass an infection on in this world.

    They are written to `passing`, which has the shape of `model.events`. Events before `since` are left out, unless
    contacts last. Events of `protected` nodes are always left out, but protection changes nothing else about the world.
    """
    parameters = model.parameters
    events = model.events
    for node in range(len(workspace.nodes) * parameters.exponential):
        workspace.nodes[node, PERIOD] = exponential(workspace.random, parameters.infectious, FOR_EVER)
    # The number of events between two that pass it on is geometric, so one draw skips them all.
    gap = -1 / math.log1p(-parameters.chance) if parameters.chance < 1 else 0.0
    at = 0 if model.has_lasting_contacts else _first_from(events, since)
    count = 0
    while parameters.chance:
        at += exponential(workspace.random, gap, FOR_EVER) if gap else 0
        if at >= len(events):
            break
        for column in range(5):
            passing[count, column] = events[at, column]
        # An event of a protected node is not counted, so the next one overwrites it.
        count += not (protected[events[at, SOURCE]] | protected[events[at, TARGET]])
        at += 1
    return passing[:count]


@subroutine
def _count_and_clear(workspace: Workspace, tallies: np.ndarray, infections: np.ndarray) -> None:
    """Add the infected nodes of each column to `tallies`, and each node's infected columns to `infections`.

    Then clear the `infected` lines. `tallies` has shape (512,), and column `c` is at `_TALLY_OF[c]`.
    """
    touched = workspace.touched[: workspace.counters[TOUCHED]]
    count_and_clear(workspace.infected, touched, (0, len(infections)), tallies, infections)
    workspace.counters[TOUCHED] = 0


@helper
def _plant_in_column(model: OutbreakModel, workspace: Workspace, seed: Int, column: Int, onset: Int) -> None:
    """Make a node the seed of one column, from its first event or else from `onset`.

    The seed can be infectious at once if none of its events comes earlier: either its onset is its first event, or no
    contacts last and the events that are run begin at the onset.
    """
    is_first = model.onset_kind == FIRST
    time = model.first_event[seed] if is_first else onset
    at_once = is_first or not model.has_lasting_contacts
    plant_seed(workspace, seed, line_of_column(workspace, column), time, at_once)


@kernel
def run_each_seed(
    model: OutbreakModel, workspace: Workspace, worlds: WorldRange, seeds: np.ndarray, totals: OutbreakTotals
) -> None:
    """In each world, run an outbreak from each of `seeds` on its own, and add the results to `totals`.

    Each column has one seed. `seeds` are in the order of their first events, so that 512 of them can skip all events
    before the first one's onset. A random onset is part of the world, and so the same for all seeds. The workspace is
    clear again after each 512 seeds.
    """
    passing = np.empty_like(model.events)
    tallies = np.zeros(LINE_BITS, np.int32)
    for world in range(worlds.first, worlds.stop):
        enter_world(workspace.random, model.seed, world)
        onset = _draw_onset(model, workspace)
        events = _draw_world(model, workspace, 0 if model.onset_kind == FIRST else onset, worlds.protected, passing)
        for first in range(0, len(seeds), LINE_BITS):
            columns = min(LINE_BITS, len(seeds) - first)
            for column in range(columns):
                if not worlds.protected[seeds[first + column]]:
                    _plant_in_column(model, workspace, seeds[first + column], column, onset)
            skipped = _first_from(events, model.first_event[seeds[first]]) if model.onset_kind == FIRST else 0
            spread_through(workspace, events[skipped:])
            _count_and_clear(workspace, tallies, totals.infections)
            for column in range(columns):
                size = np.int64(tallies[_TALLY_OF[column]])
                tallies[_TALLY_OF[column]] = 0
                totals.sizes[first + column] += size
                totals.squares[first + column] += size * size
                totals.by_world[world - worlds.first] += size
        if workspace.counters[IS_FULL]:
            return


@kernel
def run_given_seeds(
    model: OutbreakModel,
    workspace: Workspace,
    first_world: int,
    columns: int,
    seeds: np.ndarray,
    infections: np.ndarray,
) -> None:
    """Run `columns` outbreaks, each from all `seeds` together and each in a world of its own.

    All columns draw from the random numbers of the world `first_world`. How many columns infect each node is added to
    `infections`, of shape (nodes,). Each column's infections over time are counted in the workspace's curve.
    """
    enter_world(workspace.random, model.seed, first_world)
    used = splat(0)
    for column in range(columns):
        used = used | line_of_column(workspace, column)
    for seed in seeds:
        for column in range(columns if model.onset_kind == RANDOM else 1):
            onset = model.first_event[seed] if model.onset_kind == FIRST else _draw_onset(model, workspace)
            line = line_of_column(workspace, column) if model.onset_kind == RANDOM else used
            plant_seed(workspace, seed, line, onset, False)
    spread_through(workspace, model.events)
    _count_and_clear(workspace, np.zeros(LINE_BITS, np.int32), infections)


class CandidateSeeds(NamedTuple):
    """The seeds of the outbreaks on which candidates are tried.

    If `per_world` is 0, each world has one outbreak, from all seeds together. Otherwise the worlds take the seeds in
    rotation, `per_world` each, and each seed begins an outbreak of its own.
    """

    seeds: np.ndarray  # int64 (seeds,)
    per_world: int


@allocating
def _infected_pairs(workspace: Workspace, sizes: np.ndarray) -> np.ndarray:
    """Return each column with each node that is infected in it, with shape (pairs, 2), and clear the `infected` lines.

    The number of infected nodes in each column is added to `sizes`, of shape (512,).
    """
    touched = workspace.touched[: workspace.counters[TOUCHED]]
    pairs = np.empty((0, 2), np.int64)
    for filling in range(2):  # the first pass counts the pairs, and the second writes them
        count = 0
        for node in touched:
            for word in range(8):
                bits = np.uint64(load_word(workspace.infected + node * LINE_BYTES + 8 * word))
                while bits:
                    if filling:
                        pairs[count, 0] = 64 * word + trailing_zeros(bits)
                        pairs[count, 1] = node
                        sizes[pairs[count, 0]] += 1
                    count += 1
                    bits &= bits - np.uint64(1)
            if filling:
                store(workspace.infected + node * LINE_BYTES, splat(0))
        pairs = pairs if filling else np.empty((count, 2), np.int64)
    workspace.counters[TOUCHED] = 0
    return pairs


@subroutine
def _run_candidates(
    model: OutbreakModel,
    workspace: Workspace,
    events: np.ndarray,
    seeding: CandidateSeeds,
    onsets: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Run a column for each row of `pairs`: an outbreak's number, and the node to protect in it or -1.

    An outbreak's number is the position of its seed, if seeds begin outbreaks of their own. `onsets` then holds one
    time for all of them, and otherwise a time for each seed.
    """
    used = splat(0)
    for column in range(len(pairs)):
        outbreak, candidate = pairs[column, 0], pairs[column, 1]
        used = used | line_of_column(workspace, column)
        if candidate >= 0:
            mark_infected(workspace, candidate, line_of_column(workspace, column))
        if seeding.per_world and seeding.seeds[outbreak] != candidate:
            _plant_in_column(model, workspace, seeding.seeds[outbreak], column, onsets[0])
    for at in range(0 if seeding.per_world else len(seeding.seeds)):
        seed = seeding.seeds[at]
        line = used & ~load(workspace.infected + seed * LINE_BYTES)
        plant_seed(workspace, seed, line, model.first_event[seed] if model.onset_kind == FIRST else onsets[at], False)
    spread_through(workspace, events)


@kernel
def try_candidates(
    model: OutbreakModel, workspace: Workspace, worlds: WorldRange, seeding: CandidateSeeds, prevented: np.ndarray
) -> None:
    """Add to `prevented`, of shape (nodes,), how many infections each node's protection prevents in these worlds.

    Protecting a node changes nothing in an outbreak that does not infect it, so only the infected nodes are tried.
    """
    passing = np.empty_like(model.events)
    tallies = np.zeros(LINE_BITS, np.int32)
    unused = np.zeros(len(prevented), np.int32)
    onsets = np.empty(1 if seeding.per_world else len(seeding.seeds), np.int64)
    for world in range(worlds.first, worlds.stop):
        enter_world(workspace.random, model.seed, world)
        since = 0 if model.onset_kind == FIRST else FOR_EVER
        for at in range(len(onsets)):
            onsets[at] = _draw_onset(model, workspace)
            since = min(since, onsets[at])
        events = _draw_world(model, workspace, since, worlds.protected, passing)
        in_world = seeding
        if seeding.per_world:
            first = world % -(-len(seeding.seeds) // seeding.per_world) * seeding.per_world
            in_world = CandidateSeeds(seeding.seeds[first : first + seeding.per_world], seeding.per_world)

        # Run each outbreak without a candidate, unless its seed is protected.
        pairs = np.full((len(in_world.seeds) if in_world.per_world else 1, 2), -1)
        count = 0
        for outbreak in range(len(pairs)):
            pairs[count, 0] = outbreak
            count += not worlds.protected[in_world.seeds[outbreak]]
        _run_candidates(model, workspace, events, in_world, onsets, pairs[:count])
        sizes = np.zeros(LINE_BITS, np.int64)
        infected = _infected_pairs(workspace, sizes)

        # Run each outbreak again for each node that it infected, with that node protected.
        for first in range(0, len(infected), LINE_BITS):
            batch = infected[first : first + LINE_BITS].copy()
            for column in range(len(batch)):
                # The 1 makes up for the candidate, which is marked as infected and so is in the tally below.
                prevented[batch[column, 1]] += sizes[batch[column, 0]] + 1
                batch[column, 0] = pairs[batch[column, 0], 0]
            _run_candidates(model, workspace, events, in_world, onsets, batch)
            _count_and_clear(workspace, tallies, unused)
            for column in range(len(batch)):
                prevented[batch[column, 1]] -= tallies[_TALLY_OF[column]]
                tallies[_TALLY_OF[column]] = 0
        if workspace.counters[IS_FULL]:
            return
