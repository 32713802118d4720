"""Run 512 outbreaks at once. Each node has a line of the columns in which it was infected, and one of those in which
it is infectious now.

What happens between events waits in a heap. Its key is twice the time, plus 1 if it comes after that instant's events.
Recoveries need no heap where the columns share a world: a node's come in the order of its infections, and are looked at
only when the node is.
"""

from typing import NamedTuple

import numpy as np

from .._links import OPEN, TRIP
from .._runtime import LINE_BYTES, Int, any_bit, helper, load, splat, store, subroutine, trailing_zeros
from .chance import exponential, lucky_bits

FOR_EVER = 2**60
SOURCE, TARGET, START, END, KIND = range(5)  # the columns of events
# The columns of `nodes`: the next recovery, the first and last entry of those, the first open link, and two more.
_EXPIRY, _FIRST, _LAST, _LINKS, _IS_TOUCHED, PERIOD = range(6)
NODE_COLUMNS = 6
TOUCHED, IS_FULL, _HEAPED, _FREE, _USED = range(5)  # the counters
_DEADLINE, _NEXT = range(2)  # the columns of `entries`
_ACTIVATE, _ARRIVE, _RECOVER = range(3)


class Terms(NamedTuple):
    chance: float
    latent: int
    infectious: int
    exponential: bool
    directed: bool
    strict: int
    has_links: bool
    until: int


class Room(NamedTuple):
    """One thread's memory. Entry 0 stands for none."""

    infected: int  # the addresses of the nodes' lines
    infectious: int
    pool: int  # and of the entries' lines
    spare: np.ndarray  # the words of one line
    nodes: np.ndarray
    touched: np.ndarray
    entries: np.ndarray
    heap: np.ndarray  # a key, a node with what is to be done, and an entry or a column
    following: np.ndarray  # for each side of each event, the next open link + 1
    counters: np.ndarray
    random: np.ndarray
    curve: np.ndarray  # infections by stretch of time and column; if there are any rows, each column is a world
    stretch: int
    last_use: np.ndarray
    terms: Terms


@helper
def _line(base: int, number: Int) -> Int:
    return base + np.int64(number) * LINE_BYTES


@helper
def _new_entry(room: Room, line) -> Int:  # noqa: ANN001 - lines have no Python type
    entry = room.counters[_FREE]
    if entry:
        room.counters[_FREE] = room.entries[entry, _NEXT]
    elif room.counters[_USED] + 1 < len(room.entries):
        entry = room.counters[_USED] = room.counters[_USED] + 1
    else:
        room.counters[IS_FULL] = 1
    store(_line(room.pool, entry), line)
    return entry


@helper
def _free_entry(room: Room, entry: Int) -> None:
    room.entries[entry, _NEXT] = room.counters[_FREE]
    room.counters[_FREE] = entry


@subroutine
def _push(heap: np.ndarray, counters: np.ndarray, key: Int, what: Int, which: Int) -> None:
    at = counters[_HEAPED]
    if at == len(heap) or counters[IS_FULL]:
        counters[IS_FULL] = 1
        return
    counters[_HEAPED] += 1
    while at and heap[(at - 1) >> 1, 0] > key:
        for k in range(3):
            heap[at, k] = heap[(at - 1) >> 1, k]
        at = (at - 1) >> 1
    heap[at, 0] = key
    heap[at, 1] = what
    heap[at, 2] = which


@subroutine
def _drop_first(heap: np.ndarray, counters: np.ndarray) -> None:
    last = counters[_HEAPED] = counters[_HEAPED] - 1
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1 + (2 * at + 2 < last and heap[2 * at + 2, 0] < heap[2 * at + 1, 0])
        if heap[child, 0] >= heap[last, 0]:
            break
        for k in range(3):
            heap[at, k] = heap[child, k]
        at = child
    for k in range(3):
        heap[at, k] = heap[last, k]


@helper
def _spare(room: Room) -> Int:
    return np.int64(room.spare.ctypes.data)


@helper
def only(room: Room, column: Int):  # noqa: ANN202
    """The line of one column."""
    store(_spare(room), splat(0))
    room.spare[column >> 6] = np.uint64(1) << np.uint64(column & 63)
    return load(_spare(room))


@helper
def mark(room: Room, node: Int, line) -> None:  # noqa: ANN001
    """The node can no longer be infected in these columns."""
    store(_line(room.infected, node), load(_line(room.infected, node)) | line)
    if not room.nodes[node, _IS_TOUCHED]:
        room.nodes[node, _IS_TOUCHED] = 1
        room.touched[room.counters[TOUCHED]] = node
        room.counters[TOUCHED] += 1


@subroutine
def _count_in_curve(words: np.ndarray, counts: np.ndarray) -> None:
    for word in range(len(words)):
        bits = words[word]
        while bits:
            counts[64 * word + trailing_zeros(bits)] += 1
            bits &= bits - np.uint64(1)


@subroutine
def _draw_recoveries(room: Room, node: Int, time: Int) -> None:
    """For each column of the spare line."""
    for word in range(len(room.spare)):
        bits = room.spare[word]
        while bits:
            deadline = time + exponential(room.random, room.terms.infectious, FOR_EVER)
            if deadline < room.last_use[node]:
                _push(
                    room.heap, room.counters, 2 * deadline + 1, node << 2 | _RECOVER, 64 * word + trailing_zeros(bits)
                )
            bits &= bits - np.uint64(1)


@helper
def _activate(room: Room, node: Int, line, time: Int) -> None:  # noqa: ANN001
    store(_line(room.infectious, node), load(_line(room.infectious, node)) | line)
    if len(room.curve) and room.terms.exponential:
        store(_spare(room), line)
        _draw_recoveries(room, node, time)
        return
    deadline = time + room.nodes[node, PERIOD]
    entry = _new_entry(room, line) if deadline < room.last_use[node] else 0
    if not entry:
        return
    room.entries[entry, _DEADLINE] = deadline
    room.entries[entry, _NEXT] = 0
    if room.nodes[node, _FIRST]:
        room.entries[room.nodes[node, _LAST], _NEXT] = entry
    else:
        room.nodes[node, _FIRST] = entry
        room.nodes[node, _EXPIRY] = deadline
    room.nodes[node, _LAST] = entry


@helper
def _note(room: Room, node: Int, line, time: Int) -> None:  # noqa: ANN001
    mark(room, node, line)
    if len(room.curve):
        store(_spare(room), line)
        _count_in_curve(room.spare, room.curve[min(max(-(-time // room.stretch), 0), len(room.curve) - 1)])


@helper
def plant(room: Room, node: Int, line, onset: Int, at_once: bool) -> None:  # noqa: ANN001
    """A seed. It may be infectious `at_once` if no event that is run can pass it on before its onset."""
    _note(room, node, line, onset)
    if at_once:
        _activate(room, node, line, onset)
    else:
        _push(room.heap, room.counters, 2 * onset, np.int64(node) << 2 | _ACTIVATE, _new_entry(room, line))


@helper
def _infect(room: Room, node: Int, line, time: Int, next_key: Int) -> None:  # noqa: ANN001
    """Nothing else happens before `next_key`."""
    _note(room, node, line, time)
    terms = room.terms
    active = time + terms.latent
    if active > room.last_use[node] or (terms.strict and not terms.infectious):
        return
    key = 2 * active + terms.strict
    if key <= next_key and not (room.counters[_HEAPED] and room.heap[0, 0] <= key):
        _activate(room, node, line, active)
    else:
        _push(room.heap, room.counters, key, np.int64(node) << 2 | _ACTIVATE, _new_entry(room, line))


@helper
def _infectious(room: Room, node: Int, now: Int):  # noqa: ANN202
    at = _line(room.infectious, node)
    while room.nodes[node, _EXPIRY] < now and room.nodes[node, _FIRST]:
        entry = room.nodes[node, _FIRST]
        store(at, load(at) & ~load(_line(room.pool, entry)))
        following = room.nodes[node, _FIRST] = room.entries[entry, _NEXT]
        room.nodes[node, _EXPIRY] = room.entries[following, _DEADLINE] if following else FOR_EVER
        _free_entry(room, entry)
    return load(at)


@subroutine
def _toss(words: np.ndarray, random: np.ndarray, chance: float) -> None:
    for word in range(len(words)):
        words[word] = lucky_bits(random, words[word], chance)


@helper
def _caught(room: Room, line, node: Int):  # noqa: ANN001, ANN202
    """In a shared world, only the events that pass it on are run."""
    line = line & ~load(_line(room.infected, node))
    if len(room.curve) and room.terms.chance < 1 and any_bit(line):
        store(_spare(room), line)
        _toss(room.spare, room.random, room.terms.chance)
        return load(_spare(room))
    return line


@subroutine
def _catch_up(room: Room, events: np.ndarray, through: Int) -> None:
    """Do all that waits with at most this key."""
    while room.counters[_HEAPED] and room.heap[0, 0] <= through:
        time = room.heap[0, 0] >> 1
        node = room.heap[0, 1] >> 2
        task = room.heap[0, 1] & 3
        entry = room.heap[0, 2]
        _drop_first(room.heap, room.counters)
        if task == _RECOVER:
            store(_line(room.infectious, node), load(_line(room.infectious, node)) & ~only(room, entry))
            continue
        line = load(_line(room.pool, entry))
        _free_entry(room, entry)
        if task == _ARRIVE:
            line = line & ~load(_line(room.infected, node))
            if any_bit(line):
                _infect(room, node, line, time, -4 * FOR_EVER)
            continue
        _activate(room, node, line, time)
        listed = room.nodes[node, _LINKS]
        room.nodes[node, _LINKS] = 0
        while listed:
            link = listed - 1
            listed = room.following[link]
            if events[link >> 1, END] > time:
                room.following[link] = room.nodes[node, _LINKS]
                room.nodes[node, _LINKS] = link + 1
                other = events[link >> 1, 1 - (link & 1)]
                caught = _caught(room, line, other)
                if any_bit(caught):
                    _infect(room, other, caught, time, -4 * FOR_EVER)


@subroutine
def spread_through(room: Room, events: np.ndarray) -> None:
    """From the planted seeds. Leaves the lines of infected columns, and the list of touched nodes, to the caller."""
    terms = room.terms
    for i in range(len(events)):
        now = events[i, START]
        if room.counters[_HEAPED] and room.heap[0, 0] <= 2 * now:
            _catch_up(room, events, 2 * now)
        for side in range(1 if terms.directed else 2):
            tail = np.uint64(events[i, side])
            head = np.uint64(events[i, 1 - side])
            if terms.has_links and events[i, KIND] == OPEN:
                room.following[2 * i + side] = room.nodes[tail, _LINKS]
                room.nodes[tail, _LINKS] = 2 * i + side + 1
            if not room.nodes[tail, _IS_TOUCHED]:
                continue
            caught = _caught(room, _infectious(room, tail, now), head)
            if not any_bit(caught):
                continue
            if events[i, KIND] == TRIP:
                _push(
                    room.heap,
                    room.counters,
                    2 * events[i, END],
                    np.int64(head) << 2 | _ARRIVE,
                    _new_entry(room, caught),
                )
            else:
                is_followed = i + 1 < len(events) and not terms.has_links
                _infect(room, np.int64(head), caught, now, 2 * events[i + 1, START] if is_followed else -4 * FOR_EVER)
    _catch_up(room, events, 2 * terms.until - 1)
    for i in range(len(events) * terms.has_links):
        room.nodes[events[i, SOURCE], _LINKS] = room.nodes[events[i, TARGET], _LINKS] = 0
    for node in room.touched[: room.counters[TOUCHED]]:
        store(_line(room.infectious, node), splat(0))
        room.nodes[node, _FIRST] = room.nodes[node, _IS_TOUCHED] = 0
    room.counters[_HEAPED] = room.counters[_FREE] = room.counters[_USED] = 0
