"""This module runs links over the arrivals: each link offers its head the spreads that its tail holds.

A link whose deadline is after its start stays *open* until then. That is so for a contact, and for any link where ties
chain. If its tail gets a new arrival meanwhile, the tail joins a queue, and the link is crossed again.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED
from .._runtime import LINE_BYTES, Int, helper, kernel, prefetch, subroutine, trailing_zeros
from .arrivals import (
    CARRIED,
    CHANGES,
    IS_FULL,
    IS_QUEUED,
    IS_SEED,
    LATEST_TIME,
    LIST_HEAD,
    NO_WAITING_LIMIT,
    OFFERED,
    OPEN_LINKS,
    PASSED,
    QUEUED,
    SpreadState,
    arrive,
    finish_counting,
)

_LOOK_AHEAD = 16  # how many rows ahead the nodes of a link are prefetched


class TimedLinks(NamedTuple):
    """The columns of some `Links`, sorted by start, with the deadline and the arrival of each.

    `tail` and `head` are int32 node codes, and the others are int64 ticks. All have one entry for each link.
    """

    tail: np.ndarray
    head: np.ndarray
    start: np.ndarray
    end: np.ndarray
    deadline: np.ndarray
    arrival: np.ndarray


class _SweptLink(NamedTuple):
    """One direction of one link. What its tail holds before `deadline` reaches its head, no earlier than `arrival`."""

    tail: Int
    head: Int
    start: Int
    end: Int
    deadline: Int
    arrival: Int


@helper
def _link_at(links: TimedLinks, row: Int, side: Int) -> _SweptLink:
    """Return the link in `row`: as it is if `side` is 0, and reversed if `side` is 1."""
    start = links.start[row]
    tail = np.int64(links.head[row] if side else links.tail[row])
    head = np.int64(links.tail[row] if side else links.head[row])
    return _SweptLink(tail, head, start, max(links.end[row], start), links.deadline[row], links.arrival[row])


@helper
def _seed_bits(state: SpreadState, node: Int, word: int) -> Int:
    """Return one word of the spreads of which `node` is a seed."""
    return state.seeds[node, word] if state.nodes[node, IS_SEED] else np.uint64(0)


@helper
def _offer(state: SpreadState, link: _SweptLink, time: Int) -> None:
    """Let the `OFFERED` row arrive at the link's head at `time`, without the spreads that begin after the link."""
    rule = state.rule
    offered = state.scratch[OFFERED]
    # If the head has no later arrival, only the spreads that it lacks can matter, so only they need the check.
    is_latest = rule.max_wait == NO_WAITING_LIMIT and state.nodes[link.head, LATEST_TIME] <= time
    for word in range(len(offered) if link.start < rule.latest_first else 0):
        doubtful = offered[word] & ~state.rows[link.head, word] if is_latest else offered[word]
        if not rule.may_be_open:  # a spread that came to the tail by a link had begun before this link starts
            doubtful &= _seed_bits(state, link.tail, word)
        while doubtful:
            bit = trailing_zeros(doubtful)
            doubtful &= doubtful - np.uint64(1)
            if link.start < rule.first[64 * word + bit] and link.end <= rule.after[64 * word + bit]:
                offered[word] &= ~(np.uint64(1) << np.uint64(bit))
    if time < rule.until:
        arrive(state, link.head, time, link.tail, link.start)


@helper
def _load_carried(state: SpreadState, link: _SweptLink) -> None:
    """Fill the `CARRIED` row with the spreads that the link's tail can pass on at the link's start."""
    arrivals = state.arrivals
    carried = state.scratch[CARRIED]
    is_limited = state.rule.max_wait != NO_WAITING_LIMIT
    for word in range(len(carried)):
        carried[word] = _seed_bits(state, link.tail, word) if is_limited else state.rows[link.tail, word]
    latest = min(link.arrival, link.deadline - 1)
    held = state.nodes[link.tail, LIST_HEAD] if is_limited or state.nodes[link.tail, LATEST_TIME] > latest else 0
    while held and arrivals.time[held] > latest:
        for word in range(0 if is_limited else len(carried)):
            carried[word] &= ~arrivals.masks[arrivals.mask[held], word]
        held = np.int64(arrivals.next[held])
    while is_limited and held and np.uint64(link.start - arrivals.time[held]) <= np.uint64(state.rule.max_wait):
        lacking = np.uint64(0)
        for word in range(len(carried)):
            carried[word] |= arrivals.masks[arrivals.mask[held], word]
            lacking |= state.rows[link.tail, word] & ~carried[word]
        held = np.int64(arrivals.next[held]) if lacking else 0


@helper
def _deliver(state: SpreadState, link: _SweptLink) -> None:
    """Offer the head each arrival that the tail has while the link is open, at its own time; then the `CARRIED` row."""
    arrivals = state.arrivals
    offered = state.scratch[OFFERED]
    held = state.nodes[link.tail, LIST_HEAD] if link.deadline - 1 > link.arrival else 0
    while True:
        time = max(arrivals.time[held], link.arrival) if held else link.arrival
        bits = arrivals.masks[arrivals.mask[held]] if time > link.arrival else state.scratch[CARRIED]
        for word in range(len(offered)):
            offered[word] = bits[word]
        if time == link.arrival or time < link.deadline:
            _offer(state, link, time)
        if time == link.arrival:
            return
        held = np.int64(arrivals.next[held])


@helper
def _may_pass(state: SpreadState, link: _SweptLink) -> bool:
    """Tell cheaply whether the link might add an arrival at its head, or bring one forward. False is certain."""
    if not state.nodes[link.tail, LIST_HEAD] or (link.tail == link.head and state.rule.max_wait == NO_WAITING_LIMIT):
        return False
    new = np.uint64(0)
    for word in range(state.rows.shape[1]):
        new |= state.rows[link.tail, word] & ~state.rows[link.head, word]
    return new != 0 or state.nodes[link.head, LATEST_TIME] > link.arrival or state.rule.max_wait != NO_WAITING_LIMIT


@helper
def _deliver_and_queue(state: SpreadState, link: _SweptLink, queue: np.ndarray) -> None:
    """Deliver along the link. If that changes a head which has open links of its own, put the head in the queue."""
    changes = state.counters[CHANGES]
    _deliver(state, link)
    if (
        state.counters[CHANGES] > changes
        and state.nodes[link.head, OPEN_LINKS]
        and not state.nodes[link.head, IS_QUEUED]
    ):
        state.nodes[link.head, IS_QUEUED] = 1
        queue[state.counters[QUEUED] % len(queue)] = link.head
        state.counters[QUEUED] += 1


@helper
def _cross(state: SpreadState, link: _SweptLink, queue: np.ndarray) -> None:
    _load_carried(state, link)
    _deliver_and_queue(state, link, queue)


@subroutine
def _run_gathering(state: SpreadState, links: TimedLinks, first: Int, queue: np.ndarray) -> Int:
    """Run the gathering that begins in row `first`, and return the row after it.

    A gathering is a run of rows whose end is `GATHERED`. What any of their tails holds reaches all of their heads.
    """
    stop = first
    while stop < len(links.end) and links.end[stop] == GATHERED:
        stop += 1
    carried, passed = state.scratch[CARRIED], state.scratch[PASSED]
    for word in range(len(passed)):
        passed[word] = 0
    for row in range(first, stop):
        link = _link_at(links, row, 0)
        _load_carried(state, link)
        new = np.uint64(0)
        for word in range(len(passed)):
            carried[word] &= ~passed[word]
            passed[word] |= carried[word]
            new |= carried[word]
        for other in range(first, stop if new else first):
            head = np.int64(links.head[other])
            to_head = _SweptLink(link.tail, head, link.start, link.end, link.deadline, link.arrival)
            _deliver_and_queue(state, to_head, queue)
    return stop


@subroutine
def _drain_queue(state: SpreadState, links: TimedLinks, now: Int, queue: np.ndarray, next_link: np.ndarray) -> None:
    """Pass on the new arrivals of the queued nodes through their open links, until no node changes any more.

    Links whose deadline is not after `now` are dropped from their lists on the way.
    """
    done = 0
    while done < state.counters[QUEUED]:
        node = queue[done % len(queue)]
        done += 1
        state.nodes[node, IS_QUEUED] = 0
        listed = state.nodes[node, OPEN_LINKS]
        state.nodes[node, OPEN_LINKS] = 0
        while listed:
            number = listed - 1
            listed = next_link[number]
            link = _link_at(links, number >> 1, number & 1)
            if link.deadline > now:
                next_link[number] = state.nodes[node, OPEN_LINKS]
                state.nodes[node, OPEN_LINKS] = number + 1
                if _may_pass(state, link):
                    _cross(state, link, queue)
    state.counters[QUEUED] = 0


@helper
def _prefetch_node(state: SpreadState, node: Int) -> None:
    prefetch(np.int64(state.nodes.ctypes.data) + node * state.nodes.strides[0])
    for offset in range(0, state.rows.strides[0] + LINE_BYTES - 8, LINE_BYTES):
        prefetch(np.int64(state.rows.ctypes.data) + node * state.rows.strides[0] + offset)


@kernel
def sweep(state: SpreadState, links: TimedLinks) -> None:
    """Run sorted links over the state, until none can pass on any more or the table of arrivals is full.

    Before each step of the loop, the earlier rows have passed on all that they can, and the queue is empty. Each node
    lists the links that leave it and may still be open. The list starts in its `OPEN_LINKS` column and goes on in
    `next_link`, where one direction of a link has the number `2 * row + side`. `queue` is a ring of nodes. All lists
    are empty again at the end.
    """
    rule = state.rule
    has_open_links = rule.may_be_open or rule.ties_chain
    next_link = np.empty(2 * len(links.start) if has_open_links else 0, np.int64)
    queue = np.empty(len(next_link) + 1, np.int64)
    row = 0
    while row < len(links.start) and not state.counters[IS_FULL]:
        now = links.start[row]
        if row + _LOOK_AHEAD < len(links.start):
            _prefetch_node(state, links.tail[row + _LOOK_AHEAD])
            _prefetch_node(state, links.head[row + _LOOK_AHEAD])
        if links.end[row] == GATHERED:
            row = _run_gathering(state, links, row, queue)
        else:
            for side in range(1 if rule.directed else 2):
                link = _link_at(links, row, side)
                if link.deadline > now:
                    next_link[2 * row + side] = state.nodes[link.tail, OPEN_LINKS]
                    state.nodes[link.tail, OPEN_LINKS] = 2 * row + side + 1
                if _may_pass(state, link):
                    _cross(state, link, queue)
            row += 1
        if state.counters[QUEUED]:
            _drain_queue(state, links, now, queue, next_link)
    finish_counting(state)
    for done in range(row if has_open_links else 0):
        state.nodes[links.tail[done], OPEN_LINKS] = state.nodes[links.head[done], OPEN_LINKS] = 0
