"""Run events over the gains: each link offers its head what its tail holds."""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED
from .._runtime import LINE_BYTES, Int, helper, kernel, prefetch, subroutine, trailing_zeros
from .gains import (
    CARRIED,
    CHANGES,
    FIRST,
    IS_FULL,
    IS_QUEUED,
    IS_SEED,
    LATEST,
    LINKS,
    NO_WAITING_LIMIT,
    OFFERED,
    PASSED,
    QUEUED,
    Board,
    arrive,
    finish_counting,
)

_LOOK_AHEAD = 16  # events


class TimedLinks(NamedTuple):
    """The columns of some `Links` in time order, with the deadline and the arrival of each."""

    tail: np.ndarray
    head: np.ndarray
    start: np.ndarray
    end: np.ndarray
    deadline: np.ndarray
    arrival: np.ndarray


class _Link(NamedTuple):
    """One way of one link. What its tail holds before `deadline` reaches its head, no earlier than `arrival`."""

    tail: Int
    head: Int
    start: Int
    end: Int
    deadline: Int
    arrival: Int


@helper
def _link(links: TimedLinks, row: Int, side: Int) -> _Link:
    start = links.start[row]
    tail = np.int64(links.head[row] if side else links.tail[row])
    head = np.int64(links.tail[row] if side else links.head[row])
    return _Link(tail, head, start, max(links.end[row], start), links.deadline[row], links.arrival[row])


@helper
def _seeded(board: Board, node: Int, word: int) -> Int:
    return board.seeds[node, word] if board.nodes[node, IS_SEED] else np.uint64(0)


@helper
def _offer(board: Board, link: _Link, time: Int) -> None:
    """The offered row, but for the spreads that begin after the event."""
    terms = board.terms
    offered = board.spare[OFFERED]
    is_latest = terms.wait == NO_WAITING_LIMIT and board.nodes[link.head, LATEST] <= time
    for word in range(len(offered) if link.start < terms.latest_first else 0):
        doubtful = offered[word] & ~board.rows[link.head, word] if is_latest else offered[word]
        if not terms.contact:  # what is no seed here has arrived after its beginning
            doubtful &= _seeded(board, link.tail, word)
        while doubtful:
            bit = trailing_zeros(doubtful)
            doubtful &= doubtful - np.uint64(1)
            if link.start < terms.first[64 * word + bit] and link.end <= terms.after[64 * word + bit]:
                offered[word] &= ~(np.uint64(1) << np.uint64(bit))
    if time < terms.until:
        arrive(board, link.head, time, link.tail, link.start)


@helper
def _load(board: Board, link: _Link) -> None:
    """Find the row that the link carries from its beginning."""
    gains = board.gains
    carried = board.spare[CARRIED]
    is_limited = board.terms.wait != NO_WAITING_LIMIT
    for word in range(len(carried)):
        carried[word] = _seeded(board, link.tail, word) if is_limited else board.rows[link.tail, word]
    latest = min(link.arrival, link.deadline - 1)
    gain = board.nodes[link.tail, FIRST] if is_limited or board.nodes[link.tail, LATEST] > latest else 0
    while gain and gains.time[gain] > latest:
        for word in range(0 if is_limited else len(carried)):
            carried[word] &= ~gains.masks[gains.mask[gain], word]
        gain = np.int64(gains.following[gain])
    while is_limited and gain and np.uint64(link.start - gains.time[gain]) <= np.uint64(board.terms.wait):
        lacking = np.uint64(0)
        for word in range(len(carried)):
            carried[word] |= gains.masks[gains.mask[gain], word]
            lacking |= board.rows[link.tail, word] & ~carried[word]
        gain = np.int64(gains.following[gain]) if lacking else 0


@helper
def _deliver(board: Board, link: _Link) -> None:
    """What the tail gains while a contact lasts, each at its own time; and then the carried row."""
    gains = board.gains
    offered = board.spare[OFFERED]
    gain = board.nodes[link.tail, FIRST] if link.deadline - 1 > link.arrival else 0
    while True:
        time = max(gains.time[gain], link.arrival) if gain else link.arrival
        bits = gains.masks[gains.mask[gain]] if time > link.arrival else board.spare[CARRIED]
        for word in range(len(offered)):
            offered[word] = bits[word]
        if time == link.arrival or time < link.deadline:
            _offer(board, link, time)
        if time == link.arrival:
            return
        gain = np.int64(gains.following[gain])


@helper
def _may_give(board: Board, link: _Link) -> bool:
    if not board.nodes[link.tail, FIRST] or (link.tail == link.head and board.terms.wait == NO_WAITING_LIMIT):
        return False
    new = np.uint64(0)
    for word in range(board.rows.shape[1]):
        new |= board.rows[link.tail, word] & ~board.rows[link.head, word]
    return new != 0 or board.nodes[link.head, LATEST] > link.arrival or board.terms.wait != NO_WAITING_LIMIT


@helper
def _give(board: Board, link: _Link, queue: np.ndarray) -> None:
    """A head that gains, and has open links, joins the queue."""
    changes = board.counters[CHANGES]
    _deliver(board, link)
    if board.counters[CHANGES] > changes and board.nodes[link.head, LINKS] and not board.nodes[link.head, IS_QUEUED]:
        board.nodes[link.head, IS_QUEUED] = 1
        queue[board.counters[QUEUED] % len(queue)] = link.head
        board.counters[QUEUED] += 1


@helper
def _cross(board: Board, link: _Link, queue: np.ndarray) -> None:
    _load(board, link)
    _give(board, link, queue)


@subroutine
def _gather(board: Board, links: TimedLinks, first: Int, queue: np.ndarray) -> Int:
    """Run the rows of one gathering, and return the row after them."""
    stop = first
    while stop < len(links.end) and links.end[stop] == GATHERED:
        stop += 1
    carried, passed = board.spare[CARRIED], board.spare[PASSED]
    for word in range(len(passed)):
        passed[word] = 0
    for row in range(first, stop):
        link = _link(links, row, 0)
        _load(board, link)
        new = np.uint64(0)
        for word in range(len(passed)):
            carried[word] &= ~passed[word]
            passed[word] |= carried[word]
            new |= carried[word]
        for other in range(first, stop if new else first):
            head = np.int64(links.head[other])
            _give(board, _Link(link.tail, head, link.start, link.end, link.deadline, link.arrival), queue)
    return stop


@subroutine
def _flood(board: Board, links: TimedLinks, now: Int, queue: np.ndarray, following: np.ndarray) -> None:
    """Pass on what the queued nodes have gained, through the links that are still open."""
    done = 0
    while done < board.counters[QUEUED]:
        node = queue[done % len(queue)]
        done += 1
        board.nodes[node, IS_QUEUED] = 0
        listed = board.nodes[node, LINKS]
        board.nodes[node, LINKS] = 0
        while listed:
            number = listed - 1
            listed = following[number]
            link = _link(links, number >> 1, number & 1)
            if link.deadline > now:
                following[number] = board.nodes[node, LINKS]
                board.nodes[node, LINKS] = number + 1
                if _may_give(board, link):
                    _cross(board, link, queue)
    board.counters[QUEUED] = 0


@helper
def _fetch(board: Board, node: Int) -> None:
    prefetch(np.int64(board.nodes.ctypes.data) + node * board.nodes.strides[0])
    for offset in range(0, board.rows.strides[0] + LINE_BYTES - 8, LINE_BYTES):
        prefetch(np.int64(board.rows.ctypes.data) + node * board.rows.strides[0] + offset)


@kernel
def sweep(board: Board, links: TimedLinks) -> None:
    """Run sorted events until none of them can pass on any more, or the gains are full."""
    terms = board.terms
    has_links = terms.contact or terms.chains
    following = np.empty(2 * len(links.start) if has_links else 0, np.int64)
    queue = np.empty(len(following) + 1, np.int64)
    row = 0
    while row < len(links.start) and not board.counters[IS_FULL]:
        now = links.start[row]
        if row + _LOOK_AHEAD < len(links.start):
            _fetch(board, links.tail[row + _LOOK_AHEAD])
            _fetch(board, links.head[row + _LOOK_AHEAD])
        if links.end[row] == GATHERED:
            row = _gather(board, links, row, queue)
        else:
            for side in range(1 if terms.directed else 2):
                link = _link(links, row, side)
                if link.deadline > now:
                    following[2 * row + side] = board.nodes[link.tail, LINKS]
                    board.nodes[link.tail, LINKS] = 2 * row + side + 1
                if _may_give(board, link):
                    _cross(board, link, queue)
            row += 1
        if board.counters[QUEUED]:
            _flood(board, links, now, queue, following)
    finish_counting(board)
    for done in range(row if has_links else 0):
        board.nodes[links.tail[done], LINKS] = board.nodes[links.head[done], LINKS] = 0
