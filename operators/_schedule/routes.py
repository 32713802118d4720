"""This module plans a distance route: the steps that compute hop counts or durations from each source.

Here a row holds a value for each source, and to *cross* it is to take it over a link. That adds a hop, or notes the
departure time if the link's tail is itself the source. Unlike a schedule, a route crosses each link once, and never
takes two rows to be equal. A link that is open passes on each improvement at its tail at once, until it ends.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._links import OPEN as OPEN_LINK
from .._links import TRIP, Links
from .._model import Columns
from .._runtime import helper, kernel
from .._time import NEVER
from .operations import COPY, MERGE, MOVE, free_row, new_pool, rows_taken, take_row
from .waiting import waiting_schedule

CROSS = 0  # row[a] = the better of row[a] and the crossed row[b]
DEPART = 1  # row[a] = the crossed row[b]
COMBINE = 2  # row[a] = the better of row[a] and row[b]
SET = 3  # row[a] = row[b]
OPEN = 4  # as CROSS, and the link stays open


class DistanceRoute(NamedTuple):
    """The steps that compute distances, in the order in which they must run.

    Attributes:
        steps: int32 (steps, 3), each `(kind, a, b)`. Rows are numbered as in a `Schedule`.
        times: int64 (steps,), the time of each step.
        ends: int64 (steps,), for an `OPEN` step, the time at which its link closes. It is empty if no link opens.
        nodes: the number of nodes. What reaches node `i` ends in row `i`.
        first_source: node `i` starts in row `first_source + i`.
        scratch: the number of scratch rows.
        can_skip: whether a source may skip the steps before its first departure. That is so if the times rise, and no
            link is open beyond its instant.
    """

    steps: np.ndarray
    times: np.ndarray
    ends: np.ndarray
    nodes: int
    first_source: int
    scratch: int
    can_skip: bool


class _RouteOutput(NamedTuple):
    """The arrays that the kernel fills.

    Attributes:
        steps, times, ends: as in the route, with room for two steps for each link.
        rows: int32 (links,), the scratch row of each link that has departed into one, or else 0.
        pool: the pool from which scratch rows are taken.
    """

    steps: np.ndarray
    times: np.ndarray
    ends: np.ndarray
    rows: np.ndarray
    pool: np.ndarray


def route_of(given: Links) -> DistanceRoute:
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
    out = _RouteOutput(
        steps,
        times,
        np.zeros(2 * count * bool(opened.any()), np.int64),
        np.zeros(count, np.int32),
        new_pool(steps[:0], count),
    )
    # An impulse that is crossed in place could pass on by an open link, and then by another impulse of its instant.
    writers = np.full(len(given.nodes), -1 if are_contacts else 0, np.int32)
    by_end = trips[np.argsort(links.end[trips], kind="stable")]
    count = _plan_steps(links, opened, by_end, (given.ties_chain, given.two_way), writers, out)
    return DistanceRoute(
        steps[:count], times[:count], out.ends[:count], len(given.nodes), 0, rows_taken(out.pool), not are_contacts
    )


def _waiting_route(given: Links) -> DistanceRoute:
    """Return the route under a waiting limit, by translating each operation of that schedule into a step.

    `waiting.py` describes that schedule, and the outboxes that it uses where ties chain.
    """
    plan = waiting_schedule(given, for_hops=True)
    links = given.one_way()
    first, b = plan.operations.T
    a = first >> 2
    kinds = np.zeros(4, np.int32)  # the kind of step for each kind of operation
    kinds[[MERGE, COPY, MOVE]] = COMBINE, SET, DEPART
    kinds = kinds[first & 3]
    crossed = np.cumsum(kinds == DEPART)
    times = np.where((a >= 0) & (b < 0), np.append(0, links.end)[crossed], np.append(links.start, 0)[crossed])
    nodes = len(given.nodes)
    if given.ties_chain:
        kinds[(a < 0) & (b < 0) & (a >= -nodes) & (b >= -nodes)] = OPEN  # the merges between two outboxes
    ends = times + 1 if given.ties_chain else times[:0]
    return DistanceRoute(np.column_stack([kinds, a, b]), times, ends, nodes, nodes, plan.scratch, False)


@helper
def _emit_step(out: _RouteOutput, written: int, kind: int, a: int, b: int, time: int) -> int:
    out.steps[written, 0] = kind
    out.steps[written, 1] = a
    out.steps[written, 2] = b
    out.times[written] = time
    return written + 1


@helper
def _depart(links: Columns, link: int, out: _RouteOutput, written: int) -> int:
    out.rows[link] = take_row(out.pool)
    return _emit_step(out, written, DEPART, out.rows[link], links.source[link], links.start[link])


@helper
def _arrive(links: Columns, link: int, out: _RouteOutput, written: int) -> int:
    free_row(out.pool, out.rows[link])
    return _emit_step(out, written, COMBINE, links.target[link], out.rows[link], links.end[link])


@kernel
def _plan_steps(
    links: Columns,
    opened: np.ndarray,
    by_end: np.ndarray,
    rule: tuple[bool, bool],
    writers: np.ndarray,
    out: _RouteOutput,
) -> int:
    """Write the steps for one-way links in time order to `out`, and return their number.

    `opened` is bool (links,), and says which links are open. `by_end` lists the trips in the order of their ends.
    `rule` says whether ties chain, and whether each link is listed with its reverse.

    `writers` is int32 (nodes,), and counts the impulses that reach each node in the present instant. An impulse is
    crossed in place, without a scratch row, only if no other one writes to its tail. If `writers` is filled with -1,
    none is crossed in place.

    Each step of the loop is one instant. Before it, all trips that it can follow have arrived, and no count is above 0.
    """
    tail, head, start, end = links
    chains, mirrored = rule
    first = arrived = written = 0
    while True:
        through = start[first] - 1 + chains if first < len(start) else NEVER
        while arrived < len(by_end) and end[by_end[arrived]] <= through:
            written = _arrive(links, by_end[arrived], out, written)
            arrived += 1
        if first == len(start):
            return written
        now = start[first]
        stop = first
        while stop < len(start) and start[stop] == now:
            writers[head[stop]] += end[stop] == now and writers[head[stop]] >= 0
            stop += 1
        for link in range(first, stop):
            # A tail may be written by the link's own reverse, which only brings back what the head has.
            if not chains and not opened[link] and (end[link] > now or not 0 <= writers[tail[link]] <= mirrored):
                written = _depart(links, link, out, written)
        for link in range(first, stop):
            if not opened[link] and not out.rows[link] and end[link] == now:
                written = _emit_step(out, written, CROSS, head[link], tail[link], now)
        for link in range(first, stop):
            writers[head[link]] = min(writers[head[link]], 0)
            if opened[link]:
                out.ends[written] = max(end[link], now + 1)
                written = _emit_step(out, written, OPEN, head[link], tail[link], now)
            elif out.rows[link] and end[link] == now:
                written = _arrive(links, link, out, written)
        for link in range(first, stop if chains else first):
            if not opened[link]:
                written = _depart(links, link, out, written)
        first = stop
