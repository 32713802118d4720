"""Draw worlds, and run outbreaks in them.

A *world* says which events pass it on, and how long each node is infectious.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._matrix import harvest_bits, in_column_order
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
from .chance import enter_world, exponential, uniform
from .setting import FIRST, RANDOM, Model
from .spreading import (
    FOR_EVER,
    IS_FULL,
    NODE_COLUMNS,
    PERIOD,
    SOURCE,
    START,
    TARGET,
    TOUCHED,
    Room,
    mark,
    only,
    plant,
    spread_through,
)

Result = TypeVar("Result")
FIRST_ENTRIES = 2**14
_TALLY_OF = in_column_order(np.arange(LINE_BITS).reshape(1, -1)).ravel()  # each column's place among tallies


class Worlds(NamedTuple):
    first: int
    stop: int
    protected: np.ndarray  # for each node


class Totals(NamedTuple):
    """Over some worlds."""

    sizes: np.ndarray  # of each seed's outbreaks
    squares: np.ndarray
    by_world: np.ndarray  # the sum of all seeds' sizes
    infections: np.ndarray  # of each node


class Stretches(NamedTuple):
    """Of time, in each of which infections are counted."""

    number: int
    length: int


_NO_CURVE = Stretches(0, 1)


def room_bytes(model: Model) -> int:
    return len(model.last_use) * (2 * LINE_BYTES + 100) + 48 * len(model.events)


def in_room(model: Model, work: Callable[[Room], Result], curve: Stretches = _NO_CURVE) -> Result:
    """How much waits at once is not known ahead, so work that fills its room is done again in a larger one."""
    nodes = len(model.last_use)
    entries = max(FIRST_ENTRIES, nodes // 2)
    while True:
        lines = [aligned_lines(count) for count in (nodes, nodes, entries, 1)]
        state = np.zeros((nodes, NODE_COLUMNS), np.int64)
        state[:, PERIOD] = model.terms.infectious
        room = Room(
            infected=lines[0].ctypes.data,
            infectious=lines[1].ctypes.data,
            pool=lines[2].ctypes.data,
            spare=lines[3][0],
            nodes=state,
            touched=np.empty(nodes, np.int32),
            entries=np.zeros((entries, 2), np.int64),
            heap=np.empty((entries, 3), np.int64),
            following=np.empty(2 * len(model.events) * model.terms.has_links, np.int64),
            counters=np.zeros(5, np.int64),
            random=np.zeros(1, np.uint64),
            curve=np.zeros((curve.number, LINE_BITS), np.int32),
            stretch=curve.length,
            last_use=model.last_use,
            terms=model.terms,
        )
        result = work(room)
        if not room.counters[IS_FULL]:
            return result
        entries *= 4


@helper
def _draw_onset(model: Model, room: Room) -> Int:
    return np.int64(uniform(room.random) * model.onset) if model.onset_kind == RANDOM else model.onset


@helper
def _first_from(events: np.ndarray, time: Int) -> int:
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
def _draw_world(model: Model, room: Room, since: int, protected: np.ndarray, passing: np.ndarray) -> np.ndarray:
    """Returns the events from a time on that pass it on. Who is protected changes nothing else about the world."""
    terms = model.terms
    events = model.events
    for node in range(len(room.nodes) * terms.exponential):
        room.nodes[node, PERIOD] = exponential(room.random, terms.infectious, FOR_EVER)
    gap = -1 / math.log1p(-terms.chance) if terms.chance < 1 else 0.0
    at = 0 if model.has_lasting else _first_from(events, since)
    count = 0
    while terms.chance:
        at += exponential(room.random, gap, FOR_EVER) if gap else 0
        if at >= len(events):
            break
        for column in range(5):
            passing[count, column] = events[at, column]
        count += not (protected[events[at, SOURCE]] | protected[events[at, TARGET]])
        at += 1
    return passing[:count]


@subroutine
def _harvest(room: Room, tallies: np.ndarray, infections: np.ndarray) -> None:
    harvest_bits(room.infected, room.touched[: room.counters[TOUCHED]], (0, len(infections)), tallies, infections)
    room.counters[TOUCHED] = 0


@helper
def _plant_alone(model: Model, room: Room, seed: Int, column: Int, onset: Int) -> None:
    """The events that are run begin with the onset, unless some last."""
    is_first = model.onset_kind == FIRST
    plant(
        room,
        seed,
        only(room, column),
        model.first_event[seed] if is_first else onset,
        is_first or not model.has_lasting,
    )


@kernel
def each_seed(model: Model, room: Room, worlds: Worlds, seeds: np.ndarray, totals: Totals) -> None:
    """A column for each seed, which are in the order of their first events. A random onset is part of the world."""
    passing = np.empty_like(model.events)
    tallies = np.zeros(LINE_BITS, np.int32)
    for world in range(worlds.first, worlds.stop):
        enter_world(room.random, model.seed, world)
        onset = _draw_onset(model, room)
        events = _draw_world(model, room, 0 if model.onset_kind == FIRST else onset, worlds.protected, passing)
        for first in range(0, len(seeds), LINE_BITS):
            columns = min(LINE_BITS, len(seeds) - first)
            for column in range(columns):
                if not worlds.protected[seeds[first + column]]:
                    _plant_alone(model, room, seeds[first + column], column, onset)
            skipped = _first_from(events, model.first_event[seeds[first]]) if model.onset_kind == FIRST else 0
            spread_through(room, events[skipped:])
            _harvest(room, tallies, totals.infections)
            for column in range(columns):
                size = np.int64(tallies[_TALLY_OF[column]])
                tallies[_TALLY_OF[column]] = 0
                totals.sizes[first + column] += size
                totals.squares[first + column] += size * size
                totals.by_world[world - worlds.first] += size
        if room.counters[IS_FULL]:
            return


@kernel
def each_world(model: Model, room: Room, block: int, columns: int, seeds: np.ndarray, infections: np.ndarray) -> None:
    """A column for each world, with all seeds together. Infections are counted in the room's curve."""
    enter_world(room.random, model.seed, block)
    used = splat(0)
    for column in range(columns):
        used = used | only(room, column)
    for seed in seeds:
        for column in range(columns if model.onset_kind == RANDOM else 1):
            onset = model.first_event[seed] if model.onset_kind == FIRST else _draw_onset(model, room)
            plant(room, seed, only(room, column) if model.onset_kind == RANDOM else used, onset, False)
    spread_through(room, model.events)
    _harvest(room, np.zeros(LINE_BITS, np.int32), infections)


class Trials(NamedTuple):
    """The seeds of the outbreaks on which candidates are tried."""

    seeds: np.ndarray
    alone: int  # so many of them in each world, in turn and each alone; or 0 for all together


@allocating
def _infected_pairs(room: Room, sizes: np.ndarray) -> np.ndarray:
    """Each column and node that is infected in it. Clears the lines."""
    touched = room.touched[: room.counters[TOUCHED]]
    pairs = np.empty((0, 2), np.int64)
    for filling in range(2):
        count = 0
        for node in touched:
            for word in range(8):
                bits = np.uint64(load_word(room.infected + node * LINE_BYTES + 8 * word))
                while bits:
                    if filling:
                        pairs[count, 0] = 64 * word + trailing_zeros(bits)
                        pairs[count, 1] = node
                        sizes[pairs[count, 0]] += 1
                    count += 1
                    bits &= bits - np.uint64(1)
            if filling:
                store(room.infected + node * LINE_BYTES, splat(0))
        pairs = pairs if filling else np.empty((count, 2), np.int64)
    room.counters[TOUCHED] = 0
    return pairs


@subroutine
def _run_trials(
    model: Model, room: Room, events: np.ndarray, trials: Trials, onsets: np.ndarray, pairs: np.ndarray
) -> None:
    """A column for each pair of an outbreak and the node that is protected in it, or -1."""
    used = splat(0)
    for column in range(len(pairs)):
        outbreak, candidate = pairs[column, 0], pairs[column, 1]
        used = used | only(room, column)
        if candidate >= 0:
            mark(room, candidate, only(room, column))
        if trials.alone and trials.seeds[outbreak] != candidate:
            _plant_alone(model, room, trials.seeds[outbreak], column, onsets[0])
    for at in range(0 if trials.alone else len(trials.seeds)):
        seed = trials.seeds[at]
        line = used & ~load(room.infected + seed * LINE_BYTES)
        plant(room, seed, line, model.first_event[seed] if model.onset_kind == FIRST else onsets[at], False)
    spread_through(room, events)


@kernel
def try_candidates(model: Model, room: Room, worlds: Worlds, trials: Trials, spared: np.ndarray) -> None:
    """Add to each node how many infections its protection spares. It spares none in an outbreak that passes it by."""
    passing = np.empty_like(model.events)
    tallies = np.zeros(LINE_BITS, np.int32)
    unused = np.zeros(len(spared), np.int32)
    onsets = np.empty(1 if trials.alone else len(trials.seeds), np.int64)
    for world in range(worlds.first, worlds.stop):
        enter_world(room.random, model.seed, world)
        since = 0 if model.onset_kind == FIRST else FOR_EVER
        for at in range(len(onsets)):
            onsets[at] = _draw_onset(model, room)
            since = min(since, onsets[at])
        events = _draw_world(model, room, since, worlds.protected, passing)
        own = trials
        if trials.alone:
            first = world % -(-len(trials.seeds) // trials.alone) * trials.alone
            own = Trials(trials.seeds[first : first + trials.alone], trials.alone)
        pairs = np.full((len(own.seeds) if own.alone else 1, 2), -1)
        count = 0
        for outbreak in range(len(pairs)):
            pairs[count, 0] = outbreak
            count += not worlds.protected[own.seeds[outbreak]]
        _run_trials(model, room, events, own, onsets, pairs[:count])
        sizes = np.zeros(LINE_BITS, np.int64)
        infected = _infected_pairs(room, sizes)
        for first in range(0, len(infected), LINE_BITS):
            some = infected[first : first + LINE_BITS].copy()
            for column in range(len(some)):
                spared[some[column, 1]] += sizes[some[column, 0]] + 1  # the candidate is among those marked
                some[column, 0] = pairs[some[column, 0], 0]
            _run_trials(model, room, events, own, onsets, some)
            _harvest(room, tallies, unused)
            for column in range(len(some)):
                spared[some[column, 1]] -= tallies[_TALLY_OF[column]]
                tallies[_TALLY_OF[column]] = 0
        if room.counters[IS_FULL]:
            return
