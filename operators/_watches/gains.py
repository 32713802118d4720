"""The earliest arrivals of many spreads, 64 to a word, kept right under events in any order.

A node has a row with a bit for each spread that reaches it, and a list of its *gains*, the latest first: which bits
arrived when, and from whom. More events only ever make arrivals earlier, so running an event twice does no harm.
Under a waiting limit, the list has every arrival and not just the first.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import LINE_BYTES, Int, count_ones, helper, kernel, prefetch, subroutine, trailing_zeros

SEED = -1  # as the giver of a gain, whose time is -NEVER
NO_WAITING_LIMIT = -1
_LOOK_AHEAD = 16  # events
# The columns of `nodes`: the first gain and its time, the first open link + 1, whether the node is in the queue,
# and whether it has been a seed.
FIRST, LATEST, _LINKS, _IS_QUEUED, _IS_SEED = range(5)
NODE_COLUMNS = 5
# The counters. `USED` is the last gain, `MASKS` the last mask, and `EARLIEST` the time of the earliest change.
USED, MASKS, IS_FULL, EARLIEST, _QUEUED, _CHANGES = range(6)
COUNTERS = 6
_CARRIED, _OFFERED, _LATER, _PASSED, _CHANGED = range(5)  # the spare rows
SPARE_ROWS = 5
HASH_BITS = 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 / phi


class Gains(NamedTuple):
    """Gain 0 stands for none, and mask 0 is empty."""

    node: np.ndarray
    time: np.ndarray
    giver: np.ndarray
    following: np.ndarray
    departure: np.ndarray  # the start of its event
    mask: np.ndarray  # the row of `masks` with its bits
    masks: np.ndarray  # few differ, so gains share them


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
    seeds: np.ndarray  # such rows, as far as the last node that has been a seed
    nodes: np.ndarray
    gains: Gains
    recent: np.ndarray  # for each hash, the last mask that had it
    blocks: np.ndarray  # by word, for each 64 gains: all bits that they have had
    reach: np.ndarray  # by word and bit
    runs: np.ndarray  # by word
    counters: np.ndarray
    spare: np.ndarray  # rows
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
def _mask_of(board: Board, row: np.ndarray) -> Int:
    """A recent one with these bits, or else a new one."""
    masks = board.gains.masks
    mixed = np.uint64(0)
    for word in range(len(row)):
        mixed += (row[word] ^ row[word] >> np.uint64(32)) * np.uint64(2 * word + 1) * (_GOLDEN ^ np.uint64(word << 20))
    hashed = mixed >> np.uint64(64 - HASH_BITS)
    mask = np.int64(board.recent[hashed])
    differing = np.uint64(0)
    for word in range(len(row)):
        differing |= row[word] ^ masks[mask, word]
    if differing:
        mask = board.recent[hashed] = board.counters[MASKS] = board.counters[MASKS] + 1
        for word in range(len(row)):
            masks[mask, word] = row[word]
    return mask


@subroutine
def _take_from(board: Board, gain: Int) -> None:
    """Move the offered bits of a gain to the later row."""
    gains = board.gains
    offered = board.spare[_OFFERED]
    left = board.spare[_CHANGED]
    bits = gains.masks[gains.mask[gain]]
    taken = np.uint64(0)
    for word in range(len(offered)):
        taken |= bits[word] & offered[word]
        board.spare[_LATER, word] |= bits[word]
        left[word] = bits[word] & ~offered[word]
    if taken:
        gains.mask[gain] = _mask_of(board, left)


@helper
def _keep_what_is_new(board: Board, node: Int, time: Int) -> Int:
    """Of the offered row; and take that from later gains. Returns the last of those."""
    gains = board.gains
    offered = board.spare[_OFFERED]
    is_limited = board.terms.wait != NO_WAITING_LIMIT
    later = board.spare[_LATER]
    for word in range(len(later)):
        later[word] = 0
    before = 0
    gain = board.nodes[node, FIRST] if is_limited or board.nodes[node, LATEST] > time else 0
    is_earlier = gain != 0 and not is_limited and _overlap(offered, board.rows[node])
    while gain and gains.time[gain] > time:
        if is_earlier:
            _take_from(board, gain)
        before = gain
        gain = np.int64(gains.following[gain])
    for word in range(0 if is_limited else len(later)):
        offered[word] &= ~board.rows[node, word] | later[word]
    while is_limited and gain and gains.time[gain] == time:
        for word in range(len(offered)):
            offered[word] &= ~gains.masks[gains.mask[gain], word]
        gain = np.int64(gains.following[gain])
    return before


@helper
def _add(board: Board, node: Int, time: Int, giver: Int, departure: Int) -> None:
    """The offered row arrives. Spreads that arrive alike share a gain, whenever they were put."""
    gains = board.gains
    offered = board.spare[_OFFERED]
    if max(board.counters[USED], board.counters[MASKS]) + 1 >= len(gains.time):
        board.counters[IS_FULL] = 1
        return
    before = _keep_what_is_new(board, node, time)
    if not _any(offered):
        return
    gain = following = np.int64(gains.following[before]) if before else board.nodes[node, FIRST]
    is_alike = gain and gains.time[gain] == time and gains.giver[gain] == giver and gains.departure[gain] == departure
    if not is_alike or (board.terms.chains and board.terms.wait != NO_WAITING_LIMIT):  # there, paths go by age
        gain = board.counters[USED] = board.counters[USED] + 1
        gains.node[gain] = node
        gains.time[gain] = time
        gains.giver[gain] = giver
        gains.departure[gain] = departure
        gains.following[gain] = following
        if before:
            gains.following[before] = gain
        else:
            board.nodes[node, FIRST] = gain
            board.nodes[node, LATEST] = time
    board.counters[_CHANGES] += 1
    board.counters[EARLIEST] = min(board.counters[EARLIEST], time)
    joined = board.spare[_CHANGED]
    for word in range(len(offered)):
        joined[word] = offered[word] | gains.masks[gains.mask[gain], word]
    gains.mask[gain] = _mask_of(board, joined)
    for word in range(len(offered)):
        if offered[word]:
            board.blocks[word, gain >> 6] |= offered[word]
            _count(board.reach[word], board.runs[word], offered[word] & ~board.rows[node, word])
            board.rows[node, word] |= offered[word]


@helper
def _seeded(board: Board, node: Int, word: int) -> Int:
    return board.seeds[node, word] if board.nodes[node, _IS_SEED] else np.uint64(0)


@helper
def _any(row: np.ndarray) -> bool:
    bits = np.uint64(0)
    for word in range(len(row)):
        bits |= row[word]
    return bits != 0


@helper
def _overlap(row: np.ndarray, other: np.ndarray) -> bool:
    bits = np.uint64(0)
    for word in range(len(row)):
        bits |= row[word] & other[word]
    return bits != 0


@helper
def _count(reach: np.ndarray, run: np.ndarray, fresh: Int) -> None:
    """Most new nodes get the same bits as the last. `run` has those, and how often they are yet to be counted."""
    if count_ones(fresh) == 1:  # a lone bit is quicker to count than a run is to end
        reach[trailing_zeros(fresh)] += 1
        return
    if fresh != run[0]:
        for bit in range(64):
            reach[bit] += np.int64(run[1] * (run[0] >> np.uint64(bit) & np.uint64(1)))
        run[0] = fresh
        run[1] = 0
    run[1] += np.uint64(1)


@helper
def _finish_counting(board: Board) -> None:
    for word in range(len(board.runs)):
        _count(board.reach[word], board.runs[word], np.uint64(0))


@helper
def _offer(board: Board, link: _Link, time: Int) -> None:
    """The offered row, but for the spreads that begin after the event."""
    terms = board.terms
    offered = board.spare[_OFFERED]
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
        _add(board, link.head, time, link.tail, link.start)


@helper
def _load(board: Board, link: _Link) -> None:
    """Find the row that the link carries from its beginning."""
    gains = board.gains
    carried = board.spare[_CARRIED]
    is_limited = board.terms.wait != NO_WAITING_LIMIT
    for word in range(len(carried)):
        carried[word] = _seeded(board, link.tail, word) if is_limited else board.rows[link.tail, word]
    latest = min(link.floor, link.limit - 1)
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
    offered = board.spare[_OFFERED]
    gain = board.nodes[link.tail, FIRST] if link.limit - 1 > link.floor else 0
    while True:
        time = max(gains.time[gain], link.floor) if gain else link.floor
        bits = gains.masks[gains.mask[gain]] if time > link.floor else board.spare[_CARRIED]
        for word in range(len(offered)):
            offered[word] = bits[word]
        if time == link.floor or time < link.limit:
            _offer(board, link, time)
        if time == link.floor:
            return
        gain = np.int64(gains.following[gain])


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
    changes = board.counters[_CHANGES]
    _deliver(board, link)
    if board.counters[_CHANGES] > changes and board.nodes[link.head, _LINKS] and not board.nodes[link.head, _IS_QUEUED]:
        board.nodes[link.head, _IS_QUEUED] = 1
        queue[board.counters[_QUEUED] % len(queue)] = link.head
        board.counters[_QUEUED] += 1


@helper
def _cross(board: Board, link: _Link, queue: np.ndarray) -> None:
    _load(board, link)
    _give(board, link, queue)


@subroutine
def _gather(board: Board, events: Columns, first: Int, queue: np.ndarray) -> Int:
    """Run the rows of one gathering, and return the row after them."""
    stop = first
    while stop < len(events.end) and events.end[stop] == GATHERED:
        stop += 1
    carried, passed = board.spare[_CARRIED], board.spare[_PASSED]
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


@helper
def _fetch(board: Board, node: Int) -> None:
    prefetch(np.int64(board.nodes.ctypes.data) + node * board.nodes.strides[0])
    for offset in range(0, board.rows.strides[0] + LINE_BYTES - 8, LINE_BYTES):
        prefetch(np.int64(board.rows.ctypes.data) + node * board.rows.strides[0] + offset)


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
        if row + _LOOK_AHEAD < len(events.start):
            _fetch(board, events.source[row + _LOOK_AHEAD])
            _fetch(board, events.target[row + _LOOK_AHEAD])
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
    _finish_counting(board)
    for done in range(row if has_links else 0):
        board.nodes[events.source[done], _LINKS] = board.nodes[events.target[done], _LINKS] = 0


@kernel
def graft(board: Board, gains: Gains, first_word: int) -> None:
    """Add the gains of new spreads, in time order. There must be room for each, and for a mask for each."""
    offered = board.spare[_OFFERED]
    for at in range(len(gains.time)):
        node = np.int64(gains.node[at])
        bits = gains.masks[gains.mask[at]]
        for word in range(len(offered)):
            offered[word] = bits[word - first_word] if 0 <= word - first_word < len(bits) else np.uint64(0)
            if gains.giver[at] == SEED:
                board.seeds[node, word] |= offered[word]
                board.nodes[node, _IS_SEED] = 1
        _add(board, node, gains.time[at], np.int64(gains.giver[at]), gains.departure[at])
    _finish_counting(board)
