"""The earliest arrivals of many spreads, 64 to a word, kept right under events in any order.

A node has a row with a bit for each spread that reaches it, and a list of its *gains*, the latest first: which bits
arrived when, and from whom. More events only ever make arrivals earlier, so running an event twice does no harm.
Under a waiting limit, the list has every arrival and not just the first.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Int, count_ones, helper, kernel, subroutine, trailing_zeros

SEED = -1  # as the giver of a gain, whose time is -NEVER
NO_WAITING_LIMIT = -1
# The columns of `nodes`: the first gain and its time, the first open link + 1, whether the node is in the queue,
# and whether it has been a seed.
FIRST, LATEST, LINKS, IS_QUEUED, IS_SEED = range(5)
NODE_COLUMNS = 5
# The counters. `USED` is the last gain, `MASKS` the last mask, and `EARLIEST` the time of the earliest change.
USED, MASKS, IS_FULL, EARLIEST, QUEUED, CHANGES = range(6)
COUNTERS = 6
CARRIED, OFFERED, _LATER, PASSED, _CHANGED = range(5)  # the spare rows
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
    offered = board.spare[OFFERED]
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
    offered = board.spare[OFFERED]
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
def arrive(board: Board, node: Int, time: Int, giver: Int, departure: Int) -> None:
    """The offered row arrives. Spreads that arrive alike share a gain, whenever they were put."""
    gains = board.gains
    offered = board.spare[OFFERED]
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
    board.counters[CHANGES] += 1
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
def _any(row: np.ndarray) -> bool:
    return _overlap(row, row)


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
def finish_counting(board: Board) -> None:
    for word in range(len(board.runs)):
        _count(board.reach[word], board.runs[word], np.uint64(0))


@kernel
def graft(board: Board, gains: Gains, first_word: int) -> None:
    """Add the gains of new spreads, in time order. There must be room for each, and for a mask for each."""
    offered = board.spare[OFFERED]
    for at in range(len(gains.time)):
        node = np.int64(gains.node[at])
        bits = gains.masks[gains.mask[at]]
        for word in range(len(offered)):
            offered[word] = bits[word - first_word] if 0 <= word - first_word < len(bits) else np.uint64(0)
            if gains.giver[at] == SEED:
                board.seeds[node, word] |= offered[word]
                board.nodes[node, IS_SEED] = 1
        arrive(board, node, gains.time[at], np.int64(gains.giver[at]), gains.departure[at])
    finish_counting(board)
