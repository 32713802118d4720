"""These kernels run a route on one block of sources, with one unsigned SIMD lane for each source.

A larger value is always better, and 0 means unreached. So rows are merged by taking the maximum of each lane.

- For hops, a source starts with some *credit*, and each event that is crossed takes one off. The number of hops is the
  starting credit less what is left.
- For durations, a row has two lines. In the first, a lane holds the latest departure from its source that has arrived,
  with the top bit set. In the second, it holds the greatest value so far of that departure less its arrival time. The
  shortest duration is the value of the top bit less this.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime import (
    LINE_BYTES,
    Int,
    any_bit,
    helper,
    kernel,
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
    subtract_bytes,
    subtract_ints,
    subtract_words,
)
from ..._schedule import COMBINE, CROSS, DEPART, OPEN, DistanceRoute

_LOOK_AHEAD = 16
_ONES = 0x0101010101010101, 0x100000001  # a word with 1 in each 8-bit lane, and a word with 1 in each 32-bit lane


class RouteBlock(NamedTuple):
    """The rows of one block of sources, and how a route is to be run on them."""

    base: int  # the address of row 0; scratch rows lie before it
    bits: int  # the width of a lane: 8 or 32 for hops, and 32 or 64 for durations
    timed: bool  # whether it measures durations; the route's times must then count from 0
    first_row: int  # the starting row of the block's first source; the other sources' rows follow it
    first_step: int  # the step at which to begin, as no earlier one can involve these sources
    overflow: int  # the address of a word to set if a path uses up the credit of an 8-bit lane, or 0 for none


class _OpenLinks(NamedTuple):
    """The open links, and a queue of the changed rows that must still be passed on through them.

    A link is known by the step that opened it, plus 1, so that 0 means none. The negative numbers of scratch rows index
    the arrays from their ends.
    """

    links: np.ndarray  # (rows,): the first link in the list of those that leave each row
    queued: np.ndarray  # (rows,): whether each row is in the queue
    next_link: np.ndarray  # (steps,): the link that follows each link in its list
    queue: np.ndarray  # (rows,): a ring buffer of rows
    ends: np.ndarray  # (2,): how many rows have left the queue, and how many have joined it


@helper
def _lane_max(a, b, bits: int):  # noqa: ANN001, ANN202 - lines have no Python type
    if bits == 8:
        return max_bytes(a, b)
    return max_ints(a, b) if bits == 32 else max_words(a, b)


@helper
def _lane_subtract(line, amount: int, bits: int):  # noqa: ANN001, ANN202
    """Subtract `amount` from each lane, but never go below 0."""
    if bits == 8:
        return subtract_bytes(line, splat(amount * _ONES[0]))
    return subtract_ints(line, splat(amount * _ONES[1])) if bits == 32 else subtract_words(line, splat(amount))


@helper
def _nonzero(line):  # noqa: ANN001, ANN202
    """Return a line with 1 in each byte that is not 0 in `line`."""
    return subtract_bytes(line, _lane_subtract(line, 1, 8))


@helper
def _address(block: RouteBlock, row: Int) -> Int:
    return block.base + (np.int64(row) * LINE_BYTES << block.timed)


@helper
def _read_row(block: RouteBlock, row: Int, time: int, crossing: bool):  # noqa: ANN202
    """Return the line that a row passes on at `time`.

    For hops, `crossing` an event takes one credit from each lane. For durations, reading the starting row of one of the
    block's sources first records a departure at this time in its own lane.
    """
    at = _address(block, row)
    if not block.timed:
        line = _lane_subtract(load(at), np.int64(crossing), block.bits)
        if block.overflow and crossing and any_bit(_nonzero(load(at)) ^ _nonzero(line)):
            store_word(block.overflow, 1)
        return line
    lane = np.int64(row) - block.first_row
    if np.uint64(lane) < np.uint64(16 if block.bits == 32 else 8):  # a path may begin here and now
        if block.bits == 32:
            store_int(at + 4 * lane, time | 1 << 31)
        else:
            store_word(at + 8 * lane, time | -1 << 63)
    return load(at)


@helper
def _merge_into(block: RouteBlock, row: Int, line, time: int) -> bool:  # noqa: ANN001
    """Merge into a row a line that arrives at `time`. Return whether the row's first line changed."""
    at = _address(block, row)
    old = load(at)
    new = _lane_max(old, line, block.bits)
    store(at, new)
    if block.timed:
        store(at + LINE_BYTES, _lane_max(load(at + LINE_BYTES), _lane_subtract(line, time, block.bits), block.bits))
    return any_bit(old ^ new)


@helper
def _enqueue(opened: _OpenLinks, row: Int) -> None:
    """Queue a changed row, unless no open link leaves it or it is in the queue already."""
    if opened.links[row] and not opened.queued[row]:
        opened.queued[row] = True
        opened.queue[opened.ends[1] % len(opened.queue)] = row
        opened.ends[1] += 1


@subroutine
def _propagate(block: RouteBlock, route: DistanceRoute, opened: _OpenLinks, now: int) -> None:
    """Pass the queued rows on through their open links until nothing changes. Drop the links that have ended."""
    while opened.ends[0] < opened.ends[1]:
        row = opened.queue[opened.ends[0] % len(opened.queue)]
        opened.ends[0] += 1
        opened.queued[row] = False
        line = _read_row(block, row, now, True)
        listed = opened.links[row]
        opened.links[row] = 0
        while listed:
            step = listed - 1
            listed = opened.next_link[step]
            if route.ends[step] > now:
                opened.next_link[step] = opened.links[row]
                opened.links[row] = step + 1
                if _merge_into(block, route.steps[step, 1], line, now):
                    _enqueue(opened, route.steps[step, 1])


@kernel
def run_route(block: RouteBlock, route: DistanceRoute) -> None:
    """Run the steps of a route, from `block.first_step` on, on the rows of one block.

    After each step, every lane holds the best value over the paths so far, except for what the queued rows have yet to
    pass on through open links. That is passed on before the time changes, before any step that is neither `OPEN` nor
    `COMBINE`, and at the end.
    """
    steps, times = route.steps, route.times
    rows = (route.scratch + route.first_source + route.nodes) * (len(route.ends) > 0)
    next_link = np.empty(len(route.ends), np.int32)
    opened = _OpenLinks(
        np.zeros(rows, np.int32), np.zeros(rows, np.bool_), next_link, np.empty(rows, np.int32), np.zeros(2, np.int64)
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
        if rows and opened.ends[0] < opened.ends[1] and (times[i] != now or (kind != OPEN and kind != COMBINE)):
            _propagate(block, route, opened, now)
        now = times[i] if rows or block.timed else 0
        line = _read_row(block, steps[i, 2], now, kind <= DEPART or kind == OPEN)
        if kind != CROSS and kind != COMBINE and kind != OPEN:
            store(_address(block, a), line)
            continue
        if kind == OPEN:
            next_link[i] = opened.links[steps[i, 2]]
            opened.links[steps[i, 2]] = i + np.uint64(1)
        if _merge_into(block, a, line, now) and rows:
            _enqueue(opened, a)
    _propagate(block, route, opened, now)


@kernel
def sum_hops(lanes: np.ndarray, credit: int, sums: np.ndarray, reached: np.ndarray) -> None:
    """Add up the hops of one block, whose sources started with `credit`. `lanes` has shape (rows, sources).

    `sums` has shape (3, sources). To it are added each source's number of rows reached, its sum of hops, and its sum of
    1 / hops. To `reached`, of shape (rows,), is added the number of sources that reach each row.
    """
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
    """Add to `sums`, of shape (sources,), each source's shortest durations to all rows that it reaches.

    `lanes` has shape (rows, 2, sources), with each row's two lines. `half` is the value of a lane's top bit.
    """
    for row in range(len(lanes)):
        for lane in range(lanes.shape[2]):
            value = lanes[row, 1, lane]
            sums[lane] += np.float64(half - value) if value else 0.0
