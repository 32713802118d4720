"""The earliest arrivals of many spreads, 64 to a word, kept right under events in any order.

A node has a row with a bit for each spread that reaches it, and a list of its *gains*, the latest first: which bits
arrived when, and from whom. More events only ever make arrivals earlier, so running an event twice does no harm.
Under a waiting limit, the list has every arrival and not just the first.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import Int, helper, kernel, subroutine, trailing_zeros
from .._time import NEVER

SEED = -1  # as the giver of a gain, whose time is -NEVER
NO_WAITING_LIMIT = -1
# The columns of `nodes`: the first gain and its time, the first open link + 1, and whether the node is in the queue.
FIRST, LATEST, _LINKS, _IS_QUEUED = range(4)
NODE_COLUMNS = 4
USED, IS_FULL, EARLIEST, _QUEUED = range(4)  # the counters. `EARLIEST` is the time of the earliest new gain


class Gains(NamedTuple):
    """Gain 0 stands for none."""

    node: np.ndarray
    word: np.ndarray
    bits: np.ndarray
    time: np.ndarray
    giver: np.ndarray
    following: np.ndarray
    departure: np.ndarray  # the start of its event; kept only under a waiting limit


class Terms(NamedTuple):
    directed: bool
    contact: bool
    chains: int
    wait: int
    loops_renew: bool
    until: int
    # A spread uses the events that start from its `first` on, or that end after its `after`.
    first: np.ndarray
    after: np.ndarray
    latest_first: int


class Board(NamedTuple):
    rows: np.ndarray
    seeds: np.ndarray  # such rows; kept only under a waiting limit
    nodes: np.ndarray
    gains: Gains
    reach: np.ndarray  # by word and bit
    counters: np.ndarray
    carried: np.ndarray  # two spare rows
    terms: Terms


class _Link(NamedTuple):
    """What its tail holds before `limit` arrives at its head, no earlier than `floor`."""

    tail: Int
    head: Int
    start: Int
    end: Int
    limit: Int
    floor: Int


@helper
def _link(terms: Terms, events: Columns, row: Int, side: Int) -> _Link:
    start = events.start[row]
    end = max(events.end[row], start)
    tail = np.int64(events.target[row] if side else events.source[row])
    head = np.int64(events.source[row] if side else events.target[row])
    limit = max(end if terms.contact else start, start + terms.chains)
    return _Link(tail, head, start, end, limit, start if terms.contact else end)


@helper
def _add(board: Board, node: Int, word: Int, bits: Int, time: Int) -> Int:
    """Returns the new gain, or 0 if all of the bits had arrived by then."""
    gains = board.gains
    held = board.rows[node, word]
    later = np.uint64(0)
    before = 0
    gain = board.nodes[node, FIRST]
    while gain and board.nodes[node, LATEST] > time and gains.time[gain] > time:
        later |= gains.bits[gain] if gains.word[gain] == word else np.uint64(0)
        before = gain
        gain = np.int64(gains.following[gain])
    if board.terms.wait == NO_WAITING_LIMIT:
        bits &= ~held | later
    else:
        later = np.uint64(0)
        same = gain
        while same and gains.time[same] == time:
            bits &= ~gains.bits[same] if gains.word[same] == word else bits
            same = np.int64(gains.following[same])
    new = board.counters[USED] + 1
    if not bits or new == len(gains.time):
        board.counters[IS_FULL] |= bits != 0
        return 0
    overtaken = board.nodes[node, FIRST]
    while bits & later and overtaken != gain:
        if gains.word[overtaken] == word:
            gains.bits[overtaken] &= ~bits
        overtaken = np.int64(gains.following[overtaken])
    board.counters[USED] = new
    board.counters[EARLIEST] = min(board.counters[EARLIEST], time)
    gains.node[new] = node
    gains.word[new] = word
    gains.bits[new] = bits
    gains.time[new] = time
    gains.following[new] = gain
    if before:
        gains.following[before] = new
    else:
        board.nodes[node, FIRST] = new
        board.nodes[node, LATEST] = time
    board.rows[node, word] = held | bits
    fresh = bits & ~held
    reach = board.reach[word]
    for bit in range(64):
        reach[bit] += np.int64(fresh >> np.uint64(bit) & np.uint64(1))
    return new


@helper
def _offer(board: Board, link: _Link, word: Int, bits: Int, time: Int) -> None:
    terms = board.terms
    doubtful = bits if link.start < terms.latest_first else np.uint64(0)
    if terms.wait == NO_WAITING_LIMIT and board.nodes[link.head, LATEST] <= time:
        doubtful &= ~board.rows[link.head, word]
    while doubtful:
        bit = trailing_zeros(doubtful)
        doubtful &= doubtful - np.uint64(1)
        if link.start < terms.first[64 * word + bit] and link.end <= terms.after[64 * word + bit]:
            bits &= ~(np.uint64(1) << np.uint64(bit))
    gain = _add(board, link.head, word, bits, time) if time < terms.until else 0
    if gain:
        board.gains.giver[gain] = link.tail
    if gain and len(board.gains.departure):
        board.gains.departure[gain] = link.start


@helper
def _load(board: Board, link: _Link) -> None:
    """Fill the first spare row with what the link carries from its beginning."""
    gains = board.gains
    carried = board.carried[0]
    is_limited = board.terms.wait != NO_WAITING_LIMIT
    for word in range(len(carried)):
        carried[word] = board.seeds[link.tail, word] if is_limited else board.rows[link.tail, word]
    latest = min(link.floor, link.limit - 1)
    gain = board.nodes[link.tail, FIRST] if is_limited or board.nodes[link.tail, LATEST] > latest else 0
    while gain and gains.time[gain] > latest:
        if not is_limited:
            carried[gains.word[gain]] &= ~gains.bits[gain]
        gain = np.int64(gains.following[gain])
    while is_limited and gain and np.uint64(link.start - gains.time[gain]) <= np.uint64(board.terms.wait):
        carried[gains.word[gain]] |= gains.bits[gain]
        gain = np.int64(gains.following[gain])
        lacking = np.uint64(0)
        for word in range(len(carried)):
            lacking |= board.rows[link.tail, word] & ~carried[word]
        gain = gain if lacking else 0


@subroutine
def _deliver(board: Board, link: _Link) -> None:
    """The first spare row; and what the tail gains while a contact lasts, at its own time."""
    gains = board.gains
    word = 0
    gain = board.nodes[link.tail, FIRST] if link.limit - 1 > link.floor else 0
    while word < board.carried.shape[1] or (gain and gains.time[gain] > link.floor):
        if word < board.carried.shape[1]:
            own, bits, time = word, board.carried[0, word], link.floor
            word += 1
        else:
            own, time = np.int64(gains.word[gain]), gains.time[gain]
            bits = gains.bits[gain] if time < link.limit else np.uint64(0)
            gain = np.int64(gains.following[gain])
        if bits:
            _offer(board, link, own, bits, time)


@helper
def _may_give(board: Board, link: _Link) -> bool:
    if not board.nodes[link.tail, FIRST] or (link.tail == link.head and not board.terms.loops_renew):
        return False
    new = np.uint64(0)
    for word in range(board.rows.shape[1]):
        new |= board.rows[link.tail, word] & ~board.rows[link.head, word]
    return new != 0 or board.nodes[link.head, LATEST] > link.floor or board.terms.wait != NO_WAITING_LIMIT


@helper
def _give(board: Board, link: _Link, queue: np.ndarray) -> None:
    """A head that gains, and has open links, joins the queue."""
    used = board.counters[USED]
    _deliver(board, link)
    if board.counters[USED] > used and board.nodes[link.head, _LINKS] and not board.nodes[link.head, _IS_QUEUED]:
        board.nodes[link.head, _IS_QUEUED] = 1
        queue[board.counters[_QUEUED] % len(queue)] = link.head
        board.counters[_QUEUED] += 1


@subroutine
def _cross(board: Board, link: _Link, queue: np.ndarray) -> None:
    _load(board, link)
    _give(board, link, queue)


@subroutine
def _gather(board: Board, events: Columns, first: Int, queue: np.ndarray) -> Int:
    """Run the rows of one gathering, and return the row after them."""
    stop = first
    while stop < len(events.end) and events.end[stop] == GATHERED:
        stop += 1
    carried, passed = board.carried[0], board.carried[1]
    for word in range(len(passed)):
        passed[word] = 0
    for row in range(first, stop):
        link = _link(board.terms, events, row, 0)
        _load(board, link)
        new = np.uint64(0)
        for word in range(len(passed)):
            carried[word] &= ~passed[word]
            passed[word] |= carried[word]
            new |= carried[word]
        for other in range(first, stop if new else first):
            head = np.int64(events.target[other])
            _give(board, _Link(link.tail, head, link.start, link.end, link.limit, link.floor), queue)
    return stop


@subroutine
def _flood(board: Board, events: Columns, now: Int, queue: np.ndarray, following: np.ndarray) -> None:
    """Pass on what the queued nodes have gained, through the links that are still open."""
    done = 0
    while done < board.counters[_QUEUED]:
        node = queue[done % len(queue)]
        done += 1
        board.nodes[node, _IS_QUEUED] = 0
        listed = board.nodes[node, _LINKS]
        board.nodes[node, _LINKS] = 0
        while listed:
            number = listed - 1
            listed = following[number]
            link = _link(board.terms, events, number >> 1, number & 1)
            if link.limit > now:
                following[number] = board.nodes[node, _LINKS]
                board.nodes[node, _LINKS] = number + 1
                if _may_give(board, link):
                    _cross(board, link, queue)
    board.counters[_QUEUED] = 0


@kernel
def sweep(board: Board, events: Columns) -> None:
    """Run sorted events until none of them can pass on any more, or the gains are full."""
    terms = board.terms
    has_links = terms.contact or terms.chains
    following = np.empty(2 * len(events.start) if has_links else 0, np.int64)
    queue = np.empty(len(following) + 1, np.int64)
    row = 0
    while row < len(events.start) and not board.counters[IS_FULL]:
        now = events.start[row]
        if events.end[row] == GATHERED:
            row = _gather(board, events, row, queue)
        else:
            for side in range(1 if terms.directed else 2):
                link = _link(terms, events, row, side)
                if link.limit > now:
                    following[2 * row + side] = board.nodes[link.tail, _LINKS]
                    board.nodes[link.tail, _LINKS] = 2 * row + side + 1
                if _may_give(board, link):
                    _cross(board, link, queue)
            row += 1
        if board.counters[_QUEUED]:
            _flood(board, events, now, queue, following)
    for done in range(row if has_links else 0):
        board.nodes[events.source[done], _LINKS] = board.nodes[events.target[done], _LINKS] = 0


@kernel
def graft(board: Board, gains: Gains) -> None:
    """Add gains that come in time order. There must be room."""
    for at in range(len(gains.time)):
        gain = _add(board, gains.node[at], gains.word[at], gains.bits[at], gains.time[at])
        board.gains.giver[gain] = gains.giver[at]
        if len(board.gains.departure):
            board.gains.departure[gain] = gains.departure[at]
            if gains.giver[at] == SEED:
                board.seeds[gains.node[at], gains.word[at]] |= gains.bits[at]


@kernel
def gains_of(gains: Gains, used: int, slot: int, found: np.ndarray) -> int:
    """List those of one spread, as far as `found` has room, and return their number."""
    count = 0
    for gain in range(1, used + 1):
        if gains.word[gain] == slot >> 6 and gains.bits[gain] >> np.uint64(slot & 63) & np.uint64(1):
            found[min(count, len(found) - 1)] = gain
            count += 1
    return count


@kernel
def gain_before(board: Board, node: int, slot: int, passed_on: int) -> Int:
    """The earliest gain of a spread at a node; or of those that another gain can have come from, the oldest."""
    gains = board.gains
    terms = board.terms
    found = 0
    gain = board.nodes[node, FIRST]
    while gain:
        if gains.word[gain] == slot >> 6 and gains.bits[gain] >> np.uint64(slot & 63) & np.uint64(1):
            if gains.time[gain] == -NEVER or not (passed_on and len(gains.departure)):
                found = gain
            elif gains.time[gain] < gains.departure[passed_on] + terms.chains and (not found or gain < found):
                is_recent = np.uint64(gains.departure[passed_on] - gains.time[gain]) <= np.uint64(terms.wait)
                found = gain if is_recent else found
        gain = np.int64(gains.following[gain])
    return found
