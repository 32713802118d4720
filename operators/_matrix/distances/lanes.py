"""Run a route on one block of sources. A row is a line of unsigned lanes, in which more is better and 0 is unreached.

For hops, a source starts with some credit, and each event takes one. For durations, a lane holds the latest departure
from its source, in the upper half of its range; and a second line the best of that less the arrival.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import (
    LINE_BYTES,
    Int,
    any_bit,
    helper,
    kernel,
    less_bytes,
    less_ints,
    less_words,
    load,
    max_bytes,
    max_ints,
    max_words,
    prefetch,
    splat,
    store,
    store_int,
    store_word,
    subroutine,
)
from ..._schedule import CROSS, DEPART, GAIN, OPEN, Route

_LOOK_AHEAD = 16
_ONES = 0x0101010101010101, 0x100000001  # in each byte of a word, and in each half


class Block(NamedTuple):
    base: int  # the address of row 0
    bits: int  # of a lane
    timed: bool  # for durations; the route's times then count from 0
    first_row: int  # of the first source
    first_step: int
    spent: int  # the address of a word that is set if a path uses up a byte's credit; or 0


class _Open(NamedTuple):
    """Indexed by row; scratch rows wrap around."""

    links: np.ndarray  # the first that leaves it, as a step + 1
    queued: np.ndarray
    following: np.ndarray  # by step
    queue: np.ndarray
    ends: np.ndarray  # of the queue


@helper
def _larger(a, b, bits: int):  # noqa: ANN001, ANN202 - lines have no Python type
    if bits == 8:
        return max_bytes(a, b)
    return max_ints(a, b) if bits == 32 else max_words(a, b)


@helper
def _less(line, amount: int, bits: int):  # noqa: ANN001, ANN202
    if bits == 8:
        return less_bytes(line, splat(amount * _ONES[0]))
    return less_ints(line, splat(amount * _ONES[1])) if bits == 32 else less_words(line, splat(amount))


@helper
def _nonzero(line):  # noqa: ANN001, ANN202
    """1 in each byte that is not 0."""
    return less_bytes(line, _less(line, 1, 8))


@helper
def _address(block: Block, row: Int) -> Int:
    return block.base + (np.int64(row) * LINE_BYTES << block.timed)


@helper
def _read(block: Block, row: Int, time: int, crossing: bool):  # noqa: ANN202
    at = _address(block, row)
    if not block.timed:
        line = _less(load(at), np.int64(crossing), block.bits)
        if block.spent and crossing and any_bit(_nonzero(load(at)) ^ _nonzero(line)):
            store_word(block.spent, 1)
        return line
    lane = np.int64(row) - block.first_row
    if np.uint64(lane) < np.uint64(16 if block.bits == 32 else 8):  # a path may begin here and now
        if block.bits == 32:
            store_int(at + 4 * lane, time | 1 << 31)
        else:
            store_word(at + 8 * lane, time | -1 << 63)
    return load(at)


@helper
def _gain(block: Block, row: Int, line, time: int) -> bool:  # noqa: ANN001
    """Says whether the row changed."""
    at = _address(block, row)
    old = load(at)
    new = _larger(old, line, block.bits)
    store(at, new)
    if block.timed:
        store(at + LINE_BYTES, _larger(load(at + LINE_BYTES), _less(line, time, block.bits), block.bits))
    return any_bit(old ^ new)


@helper
def _enqueue(opened: _Open, row: Int) -> None:
    if opened.links[row] and not opened.queued[row]:
        opened.queued[row] = True
        opened.queue[opened.ends[1] % len(opened.queue)] = row
        opened.ends[1] += 1


@subroutine
def _pass_on(block: Block, route: Route, opened: _Open, now: int) -> None:
    """Through the open links, until no row gains any more."""
    while opened.ends[0] < opened.ends[1]:
        row = opened.queue[opened.ends[0] % len(opened.queue)]
        opened.ends[0] += 1
        opened.queued[row] = False
        line = _read(block, row, now, True)
        listed = opened.links[row]
        opened.links[row] = 0
        while listed:
            step = listed - 1
            listed = opened.following[step]
            if route.ends[step] > now:
                opened.following[step] = opened.links[row]
                opened.links[row] = step + 1
                if _gain(block, route.steps[step, 1], line, now):
                    _enqueue(opened, route.steps[step, 1])


@kernel
def run_route(block: Block, route: Route) -> None:
    steps, times = route.steps, route.times
    rows = (route.scratch + route.first_source + route.nodes) * (len(route.ends) > 0)
    following = np.empty(len(route.ends), np.int32)
    opened = _Open(
        np.zeros(rows, np.int32), np.zeros(rows, np.bool_), following, np.empty(rows, np.int32), np.zeros(2, np.int64)
    )
    last = np.uint64(len(steps) - 1)
    now = 0
    for i in range(np.uint64(block.first_step), np.uint64(len(steps))):
        ahead = min(i + np.uint64(_LOOK_AHEAD), last)
        prefetch(_address(block, steps[ahead, 1]))
        prefetch(_address(block, steps[ahead, 1]) + LINE_BYTES * block.timed)
        prefetch(_address(block, steps[ahead, 2]))
        kind = steps[i, 0]
        a = steps[i, 1]
        if rows and opened.ends[0] < opened.ends[1] and (times[i] != now or (kind != OPEN and kind != GAIN)):
            _pass_on(block, route, opened, now)
        now = times[i] if rows or block.timed else 0
        line = _read(block, steps[i, 2], now, kind <= DEPART or kind == OPEN)
        if kind != CROSS and kind != GAIN and kind != OPEN:
            store(_address(block, a), line)
            continue
        if kind == OPEN:
            following[i] = opened.links[steps[i, 2]]
            opened.links[steps[i, 2]] = i + np.uint64(1)
        if _gain(block, a, line, now) and rows:
            _enqueue(opened, a)
    _pass_on(block, route, opened, now)


@kernel
def sum_hops(lanes: np.ndarray, credit: int, sums: np.ndarray, reached: np.ndarray) -> None:
    """For each lane: the rows reached, and the sums of their hops and of 1 / hops."""
    counts, hops, closeness = sums[0], sums[1], sums[2]
    for row in range(len(lanes)):
        if not any_bit(load(np.int64(lanes.ctypes.data) + row * LINE_BYTES)):
            continue
        found = 0
        for lane in range(lanes.shape[1]):
            value = lanes[row, lane]
            taken = np.float64(credit - value)
            found += value != 0
            counts[lane] += 1.0 if value else 0.0
            hops[lane] += taken if value else 0.0
            closeness[lane] += 1.0 / taken if value else 0.0
        reached[row] += found


@kernel
def sum_durations(lanes: np.ndarray, half: Int, sums: np.ndarray) -> None:
    """`lanes[row, 1]` is a row's second line."""
    for row in range(len(lanes)):
        for lane in range(lanes.shape[2]):
            value = lanes[row, 1, lane]
            sums[lane] += np.float64(half - value) if value else 0.0
