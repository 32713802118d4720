"""Schedules under a waiting limit, on the implicit event graph.

An event carries the union of what arrived at its source within the limit. That sliding union is kept as a queue of
two stacks for each node, so an event costs a few operations however many others it follows.
"""

from typing import NamedTuple

import numpy as np

from .._links import Links
from .._model import Columns
from .._runtime import distinct, helper, kernel
from .._time import NEVER
from .chains import close_instants
from .flows import FLOW_MARKS
from .operations import BOTH, COPY, MERGE, MOVE, Schedule, emit, free_row, pool_beside, rows_taken, take_row

# A node's arrivals from LOW to MIDDLE each hold the union of the rest of that stretch; the row BACK holds the
# union from MIDDLE to HIGH; those from HIGH to STOP are yet to come.
_LOW, _MIDDLE, _HIGH, _STOP, _BACK, _MET, _FILLED = range(7)
_NODES, _EVENTS_TO_EVENTS, _EVENTS_TO_NODES = range(3)


class _Arrivals(NamedTuple):
    """Sorted by node, and then by time."""

    queues: np.ndarray  # for each node, the columns above
    times: np.ndarray
    rows: np.ndarray
    pool: np.ndarray


class _Terms(NamedTuple):
    sides: int
    limit: int
    until: int
    kind: int
    first_source: int  # the row in which source 0 starts
    marks_links: bool  # by a MOVE of each link's row to itself, once that has all that the link carries


class _Closures(NamedTuple):
    """Where ties chain, each node has a scratch row, its *hub*, for all that it can pass on in the present instant.

    The scratch row after the hubs stays empty.
    """

    operations: np.ndarray  # that close the hubs under an instant's impulses
    ends: np.ndarray  # of those, for each instant; none if ties are strict


def waiting_schedule(links: Links, for_hops: bool = False) -> Schedule:
    """From nodes to nodes. `for_hops` marks each link, and leaves it to the caller to close the hubs."""
    return _schedule(links, _NODES, (len(links.nodes), len(links.nodes)), for_hops)


def event_schedule(links: Links, to_nodes: bool) -> Schedule:
    """From links to the links or nodes that they lead to. Two-way links follow any that share a node."""
    kind, targets = (_EVENTS_TO_NODES, len(links.nodes)) if to_nodes else (_EVENTS_TO_EVENTS, len(links))
    return _schedule(links, kind, (len(links), targets), False)


def _schedule(links: Links, kind: int, shape: tuple[int, int], for_hops: bool) -> Schedule:
    sources, targets = shape
    sides = 2 if links.two_way else 1
    heads = np.column_stack([links.head, links.tail]).ravel() if links.two_way else links.head
    counts = np.bincount(heads, minlength=len(links.nodes))
    queues = np.zeros((len(counts), 7), np.int64)
    queues[:, _STOP] = np.cumsum(counts)
    queues[:, :_STOP] = (queues[:, _STOP] - counts)[:, None]
    by_end = np.argsort(links.end, kind="stable")
    places, times = _place_arrivals(heads, links.end, by_end, sides, queues[:, _LOW].copy())
    closures = _closures(links, for_hops)
    operations = np.empty(((9 + 12 * links.ties_chain + for_hops) * len(heads) + len(counts), 2), np.int32)
    pool = pool_beside(-1 - np.arange((len(counts) + 1) * links.ties_chain), len(heads) + len(counts))
    arrivals = _Arrivals(queues, times, np.zeros(len(heads), np.int32), pool)
    limit = NEVER if links.max_wait is None else links.max_wait
    terms = _Terms(sides, limit, links.until, kind, targets, for_hops)
    emitted = _emit_all(links.columns, places, arrivals, terms, closures, operations)
    return Schedule(operations[:emitted], range(targets, targets + sources), range(targets), rows_taken(pool))


def _closures(given: Links, unclosed: bool) -> _Closures:
    if not given.ties_chain:
        return _Closures(np.zeros((0, 2), np.int32), np.zeros(0, np.int64))
    links = given.one_way().columns
    nodes = len(given.nodes)
    if unclosed:
        impulses = links.take(links.end == links.start)
        operations = np.column_stack([impulses.target << 2 | MERGE, impulses.source])
        return _Closures(operations, impulses.start.searchsorted(distinct(links.start), "right"))
    operations = np.empty((2 * len(links.start), 2), np.int32)
    return _Closures(operations, close_instants(links, np.zeros((nodes, FLOW_MARKS), np.int32), operations))


@kernel
def _place_arrivals(
    heads: np.ndarray, end: np.ndarray, by_end: np.ndarray, sides: int, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each link's place among arrivals sorted by node and time, and those times."""
    places = np.empty(len(heads), np.int64)
    times = np.empty(len(heads), np.int64)
    for event in by_end:
        for link in range(event * sides, (event + 1) * sides):
            places[link] = free[heads[link]]
            times[free[heads[link]]] = end[event]
            free[heads[link]] += 1
    return places, times


@helper
def _gather(
    into: int, node: int, moment: tuple[int, int], limit: int, arrivals: _Arrivals, out: np.ndarray, k: int
) -> int:
    """Merge into a row what links of earlier instants brought to a node `before` a time, at most `limit` ago."""
    now, before = moment
    queues, times, rows, pool = arrivals
    low = queues[node, _LOW]
    middle = queues[node, _MIDDLE]
    high = queues[node, _HIGH]
    stop = queues[node, _STOP]
    while low < stop and times[low] < now and np.uint64(now - times[low]) > np.uint64(limit):
        free_row(pool, rows[low])
        low += 1
    high = max(high, low)
    while high < stop and times[high] < before and rows[high]:
        if low <= middle:
            if queues[node, _BACK] == 0:
                queues[node, _BACK] = take_row(pool)
            k = emit(out, k, COPY if high == middle else MERGE, queues[node, _BACK], rows[high])
        high += 1
    if low > middle:  # the back holds something that has expired, so all that is left moves to the front
        for at in range(high - 2, low - 1, -1):
            k = emit(out, k, MERGE, rows[at], rows[at + 1])
        middle = high
    if low < middle:
        k = emit(out, k, MERGE, into, rows[low])
    if middle < high:
        k = emit(out, k, MERGE, into, queues[node, _BACK])
    queues[node, _LOW] = low
    queues[node, _MIDDLE] = middle
    queues[node, _HIGH] = high
    return k


@helper
def _fill_hubs(events: Columns, first: int, arrivals: _Arrivals, terms: _Terms, out: np.ndarray, k: int) -> int:
    """For the instant that begins with an event."""
    source, target, start, end = events
    now = start[first]
    stop = first
    while stop < len(start) and start[stop] == now:
        for node in (source[stop], target[stop]):
            if arrivals.queues[node, _FILLED] <= first:
                arrivals.queues[node, _FILLED] = first + 1
                own = terms.first_source + node if terms.kind == _NODES else -1 - len(arrivals.queues)
                k = _gather(
                    -1 - node, node, (now, now + 1), terms.limit, arrivals, out, emit(out, k, COPY, -1 - node, own)
                )
        if terms.kind != _NODES and end[stop] == now:
            k = emit(out, k, MERGE, -1 - target[stop], terms.first_source + stop)
        stop += 1
    return k


@kernel
def _emit_all(
    events: Columns, places: np.ndarray, arrivals: _Arrivals, terms: _Terms, closures: _Closures, out: np.ndarray
) -> int:
    source, target, start, end = events
    queues, _, rows, pool = arrivals
    sides, limit, until, kind, first_source, marks_links = terms
    chains = len(closures.ends) > 0
    k = instant = closed = 0
    for i in range(len(start)):
        for node in (source[i], target[i]):
            if kind == _NODES and not queues[node, _MET]:
                k = emit(out, k, MERGE, node, first_source + node)
                queues[node, _MET] = 1
        if chains and (i == 0 or start[i] > start[i - 1]):
            k = _fill_hubs(events, i, arrivals, terms, out, k)
            while closed < closures.ends[instant]:
                k = emit(out, k, MERGE, -1 - (closures.operations[closed, 0] >> 2), -1 - closures.operations[closed, 1])
                closed += 1
            instant += 1
        row = previous = 0
        for side in range(sides):
            tail, head = (target[i], source[i]) if side else (source[i], target[i])
            previous = row
            row = take_row(pool)
            k = emit(out, k, COPY, row, first_source + (tail if kind == _NODES else i))
            if chains:
                k = emit(out, k, MERGE, row, -1 - tail)
            else:
                k = _gather(row, tail, (start[i], start[i]), limit, arrivals, out, k)
            rows[places[i * sides + side]] = row
            if marks_links:
                k = emit(out, k, MOVE, row, row)
            if kind == _NODES and end[i] < until:
                k = emit(out, k, MERGE, head, row)
        if kind != _NODES and sides == 2:
            k = emit(out, k, BOTH, row, previous)
        if kind == _EVENTS_TO_EVENTS:
            k = emit(out, k, MERGE, i, row)
        elif kind == _EVENTS_TO_NODES:
            k = emit(out, emit(out, k, MERGE, source[i], row), MERGE, target[i], row)
    for node in range(len(queues) if kind == _NODES and not marks_links else 0):
        if not queues[node, _MET]:  # a node without links still reaches itself
            k = emit(out, k, MERGE, node, first_source + node)
    return k
