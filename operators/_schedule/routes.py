"""A schedule for rows of distances, in which each event is crossed once and no two rows are taken to be equal.

Crossing an event adds a hop, or notes the departure of its own source. Steps are `(kind, a, b)`, with rows as in a
`Schedule`. A link that is open passes on at once whatever its tail gains, until it ends.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._links import OPEN as OPEN_LINK
from .._links import TRIP, Links
from .._model import Columns
from .._runtime import helper, kernel
from .._time import NEVER
from .operations import COPY, MERGE, MOVE, free_row, pool_beside, rows_taken, take_row
from .waiting import waiting_schedule

CROSS = 0  # row[a] gains row[b], crossed
DEPART = 1  # row[a] = row[b], crossed
GAIN = 2  # row[a] gains row[b]
SET = 3  # row[a] = row[b]
OPEN = 4  # as CROSS, and the link stays open


class Route(NamedTuple):
    steps: np.ndarray
    times: np.ndarray
    ends: np.ndarray  # of the links that are opened, by step; empty if none is
    nodes: int  # what reaches node `i` ends in row `i`
    first_source: int  # and node `i` starts in this row + `i`
    scratch: int
    can_skip: bool  # the times rise, and no link is open beyond its instant


class _Out(NamedTuple):
    steps: np.ndarray
    times: np.ndarray
    ends: np.ndarray
    slots: np.ndarray  # of each link
    pool: np.ndarray


def route_of(given: Links) -> Route:
    """Return the route of links that are in time order."""
    if given.max_wait is not None:
        return _waiting_route(given)
    are_contacts = given.may_be_open and given.any_lasts()
    useful = given[(given.tail != given.head) & (given.arrivals() < given.until)].one_way()
    links = useful.columns
    kinds = useful.kinds()
    opened = kinds == OPEN_LINK
    trips = np.flatnonzero(kinds == TRIP)
    count = len(opened)
    steps, times = np.empty((2 * count, 3), np.int32), np.empty(2 * count, np.int64)
    out = _Out(
        steps,
        times,
        np.zeros(2 * count * bool(opened.any()), np.int64),
        np.zeros(count, np.int32),
        pool_beside(steps[:0], count),
    )
    # An impulse that is crossed in place could pass on by an open link, and then by another impulse of its instant.
    writers = np.full(len(given.nodes), -1 if are_contacts else 0, np.int32)
    by_end = trips[np.argsort(links.end[trips], kind="stable")]
    count = _plan(links, opened, by_end, (given.ties_chain, given.two_way), writers, out)
    return Route(
        steps[:count], times[:count], out.ends[:count], len(given.nodes), 0, rows_taken(out.pool), not are_contacts
    )


def _waiting_route(given: Links) -> Route:
    plan = waiting_schedule(given, for_hops=True)
    links = given.one_way()
    first, b = plan.operations.T
    a = first >> 2
    kinds = np.zeros(4, np.int32)
    kinds[[MERGE, COPY, MOVE]] = GAIN, SET, DEPART
    kinds = kinds[first & 3]
    crossed = np.cumsum(kinds == DEPART)
    times = np.where((a >= 0) & (b < 0), np.append(0, links.end)[crossed], np.append(links.start, 0)[crossed])
    nodes = len(given.nodes)
    if given.ties_chain:
        kinds[(a < 0) & (b < 0) & (a >= -nodes) & (b >= -nodes)] = OPEN
    ends = times + 1 if given.ties_chain else times[:0]
    return Route(np.column_stack([kinds, a, b]), times, ends, nodes, nodes, plan.scratch, False)


@helper
def _put(out: _Out, k: int, kind: int, a: int, b: int, time: int) -> int:
    out.steps[k, 0] = kind
    out.steps[k, 1] = a
    out.steps[k, 2] = b
    out.times[k] = time
    return k + 1


@helper
def _depart(links: Columns, link: int, out: _Out, k: int) -> int:
    out.slots[link] = take_row(out.pool)
    return _put(out, k, DEPART, out.slots[link], links.source[link], links.start[link])


@helper
def _arrive(links: Columns, link: int, out: _Out, k: int) -> int:
    free_row(out.pool, out.slots[link])
    return _put(out, k, GAIN, links.target[link], out.slots[link], links.end[link])


@kernel
def _plan(
    links: Columns, opened: np.ndarray, by_end: np.ndarray, rule: tuple[bool, bool], writers: np.ndarray, out: _Out
) -> int:
    """`writers` counts the impulses that reach each node in an instant. Below 0, none is crossed in place."""
    tail, head, start, end = links
    chains, mirrored = rule
    first = arrived = k = 0
    while True:
        through = start[first] - 1 + chains if first < len(start) else NEVER
        while arrived < len(by_end) and end[by_end[arrived]] <= through:
            k = _arrive(links, by_end[arrived], out, k)
            arrived += 1
        if first == len(start):
            return k
        now = start[first]
        stop = first
        while stop < len(start) and start[stop] == now:
            writers[head[stop]] += end[stop] == now and writers[head[stop]] >= 0
            stop += 1
        for link in range(first, stop):
            # A tail may be written by the link's own mirror, which only brings back what the head has.
            if not chains and not opened[link] and (end[link] > now or not 0 <= writers[tail[link]] <= mirrored):
                k = _depart(links, link, out, k)
        for link in range(first, stop):
            if not opened[link] and not out.slots[link] and end[link] == now:
                k = _put(out, k, CROSS, head[link], tail[link], now)
        for link in range(first, stop):
            writers[head[link]] = min(writers[head[link]], 0)
            if opened[link]:
                out.ends[k] = max(end[link], now + 1)
                k = _put(out, k, OPEN, head[link], tail[link], now)
            elif out.slots[link] and end[link] == now:
                k = _arrive(links, link, out, k)
        for link in range(first, stop if chains else first):
            if not opened[link]:
                k = _depart(links, link, out, k)
        first = stop
