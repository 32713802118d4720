"""This module makes schedules under a waiting limit, and for the event graph, without building that graph.

Each direction of a link gets a scratch row for what it carries: the union of what arrived at its tail within the limit.
That sliding union is kept as a queue of two stacks for each node, so a link costs a few operations however many others
it follows.

Where ties chain, each node also has an *outbox*: the scratch row `-1 - node`, for all that the node can pass on in the
present instant. The scratch row after the outboxes stays empty.
"""

from typing import NamedTuple

import numpy as np

from .._links import Links
from .._model import Columns
from .._runtime import distinct, helper, kernel
from .._time import NEVER
from .chains import close_instants
from .directed_contacts import DIRECTED_COLUMNS
from .operations import BOTH, COPY, MERGE, MOVE, Schedule, emit, free_row, new_pool, rows_taken, take_row

# The columns of `_ArrivalQueues.queues`. The first four are positions among the sorted arrivals:
# - A node's arrivals from _LOW to _MIDDLE are the front of its queue. Each row holds the union from there to _MIDDLE.
# - Those from _MIDDLE to _HIGH are the back, and the scratch row in _BACK holds their union.
# - Those from _HIGH to _STOP are yet to come.
# _IS_SEEDED says whether the node's row has been given the node itself. _FILLED is 1 + the first link of the last
# instant for which its outbox was filled.
_LOW, _MIDDLE, _HIGH, _STOP, _BACK, _IS_SEEDED, _FILLED = range(7)
_NODES_TO_NODES, _EVENTS_TO_EVENTS, _EVENTS_TO_NODES = range(3)  # what a schedule's sources and targets are


class _ArrivalQueues(NamedTuple):
    """An arrival for each direction of each link, sorted by head and then by time, with each node's queue of them.

    Attributes:
        queues: int64 (nodes, 7), with the columns that are listed above.
        times: int64 (arrivals,), the end of each arrival's link.
        rows: int32 (arrivals,), the scratch row with what the arrival brings; 0 until its link is scheduled.
        pool: the pool from which scratch rows are taken.
    """

    queues: np.ndarray
    times: np.ndarray
    rows: np.ndarray
    pool: np.ndarray


class _WaitingOptions(NamedTuple):
    """The settings of one schedule.

    Attributes:
        sides: the number of directions in which each link passes, 1 or 2.
        limit: the waiting limit in ticks, or NEVER.
        until: only arrivals before this time count for a node.
        kind: `_NODES_TO_NODES`, `_EVENTS_TO_EVENTS` or `_EVENTS_TO_NODES`.
        first_source: the row in which source 0 starts.
        flags_links: whether to flag each link by a `MOVE` of its row to itself, once that row has all that the link
            carries. A distance route counts a hop there.
    """

    sides: int
    limit: int
    until: int
    kind: int
    first_source: int
    flags_links: bool


class _InstantClosures(NamedTuple):
    """The operations that pass the outboxes on along the impulses of each instant, where ties chain.

    Attributes:
        operations: int32 (count, 2). They name nodes, which stand for their outboxes.
        ends: int64 (instants,), where each instant's operations end. It is empty if ties are strict.
    """

    operations: np.ndarray
    ends: np.ndarray


def waiting_schedule(links: Links, for_hops: bool = False) -> Schedule:
    """Return the schedule from nodes to nodes, for links in time order.

    `for_hops` is for a distance route. It flags each link, and has just one merge of outboxes for each impulse, so the
    caller must repeat those until nothing changes.
    """
    return _schedule(links, _NODES_TO_NODES, (len(links.nodes), len(links.nodes)), for_hops)


def event_schedule(links: Links, to_nodes: bool) -> Schedule:
    """Return the schedule from links to the links that they lead to, or with `to_nodes`, to the nodes.

    A two-way link can follow any link with which it shares a node.
    """
    kind, targets = (_EVENTS_TO_NODES, len(links.nodes)) if to_nodes else (_EVENTS_TO_EVENTS, len(links))
    return _schedule(links, kind, (len(links), targets), False)


def _schedule(links: Links, kind: int, shape: tuple[int, int], for_hops: bool) -> Schedule:
    """Allocate the arrays and run the kernel. `shape` is the number of sources and the number of targets."""
    sources, targets = shape
    sides = 2 if links.two_way else 1
    heads = np.column_stack([links.head, links.tail]).ravel() if links.two_way else links.head
    counts = np.bincount(heads, minlength=len(links.nodes))
    queues = np.zeros((len(counts), 7), np.int64)
    queues[:, _STOP] = np.cumsum(counts)
    queues[:, :_STOP] = (queues[:, _STOP] - counts)[:, None]
    by_end = np.argsort(links.end, kind="stable")
    positions, times = _place_arrivals(heads, links.end, by_end, sides, queues[:, _LOW].copy())
    closures = _closures(links, for_hops)
    operations = np.empty(((9 + 12 * links.ties_chain + for_hops) * len(heads) + len(counts), 2), np.int32)
    pool = new_pool(-1 - np.arange((len(counts) + 1) * links.ties_chain), len(heads) + len(counts))
    arrivals = _ArrivalQueues(queues, times, np.zeros(len(heads), np.int32), pool)
    limit = NEVER if links.max_wait is None else links.max_wait
    options = _WaitingOptions(sides, limit, links.until, kind, targets, for_hops)
    emitted = _schedule_links(links.columns, positions, arrivals, options, closures, operations)
    return Schedule(operations[:emitted], range(targets, targets + sources), range(targets), rows_taken(pool))


def _closures(given: Links, unclosed: bool) -> _InstantClosures:
    """Return the operations that close each instant; or if `unclosed`, just one merge for each impulse."""
    if not given.ties_chain:
        return _InstantClosures(np.zeros((0, 2), np.int32), np.zeros(0, np.int64))
    links = given.one_way().columns
    nodes = len(given.nodes)
    if unclosed:
        impulses = links.take(links.end == links.start)
        operations = np.column_stack([impulses.target << 2 | MERGE, impulses.source])
        return _InstantClosures(operations, impulses.start.searchsorted(distinct(links.start), "right"))
    operations = np.empty((2 * len(links.start), 2), np.int32)
    ends = close_instants(links, np.zeros((nodes, DIRECTED_COLUMNS), np.int32), operations)
    return _InstantClosures(operations, ends)


@kernel
def _place_arrivals(
    heads: np.ndarray, end: np.ndarray, by_end: np.ndarray, sides: int, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sort the arrivals by head and then by time. Return each one's position in that order, and the sorted times.

    `heads` is int32, with `sides` entries for each link, and both results are int64 arrays of its length. `end` has the
    end of each link, and `by_end` lists the links in that order. `free` is int64 (nodes,), and throughout the loop
    holds the next free position of each node.
    """
    positions = np.empty(len(heads), np.int64)
    times = np.empty(len(heads), np.int64)
    for event in by_end:
        for link in range(event * sides, (event + 1) * sides):
            positions[link] = free[heads[link]]
            times[free[heads[link]]] = end[event]
            free[heads[link]] += 1
    return positions, times


@helper
def _merge_recent(
    into: int, node: int, moment: tuple[int, int], limit: int, arrivals: _ArrivalQueues, out: np.ndarray, written: int
) -> int:
    """Merge into the row `into` what scheduled links have brought to `node`, and drop what has expired from its queue.

    `moment` is `(now, before)`. An arrival counts if it is before `before`, and at most `limit` before `now`.
    """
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
            written = emit(out, written, COPY if high == middle else MERGE, queues[node, _BACK], rows[high])
        high += 1
    if low > middle:  # the back holds something that has expired, so all that is left moves to the front
        for at in range(high - 2, low - 1, -1):
            written = emit(out, written, MERGE, rows[at], rows[at + 1])
        middle = high
    if low < middle:
        written = emit(out, written, MERGE, into, rows[low])
    if middle < high:
        written = emit(out, written, MERGE, into, queues[node, _BACK])
    queues[node, _LOW] = low
    queues[node, _MIDDLE] = middle
    queues[node, _HIGH] = high
    return written


@helper
def _fill_outboxes(
    events: Columns, first: int, arrivals: _ArrivalQueues, options: _WaitingOptions, out: np.ndarray, written: int
) -> int:
    """Fill the outbox of each node that takes part in the instant which begins with link `first`."""
    source, target, start, end = events
    now = start[first]
    stop = first
    while stop < len(start) and start[stop] == now:
        for node in (source[stop], target[stop]):
            if arrivals.queues[node, _FILLED] <= first:
                arrivals.queues[node, _FILLED] = first + 1
                own = options.first_source + node if options.kind == _NODES_TO_NODES else -1 - len(arrivals.queues)
                written = emit(out, written, COPY, -1 - node, own)
                written = _merge_recent(-1 - node, node, (now, now + 1), options.limit, arrivals, out, written)
        if options.kind != _NODES_TO_NODES and end[stop] == now:
            written = emit(out, written, MERGE, -1 - target[stop], options.first_source + stop)
        stop += 1
    return written


@kernel
def _schedule_links(
    events: Columns,
    positions: np.ndarray,
    arrivals: _ArrivalQueues,
    options: _WaitingOptions,
    closures: _InstantClosures,
    out: np.ndarray,
) -> int:
    """Write the operations for all links to `out`, and return their number.

    `positions` is int64, and gives each direction of each link its place in `arrivals`. After a link's step of the
    loop, each of its directions has a scratch row with all the sources whose paths can go on through it.
    """
    source, target, start, end = events
    queues, _, rows, pool = arrivals
    sides, limit, until, kind, first_source, flags_links = options
    chains = len(closures.ends) > 0
    written = instant = closed = 0
    for i in range(len(start)):
        for node in (source[i], target[i]):
            if kind == _NODES_TO_NODES and not queues[node, _IS_SEEDED]:
                written = emit(out, written, MERGE, node, first_source + node)
                queues[node, _IS_SEEDED] = 1
        if chains and (i == 0 or start[i] > start[i - 1]):
            written = _fill_outboxes(events, i, arrivals, options, out, written)
            while closed < closures.ends[instant]:
                receiver = closures.operations[closed, 0] >> 2
                sender = closures.operations[closed, 1]
                written = emit(out, written, MERGE, -1 - receiver, -1 - sender)
                closed += 1
            instant += 1
        row = previous = 0
        for side in range(sides):
            tail, head = (target[i], source[i]) if side else (source[i], target[i])
            previous = row
            row = take_row(pool)
            written = emit(out, written, COPY, row, first_source + (tail if kind == _NODES_TO_NODES else i))
            if chains:
                written = emit(out, written, MERGE, row, -1 - tail)
            else:
                written = _merge_recent(row, tail, (start[i], start[i]), limit, arrivals, out, written)
            rows[positions[i * sides + side]] = row
            if flags_links:
                written = emit(out, written, MOVE, row, row)
            if kind == _NODES_TO_NODES and end[i] < until:
                written = emit(out, written, MERGE, head, row)
        if kind != _NODES_TO_NODES and sides == 2:
            written = emit(out, written, BOTH, row, previous)
        if kind == _EVENTS_TO_EVENTS:
            written = emit(out, written, MERGE, i, row)
        elif kind == _EVENTS_TO_NODES:
            written = emit(out, written, MERGE, source[i], row)
            written = emit(out, written, MERGE, target[i], row)
    for node in range(len(queues) if kind == _NODES_TO_NODES and not flags_links else 0):
        if not queues[node, _IS_SEEDED]:  # a node without links still reaches itself
            written = emit(out, written, MERGE, node, first_source + node)
    return written
