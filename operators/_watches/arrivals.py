"""This module records the earliest arrivals of many spreads, and keeps them right under events in any order.

Each node has a row with a bit for each spread that reaches it, 64 to a word. It also has a linked list of its arrivals,
the latest first. More events only ever make arrivals earlier, so running an event twice does no harm.

Without a waiting limit, each spread that reaches a node is in exactly one arrival of its list. Under a waiting limit,
the list has every time at which a spread arrives, as a later arrival may be passed on when the first has expired.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import Int, count_ones, helper, kernel, subroutine, trailing_zeros

SEED = -1  # the `via` of a seed's own arrival, whose time is -NEVER
NO_WAITING_LIMIT = -1

# The columns of `SpreadState.nodes`:
# - LIST_HEAD: the node's latest arrival, with which its list begins; 0 if it has none.
# - LATEST_TIME: the time of that arrival.
# - OPEN_LINKS: during a sweep, the first in the list of open links that leave the node, plus 1; otherwise 0.
# - IS_QUEUED: whether the node waits in a sweep's queue.
# - IS_SEED: whether the node has been a seed, and so has a row in `SpreadState.seeds`.
LIST_HEAD, LATEST_TIME, OPEN_LINKS, IS_QUEUED, IS_SEED = range(5)
NODE_COLUMNS = 5

# The entries of `SpreadState.counters`:
# - ARRIVALS_USED, MASKS_USED: the numbers of the last arrival and the last mask that were made.
# - IS_FULL: set when an arrival was dropped for lack of room. The caller must make room, and run the links again.
# - EARLIEST_CHANGE: the earliest time of an arrival that was added or extended, since the caller reset this.
# - QUEUED: how many nodes have joined a sweep's queue since it was last empty.
# - CHANGES: how often an arrival has been added or extended.
ARRIVALS_USED, MASKS_USED, IS_FULL, EARLIEST_CHANGE, QUEUED, CHANGES = range(6)
COUNTERS = 6

# The rows of `SpreadState.scratch`. Each holds a set of spreads:
# - CARRIED: the spreads that the current link takes from its tail.
# - OFFERED: the spreads that `arrive` is to record.
# - _LATER: the spreads that had reached the node only after the offered time.
# - PASSED: the spreads that the current gathering has passed on already.
# - _CHANGED: the new bits of an arrival, while their mask is looked up.
CARRIED, OFFERED, _LATER, PASSED, _CHANGED = range(5)
SCRATCH_ROWS = 5
HASH_BITS = 16
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 / phi


class ArrivalTable(NamedTuple):
    """Arrivals as columns of equal length. An arrival says that some spreads reached a node through one event.

    In the table of an `ArrivalStore`, arrival 0 stands for none, and mask 0 is empty.

    Attributes:
        node: int32, the node that was reached.
        time: int64, when it was reached, in ticks.
        via: int32, the node that the arrival came from, or `SEED`.
        next: int32, the next arrival in the node's list, which is no later than this one; 0 ends the list.
        departure: int64, the start of the event that brought the arrival.
        mask: int32, the row of `masks` that says which spreads arrived.
        masks: uint64 (masks, words), sets of spreads with a bit for each slot. Few differ, so arrivals share them.
    """

    node: np.ndarray
    time: np.ndarray
    via: np.ndarray
    next: np.ndarray
    departure: np.ndarray
    mask: np.ndarray
    masks: np.ndarray


class SpreadRule(NamedTuple):
    """The spreading rule, and the interval of each spread, in the form that kernels take.

    Attributes:
        directed: whether a link passes only from its tail to its head.
        may_be_open: whether the links that last are open, and not trips.
        ties_chain: 1 if what arrives at the very start of a link is still passed on, or else 0.
        max_wait: the waiting limit in ticks, or `NO_WAITING_LIMIT`.
        until: only arrivals before this time count.
        first, after: int64 (slots,). A spread uses the links that start from its `first` on, or end after its `after`.
        latest_first: the greatest value in `first`. Every spread can use a link that starts then or later.
    """

    directed: bool
    may_be_open: bool
    ties_chain: int
    max_wait: int
    until: int
    first: np.ndarray
    after: np.ndarray
    latest_first: int


class SpreadState(NamedTuple):
    """All the arrays that the kernels read and change. Slot `s` is bit `s % 64` of word `s // 64` in a row.

    Attributes:
        rows: uint64 (nodes, words), the spreads that have reached each node.
        seeds: uint64 (some nodes, words), the spreads of which each node is a seed. It covers every node that has
            `IS_SEED` set, and may end there.
        nodes: int64 (nodes, NODE_COLUMNS), with the columns that are listed above.
        arrivals: the arrivals of all nodes, with room for more.
        recent_masks: int32 (2**HASH_BITS,), for each hash, the last mask that had it.
        blocks: uint64 (words, blocks), for each block of 64 arrivals, all the bits that they have ever had. A search
            for one spread skips the blocks that lack its bit.
        reach: int64 (at least words, 64), how many nodes each spread has reached, apart from `uncounted`.
        uncounted: uint64 (words, 2), for each word, some bits and how many nodes are yet to be added to their reach.
        counters: int64 (COUNTERS,), with the entries that are listed above.
        scratch: uint64 (SCRATCH_ROWS, words), with the rows that are listed above.
        rule: how links pass things on.
    """

    rows: np.ndarray
    seeds: np.ndarray
    nodes: np.ndarray
    arrivals: ArrivalTable
    recent_masks: np.ndarray
    blocks: np.ndarray
    reach: np.ndarray
    uncounted: np.ndarray
    counters: np.ndarray
    scratch: np.ndarray
    rule: SpreadRule


@helper
def _mask_of(state: SpreadState, row: np.ndarray) -> Int:
    """Return the number of a mask with the bits of `row`: a recent one if the hash finds it, or else a new one."""
    masks = state.arrivals.masks
    mixed = np.uint64(0)
    for word in range(len(row)):
        mixed += (row[word] ^ row[word] >> np.uint64(32)) * np.uint64(2 * word + 1) * (_GOLDEN ^ np.uint64(word << 20))
    hashed = mixed >> np.uint64(64 - HASH_BITS)
    mask = np.int64(state.recent_masks[hashed])
    differing = np.uint64(0)
    for word in range(len(row)):
        differing |= row[word] ^ masks[mask, word]
    if differing:
        mask = state.recent_masks[hashed] = state.counters[MASKS_USED] = state.counters[MASKS_USED] + 1
        for word in range(len(row)):
            masks[mask, word] = row[word]
    return mask


@subroutine
def _remove_offered_from(state: SpreadState, arrival: Int) -> None:
    """Add the spreads of an arrival to the `_LATER` row, and remove the offered spreads from that arrival."""
    arrivals = state.arrivals
    offered = state.scratch[OFFERED]
    left = state.scratch[_CHANGED]
    bits = arrivals.masks[arrivals.mask[arrival]]
    taken = np.uint64(0)
    for word in range(len(offered)):
        taken |= bits[word] & offered[word]
        state.scratch[_LATER, word] |= bits[word]
        left[word] = bits[word] & ~offered[word]
    if taken:
        arrivals.mask[arrival] = _mask_of(state, left)


@helper
def _keep_improvements(state: SpreadState, node: Int, time: Int) -> Int:
    """Keep in the `OFFERED` row only the spreads for which reaching `node` at `time` must be recorded.

    Without a waiting limit, those are the spreads that have not reached the node by that time, and they are removed
    from its later arrivals. Under a waiting limit, they are the spreads that have no arrival at that very time.

    Return the arrival after which a new one belongs in the node's list, or 0 if it belongs at the head.
    """
    arrivals = state.arrivals
    offered = state.scratch[OFFERED]
    is_limited = state.rule.max_wait != NO_WAITING_LIMIT
    later = state.scratch[_LATER]
    for word in range(len(later)):
        later[word] = 0
    before = 0
    arrival = state.nodes[node, LIST_HEAD] if is_limited or state.nodes[node, LATEST_TIME] > time else 0
    is_earlier = arrival != 0 and not is_limited and _overlap(offered, state.rows[node])
    while arrival and arrivals.time[arrival] > time:
        if is_earlier:
            _remove_offered_from(state, arrival)
        before = arrival
        arrival = np.int64(arrivals.next[arrival])
    for word in range(0 if is_limited else len(later)):
        offered[word] &= ~state.rows[node, word] | later[word]
    while is_limited and arrival and arrivals.time[arrival] == time:
        for word in range(len(offered)):
            offered[word] &= ~arrivals.masks[arrivals.mask[arrival], word]
        arrival = np.int64(arrivals.next[arrival])
    return before


@helper
def arrive(state: SpreadState, node: Int, time: Int, via: Int, departure: Int) -> None:
    """Record that the spreads in the `OFFERED` row reach `node` at `time`, through an event that starts at `departure`.

    Spreads that arrive alike share an arrival, whenever their watches were put. If the table is full, this only sets
    `IS_FULL`.
    """
    arrivals = state.arrivals
    offered = state.scratch[OFFERED]
    if max(state.counters[ARRIVALS_USED], state.counters[MASKS_USED]) + 1 >= len(arrivals.time):
        state.counters[IS_FULL] = 1
        return
    before = _keep_improvements(state, node, time)
    if not _any(offered):
        return
    arrival = after = np.int64(arrivals.next[before]) if before else state.nodes[node, LIST_HEAD]
    is_alike = (
        arrival
        and arrivals.time[arrival] == time
        and arrivals.via[arrival] == via
        and arrivals.departure[arrival] == departure
    )
    # With chained ties and a waiting limit, paths are read back by the order in which arrivals were made.
    if not is_alike or (state.rule.ties_chain and state.rule.max_wait != NO_WAITING_LIMIT):
        arrival = state.counters[ARRIVALS_USED] = state.counters[ARRIVALS_USED] + 1
        arrivals.node[arrival] = node
        arrivals.time[arrival] = time
        arrivals.via[arrival] = via
        arrivals.departure[arrival] = departure
        arrivals.next[arrival] = after
        if before:
            arrivals.next[before] = arrival
        else:
            state.nodes[node, LIST_HEAD] = arrival
            state.nodes[node, LATEST_TIME] = time
    state.counters[CHANGES] += 1
    state.counters[EARLIEST_CHANGE] = min(state.counters[EARLIEST_CHANGE], time)
    joined = state.scratch[_CHANGED]
    for word in range(len(offered)):
        joined[word] = offered[word] | arrivals.masks[arrivals.mask[arrival], word]
    arrivals.mask[arrival] = _mask_of(state, joined)
    for word in range(len(offered)):
        if offered[word]:
            state.blocks[word, arrival >> 6] |= offered[word]
            _count_new_node(state.reach[word], state.uncounted[word], offered[word] & ~state.rows[node, word])
            state.rows[node, word] |= offered[word]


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
def _count_new_node(reach: np.ndarray, uncounted: np.ndarray, fresh: Int) -> None:
    """Add one node to the reach of each spread in `fresh`, which is one word of bits.

    Most new nodes get the same bits as the one before. So `uncounted` holds those bits and how often they have come in
    a row, and they are added to `reach` only when other bits come.
    """
    if count_ones(fresh) == 1:  # counting a lone bit at once is quicker than emptying `uncounted` for it
        reach[trailing_zeros(fresh)] += 1
        return
    if fresh != uncounted[0]:
        for bit in range(64):
            reach[bit] += np.int64(uncounted[1] * (uncounted[0] >> np.uint64(bit) & np.uint64(1)))
        uncounted[0] = fresh
        uncounted[1] = 0
    uncounted[1] += np.uint64(1)


@helper
def finish_counting(state: SpreadState) -> None:
    """Add all that is in `state.uncounted` to `state.reach`."""
    for word in range(len(state.uncounted)):
        _count_new_node(state.reach[word], state.uncounted[word], np.uint64(0))


@kernel
def insert_arrivals(state: SpreadState, added: ArrivalTable, first_word: int) -> None:
    """Insert the arrivals of spreads that `state` does not have yet, and record their seeds.

    `added` is in time order, and its `next` column is ignored. Word 0 of its masks becomes word `first_word` of the
    state's rows. The state must have room for each arrival, for a mask for each, and for each seed's row.

    After each step, every node's list is sorted by time, and its row is the union of the masks in that list.
    """
    offered = state.scratch[OFFERED]
    for at in range(len(added.time)):
        node = np.int64(added.node[at])
        bits = added.masks[added.mask[at]]
        for word in range(len(offered)):
            offered[word] = bits[word - first_word] if 0 <= word - first_word < len(bits) else np.uint64(0)
            if added.via[at] == SEED:
                state.seeds[node, word] |= offered[word]
                state.nodes[node, IS_SEED] = 1
        arrive(state, node, added.time[at], np.int64(added.via[at]), added.departure[at])
    finish_counting(state)
